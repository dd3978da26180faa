"""For DoWhy's falsification of a graph, which passes bare arrays."""

from typing import Any

import pandas as pd

import edfcore
from edfcore_causal._testing import first_two_given_rest, pvalue_of


def edfcore_test(X: Any, Y: Any, Z: Any = None, **settings: Any) -> float:
    """The p-value for the independence of two columns, given the columns of `Z` if there are any.

    Text is a category. The `settings` are arguments of `edfcore.edf_test`.
    """
    x, y, z = (pd.DataFrame(values).reset_index(drop=True) for values in (X, Y, Z))
    if x.shape[1] != 1 or y.shape[1] != 1:
        raise edfcore.InputError(
            f"X and Y must be one column each; got {x.shape[1]} and {y.shape[1]}. Test each pair."
        )
    if len(y) != len(x) or (z.shape[1] and len(z) != len(x)):
        raise edfcore.InputError("X, Y and Z must have the same number of rows.")
    table = pd.concat([x, y, z], axis=1).infer_objects()
    table.columns = ["X", "Y", *(f"Z{j + 1}" for j in range(z.shape[1]))]
    return pvalue_of(first_two_given_rest(table, settings))
