"""The variables that a diagnosis adds to a result."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr, ndtri

from edfcore.base.arrays import Ints, Labels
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
    "tolerance": (("subset",), np.nan, "the effect that these columns are held to"),
    "within_tolerance": (("subset",), False, "the effect is shown to be below the tolerance"),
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
    "pictured_scores": (("pictured", "row", "of_pair"), np.nan, "normal scores of a pair's points"),
    "direction": (("row", "axis"), np.nan, "the row as a unit vector"),
    "turn": ((), np.nan, "the whole circle in the units of the data"),
    "pattern_place": (("place", "axis"), np.nan, "unit vector of a mode, an axis or a pole"),
}
QUANTILE_RESIDUALS = "quantile residuals"  # what `observed` holds, given covariates
OF_GROUPS = {"odd_group"}  # only a diagnosis that compares groups has these
OF_TOLERANCE = {"tolerance", "within_tolerance"}
OF_MOMENTS = {"pictured_scores", "of_pair"}  # where each pair has points of its own
QQ_CURVES = ("observed", "expected", "low", "high")
FIXED_SIZES = {
    "qq_curve": len(QQ_CURVES),
    "qq_rank": QUANTILES,
    "pictured": PICTURED,
    "place": PLACES,
    "of_pair": 2,
}
NAMES = {*FINDINGS, "observed", *(dim for dims, _, _ in FINDINGS.values() for dim in dims)}
NAMES -= OF_TOLERANCE | OF_MOMENTS  # which a batch may use unless the diagnosis has them
# What the diagnosis of a test with a reference has besides. The last two come with ``by=``.
REFERENCE_NAMES = {"reference_values", "reference_row", "window_number", "row_window"}


def variables(groups: bool, tolerance: bool, moments: bool) -> list[str]:
    """The findings of a diagnosis that has or lacks each of these."""
    optional = (OF_GROUPS, groups), (OF_TOLERANCE, tolerance), (OF_MOMENTS, moments)
    lacking = {name for names, wanted in optional if not wanted for name in names}
    return [name for name in FINDINGS if name not in lacking]


def quantile_ranks(n: int) -> Ints:
    """Positions among n sorted values, closer together in the tails, with both ends among them."""
    reach = -ndtri(0.5 / n)
    spread = (
        ndtr(np.linspace(-reach, reach, QUANTILES))
        if n > QUANTILES
        else (np.arange(QUANTILES) + 0.5) / QUANTILES
    )
    return np.minimum(spread * n, n - 1).astype(np.intp)


def is_diagnosis(result: xr.Dataset) -> bool:
    """Whether a result came from `diagnose`, and still has what that added."""
    needed = {*FINDINGS, "observed"} - OF_GROUPS - OF_TOLERANCE - OF_MOMENTS
    return needed <= set(result.variables) and "alpha" in result.attrs


def has_tolerance(found: xr.Dataset) -> bool:
    """Whether a diagnosis names only the sets that are beyond a tolerance."""
    return set(found.data_vars) >= OF_TOLERANCE and is_diagnosis(found)


def undecided(found: xr.Dataset) -> xr.DataArray:
    """The sets that were held to a tolerance, and are shown to be neither beyond nor within it."""
    return found["tolerance"].notnull() & ~found["at_fault"] & ~found["within_tolerance"]


def has_groups(found: xr.Dataset) -> bool:
    """Whether a diagnosis compares groups, whose codes are then its last column."""
    return "odd_group" in found.variables


def has_own_points(found: xr.Dataset) -> bool:
    """Whether each pair was tested on points of its own, which the data's values don't show."""
    return "pictured_scores" in found.variables and "of_pair" in found.dims


def has_reference(found: xr.Dataset) -> bool:
    """Whether a diagnosis holds a reference apart from the data."""
    return "reference_values" in found.variables


def in_window(found: xr.Dataset) -> xr.DataArray:
    """Which rows belong to one window of a diagnosis with a reference."""
    if "row_window" in found.variables:
        return found["row_window"] == found["window_number"]
    return found["observed"].notnull().any("column")  # joining results pads them with others' rows


def by_subset(result: xr.Dataset) -> list[str]:
    """The names of the variables along ``subset`` that only some results have."""
    own = [name for name, (dims, _, _) in FINDINGS.items() if dims == ("subset",)]
    own = [name for name in own if name not in OF_TOLERANCE or has_tolerance(result)]
    names = ["subset_n", *own] if is_diagnosis(result) else ["subset_n"]
    return [name for name in names if name in result.variables]


def require_all_rows(found: xr.Dataset) -> None:
    """Refuse a diagnosis that has lost rows or columns, since what it says rests on them all."""
    whole = "row" in found.dims and "column" in found.dims
    if whole:
        whole = bool((_has_its_rows(found) | (found["reason"] != "")).all())
        whole &= (
            found.sizes["column"] >= found["coordinate"].size or not found.attrs["can_name_columns"]
        )
    if not whole:
        raise InputError(
            "Rows or columns were taken out of this diagnosis, so .edf can't describe it. Use .edf "
            "on the whole, or diagnose the part."
        )


def _has_its_rows(found: xr.Dataset) -> xr.DataArray:
    tested = found["influence"].notnull()
    if "n_reference" not in found.variables:
        return tested.sum("row") == found["n"]
    ours = found["n_reference"]
    has_ours = ours <= (found.sizes.get("reference_row", 0) if has_reference(found) else -1)
    if found["n"].size > 1:  # nothing reads a window's rows until it is selected
        return has_ours
    return has_ours & ((tested & in_window(found)).sum("row") == found["n"] - ours)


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
    variables = {name: variable(name, dims, values) for name, values in arrays.items()}
    return with_variables(result, {"observed": observed, **variables}, columns, rows)


def variable(name: str, front: tuple[Hashable, ...], values: np.ndarray) -> xr.Variable:
    """A finding whose values have the dimensions `front` before its own."""
    own, _, long_name = FINDINGS[name]
    if not values.ndim and values.dtype == object:  # Dataset.where fails on a lone object
        values = values.astype(str)
    return xr.Variable((*front, *own), values, {"long_name": long_name})


def with_variables(
    result: xr.Dataset, variables: Mapping[str, xr.Variable], columns: tuple[str, ...], rows: Labels
) -> xr.Dataset:
    """The result with a diagnosis's variables, and the coordinates that they need."""
    coords = {"row": _row_labels(rows), "column": list(columns), "qq_curve": list(QQ_CURVES)}
    return result.assign(variables).assign_coords(coords)


def _row_labels(rows: Labels) -> pd.Index:
    index = pd.Index(rows)
    # The levels of a MultiIndex would become coordinates, under names that may be taken.
    return index.to_flat_index().rename("row")
