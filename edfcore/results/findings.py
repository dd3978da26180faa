"""The variables that a diagnosis adds to a result."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from edfcore.base.arrays import Labels
from edfcore.base.errors import InputError

QUANTILES = 101  # of a column, for its Q-Q plot
PICTURED = 6  # pairs for which a diagnosis holds where they depart
PLACES = 6  # modes of a pattern

# Each variable's own dimensions, its value where nothing was found, and its long name.
FINDINGS: dict[str, tuple[tuple[str, ...], object, str]] = {
    "at_fault": (("subset",), False, "these columns break the hypothesis, and no named part does"),
    "alone_pvalue": (("subset",), np.nan, "adjusted p-value of these columns alone"),
    "effect": (("subset",), np.nan, "size of the departure"),
    "effect_low": (("subset",), np.nan, "lower end of the effect's 95% interval"),
    "effect_high": (("subset",), np.nan, "upper end of the effect's 95% interval"),
    "departure": (("subset",), "", "kind of departure"),
    "odd_group": (("subset",), "", "the group that differs most from the others"),
    "influence": (("row",), np.nan, "the row's share of the evidence"),
    "distance": (("row",), np.nan, "squared robust Mahalanobis distance"),
    "stands_out": (("row",), False, "the row is one of a few with much of the evidence"),
    "pvalue_without": ((), np.nan, "p-value without the rows that stand out"),
    "pattern": ((), "", "kind of departure of the whole sample"),
    "pattern_where": ((), "", "where the whole sample departs"),
    "qq": (("column", "qq_curve", "qq_rank"), np.nan, "quantiles of the column"),
    "pictured_pair": (("pictured",), "", "subset whose excess is held"),
    "excess": (("pictured", "row"), np.nan, "density near the row over that of the null, less 1"),
    "direction": (("row", "axis"), np.nan, "the row as a unit vector"),
    "turn": ((), np.nan, "the whole circle in the units of the data"),
    "pattern_place": (("place", "axis"), np.nan, "unit vector of a mode, an axis or a pole"),
}
QUANTILE_RESIDUALS = "quantile residuals"  # what `observed` holds, given covariates
OF_GROUPS = {"odd_group"}  # only a diagnosis that compares groups has these
QQ_CURVES = ("observed", "expected", "low", "high")
FIXED_SIZES = {
    "qq_curve": len(QQ_CURVES),
    "qq_rank": QUANTILES,
    "pictured": PICTURED,
    "place": PLACES,
}
NAMES = {*FINDINGS, "observed", *(dim for dims, _, _ in FINDINGS.values() for dim in dims)}


def is_diagnosis(result: xr.Dataset) -> bool:
    """Whether a result came from `diagnose`, and still has what that added."""
    return {*FINDINGS, "observed"} - OF_GROUPS <= set(result.variables) and "alpha" in result.attrs


def has_groups(found: xr.Dataset) -> bool:
    """Whether a diagnosis compares groups, whose codes are then its last column."""
    return "odd_group" in found.variables


def by_subset(result: xr.Dataset) -> list[str]:
    """The names of the variables along ``subset`` that only some results have."""
    own = [name for name, (dims, _, _) in FINDINGS.items() if dims == ("subset",)]
    names = ["subset_n", *own * is_diagnosis(result)]
    return [name for name in names if name in result.variables]


def require_all_rows(found: xr.Dataset) -> None:
    """Refuse a diagnosis that has lost rows or columns, since what it says rests on them all."""
    whole = "row" in found.dims and "column" in found.dims
    if whole:
        counted = found["influence"].notnull().sum("row") == found["n"]
        whole = bool((counted | (found["reason"] != "")).all())
        whole &= (
            found.sizes["column"] >= found["coordinate"].size or not found.attrs["can_name_columns"]
        )
    if not whole:
        raise InputError(
            "Rows or columns were taken out of this diagnosis, so .edf can't describe it. Use .edf "
            "on the whole, or diagnose the part."
        )


def blank(name: str, sizes: Mapping[str, int], front: tuple[int, ...] = ()) -> np.ndarray:
    """A variable with nothing found, with the dimensions `front` before its own."""
    dims, nothing, _ = FINDINGS[name]
    shape = (*front, *(sizes[dim] for dim in dims))
    return np.full(shape, nothing, dtype=object if nothing == "" else None)


def with_findings(
    result: xr.Dataset,
    arrays: Mapping[str, np.ndarray],
    observed: xr.Variable,
    columns: tuple[str, ...],
    rows: Labels,
) -> xr.Dataset:
    """The result with the findings, which have its batch dimensions in front, and the data."""
    dims: tuple[Hashable, ...] = result["n"].dims
    variables = {"observed": observed}
    for name, values in arrays.items():
        own, _, long_name = FINDINGS[name]
        if not values.ndim and values.dtype == object:  # Dataset.where fails on a lone object
            values = values.astype(str)
        variables[name] = xr.Variable((*dims, *own), values, {"long_name": long_name})
    coords = {"row": _row_labels(rows), "column": list(columns), "qq_curve": list(QQ_CURVES)}
    return result.assign(variables).assign_coords(coords)


def _row_labels(rows: Labels) -> pd.Index:
    index = pd.Index(rows)
    # The levels of a MultiIndex would become coordinates, under names that may be taken.
    return index.to_flat_index().rename("row")
