"""For pgmpy's PC search, and its checks of a graph."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd
from pgmpy.ci_tests._base import _BaseCITest, _CITestResult

from edfcore_causal._testing import first_two_given_rest, pvalue_of


class EdfcoreTest(_BaseCITest):
    """Pass it as ``ci_test``. It has no single statistic, and reports no effect size.

    Parameters
    ----------
    data
        The table that the search is given.
    settings
        Arguments of `edfcore.edf_test`.
    use_cache
        Whether pgmpy keeps the p-values.
    """

    def __init__(
        self, data: pd.DataFrame, settings: Mapping[str, Any] | None = None, use_cache: bool = True
    ) -> None:
        self.data, self.settings = data, settings
        super().__init__(use_cache=use_cache)

    def _compute_result(self, X: Hashable, Y: Hashable, Z: Sequence[Hashable]) -> _CITestResult:
        table = self.data[[*sorted([X, Y], key=repr), *sorted(Z, key=repr)]].rename(columns=str)
        return _CITestResult(None, pvalue_of(first_two_given_rest(table, self.settings or {})))
