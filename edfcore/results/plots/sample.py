"""What the pictures read from the diagnosis of one sample."""

import json
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats, Ints
from edfcore.engine.subsets import Named, label, locate, split_label
from edfcore.results.findings import QUANTILE_RESIDUALS, has_own_points, has_tolerance
from edfcore.results.plots.canvas import PLAIN, shortened
from edfcore.results.plots.scales import NAMES
from edfcore.results.summary.diagnosis import fault_cells

if TYPE_CHECKING:
    from matplotlib.axis import Axis

_MOST_TICKS = 12

Columns = tuple[int, ...]  # positions along `column`


def axis_label(found: xr.Dataset, j: int, name: str, among: Columns = ()) -> str:
    """Column j's name, and what is drawn of it `among` some columns if not its values."""
    if levels(found, j):
        return name
    if is_drawn_as_tested(found, among):
        return f"{name} (residuals, as normal scores)"
    residuals = found["observed"].attrs.get("long_name") == QUANTILE_RESIDUALS
    return f"{name} ({QUANTILE_RESIDUALS})" if residuals else name


def column_names(found: xr.Dataset) -> list[str]:
    """The user's names."""
    return [str(name) for name in found["column"].values]


def find_columns(found: xr.Dataset, subset: Named) -> Columns:
    """The positions of a user's subset, in the order that it was given."""
    names = column_names(found)
    if isinstance(subset, str) or not isinstance(subset, Iterable):
        return locate(names, subset)
    members = list(subset)
    locate(names, members)  # refuses none, and repeats
    return tuple(locate(names, [member])[0] for member in members)


def own_rows(found: xr.Dataset) -> Ints:
    """The rows that were tested. The others are incomplete, or belong to other groups."""
    return np.flatnonzero(~np.isnan(found["influence"].values))


def complete_rows(found: xr.Dataset, columns: Columns) -> Ints:
    """Those of them that have no gap in these columns."""
    rows = own_rows(found)
    return rows[~np.isnan(observed(found)[:, columns][rows]).any(axis=1)]


def observed(found: xr.Dataset) -> Floats:
    """The data, shaped (row, column)."""
    return found["observed"].transpose("row", "column").values


def pictured(found: xr.Dataset, columns: Columns) -> int | None:
    """The place of these columns along ``pictured``, if they have one."""
    held = np.flatnonzero(found["pictured_pair"].values == subset_label(found, columns))
    return int(held[0]) if len(held) else None


def is_drawn_as_tested(found: xr.Dataset, columns: Columns) -> bool:
    """Whether the diagnosis holds points of this pair's own, for a number at least."""
    held = has_own_points(found) and len(columns) == 2 and pictured(found, columns) is not None
    return held and not all(levels(found, j) for j in columns)


def drawn(found: xr.Dataset, columns: Columns) -> Floats:
    """The data, with the numbers among these columns as they were tested, if that is known."""
    values = observed(found)
    if not is_drawn_as_tested(found, columns):
        return values
    values, scores = values.copy(), found["pictured_scores"].isel(pictured=pictured(found, columns))
    for j, own in zip(sorted(columns), scores.transpose("of_pair", "row").values, strict=True):
        if not levels(found, j):
            values[:, j] = own
    return values


def raw_caption(found: xr.Dataset, columns: Columns) -> str:
    """The warning for a picture of the data's values, where residuals were tested."""
    raw = has_own_points(found) and not is_drawn_as_tested(found, columns)
    return "Drawn from the data's values: other columns may explain what shows here." if raw else ""


def levels(found: xr.Dataset, j: int) -> list[str]:
    """The names that a categorical column's codes stand for. Any other column has none."""
    return json.loads(found["observed"].attrs.get("levels", "{}")).get(column_names(found)[j], [])


def name_levels(axis: "Axis", found: xr.Dataset, j: int) -> None:
    """Put a categorical column's commonest levels on its axis, in place of their codes."""
    if names := levels(found, j)[:_MOST_TICKS]:
        name_ticks(axis, names)


def name_ticks(axis: "Axis", names: list[str]) -> None:
    """Put these names at 0, 1 and so on."""
    names = shortened(names, 16)
    turned = axis is axis.axes.xaxis and sum(map(len, names)) > 40
    axis.set_ticks(range(len(names)), names, rotation=90 * turned, **PLAIN)
    axis.set_gid(NAMES)


def subset_label(found: xr.Dataset, columns: Columns) -> str:
    """The label that these columns have along ``subset``."""
    names = column_names(found)
    return label(names[j] for j in sorted(columns))


def columns_of(found: xr.Dataset, place: int) -> Columns:
    """The columns of a subset that has an effect, or none if a selection removed some."""
    names, members = column_names(found), split_label(str(found["subset"].values[place]))
    return tuple(map(names.index, members)) if set(members) <= set(names) else ()


def strongest(found: xr.Dataset, order: int) -> list[Columns]:
    """The sets of this size that have an effect: those at fault first, and then by effect."""
    effect, at_fault = found["effect"].values, found["at_fault"].values
    places = np.flatnonzero((found["order"].values == order) & (at_fault | ~np.isnan(effect)))
    places = places[np.lexsort((-np.nan_to_num(effect[places]), ~at_fault[places]))]
    return [columns for i in places[:100] if (columns := columns_of(found, i))]


def against_margins(found: xr.Dataset) -> bool:
    """Whether a pair's effect is its dependence, whatever the laws of its two columns."""
    return found["excess"].attrs.get("against") == "margins"


def has_effect(found: xr.Dataset, columns: Columns) -> bool:
    """Whether the diagnosis has the size of these columns' departure."""
    own = found["effect"].values[found["subset"].values == subset_label(found, columns)]
    return bool(np.isfinite(own).any())


def title(found: xr.Dataset, columns: Columns) -> list[str]:
    """The columns' names, and then what the diagnosis says of them."""
    names = shortened(column_names(found), 54 // len(columns) - 3)
    return [" × ".join(names[j] for j in columns), *_finding(found, columns)]


def _finding(found: xr.Dataset, columns: Columns) -> list[str]:
    places = np.flatnonzero(found["subset"].values == subset_label(found, columns))
    if not len(places) or np.isnan(found["alone_pvalue"].values[places[0]]):
        return ["not tested alone"]
    _, effect, kind, _ = fault_cells(found, places[0])
    fault = "beyond the tolerance" if has_tolerance(found) else "at fault"
    verdict = f"not shown to be {fault}"
    if found["at_fault"].values[places[0]]:
        verdict = fault if kind == "unclear" else f"{fault}: {kind}"
    elif has_tolerance(found) and found["within_tolerance"].values[places[0]]:
        verdict = "within the tolerance"
    return [verdict] if effect == "-" else [verdict, f"effect {effect}"]
