"""For causal-learn's PC, FCI and other searches."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from causallearn.utils.cit import CIT_Base, register_ci_test

import edfcore
from edfcore_causal._testing import first_two_given_rest, pvalue_of

NAME = "edfcore"


def register() -> str:
    """Make the test known to causal-learn, and return the name to call it by."""
    register_ci_test(NAME, EdfcoreTest)
    return NAME


class EdfcoreTest(CIT_Base):
    """A search hands on its extra arguments to this class.

    Parameters
    ----------
    categories
        The positions of the columns whose numbers are only labels.
    cache_path
        causal-learn's file of p-values.
    **settings
        Arguments of `edfcore.edf_test`.
    """

    def __init__(
        self,
        data: np.ndarray,
        categories: Iterable[int] = (),
        cache_path: str | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(data, cache_path)
        positions, names = list(categories), [f"X{j + 1}" for j in range(data.shape[1])]
        if not set(positions) <= set(range(len(names))):
            raise edfcore.InputError(
                f"categories must be positions from 0 to {len(names) - 1}; got {positions}."
            )
        self.check_cache_method_consistent(NAME, repr((positions, sorted(settings))))
        table = pd.DataFrame(data, columns=names).infer_objects()
        self._table = table.astype({names[j]: "category" for j in positions})
        self._settings = settings

    def __call__(self, X: int, Y: int, condition_set: Iterable[int] | None = None) -> float:
        """The p-value for the columns at these positions."""
        xs, ys, given, key = self.get_formatted_XYZ_and_cachekey(X, Y, condition_set)
        if key not in self.pvalue_cache:
            table = self._table.iloc[:, xs + ys + given]
            self.pvalue_cache[key] = pvalue_of(first_two_given_rest(table, self._settings))
        return float(self.pvalue_cache[key])
