"""Covariates as the columns of a regression."""

import numpy as np

from edfcore.base.arrays import Floats, binary_units
from edfcore.contract.table import Table

_DEPENDENT = 1e-8  # the share of a column's length below which it adds nothing new


def design_matrix(covariates: Table) -> Floats:
    """An (n, k) matrix of full rank: an intercept, standardised numbers, and levels as 0 and 1.

    A category's first level gets no column. Nor does anything that the columns before it determine.

    >>> table = Table(np.array([[0.0], [1.0], [0.0]]), ["site"], range(3), {"site": ["a", "b"]})
    >>> design_matrix(table).tolist()
    [[1.0, 0.0], [1.0, 1.0], [1.0, 0.0]]
    """
    columns = [np.ones(len(covariates.values))]
    for name, values in zip(covariates.columns, covariates.values.T, strict=True):
        if name in covariates.levels:
            codes = range(1, len(covariates.levels[name]))
            columns += [(values == code).astype(np.float64) for code in codes]
        elif np.ptp(small := values / binary_units(values)):
            columns.append((small - small.mean()) / small.std())
    kept, basis = [], np.empty((len(covariates.values), 0))
    for column in columns:
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)
        if (length := np.linalg.norm(rest)) > _DEPENDENT * np.linalg.norm(column):
            kept.append(column)
            basis = np.column_stack([basis, rest / length])
    return np.column_stack(kept)
