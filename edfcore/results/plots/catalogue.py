"""From a kind's name to its picture, for one sample or for a batch."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import xarray as xr

from edfcore.base.errors import InputError, choices
from edfcore.engine.subsets import Named
from edfcore.results.findings import FINDINGS, OF_MOMENTS, has_reference, is_diagnosis
from edfcore.results.note_records import notes_of_sample
from edfcore.results.plots.batch_pvalues import plot_pvalues
from edfcore.results.plots.canvas import require_matplotlib
from edfcore.results.plots.dependogram import plot_dependogram
from edfcore.results.plots.directions import plot_directions
from edfcore.results.plots.distances import plot_distances
from edfcore.results.plots.effect_trends import has_windows, plot_windows
from edfcore.results.plots.effects import plot_effects
from edfcore.results.plots.graph import plot_graph
from edfcore.results.plots.groups import plot_groups
from edfcore.results.plots.histogram import plot_histogram
from edfcore.results.plots.pairs import plot_pairs
from edfcore.results.plots.panels import plot_panels
from edfcore.results.plots.parts import has_parts
from edfcore.results.plots.qq import plot_qq
from edfcore.results.plots.sample import find_columns
from edfcore.results.plots.scatter import plot_scatter
from edfcore.results.plots.telling import most_telling
from edfcore.results.window_rows import as_stacked

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OF_TEST = {"dependogram": plot_dependogram, "pairs": plot_pairs}
_OF_COLUMNS: dict[str, Callable[..., "Axes"]] = {
    "qq": plot_qq,
    "scatter": plot_scatter,
    "groups": plot_groups,
    "histogram": plot_histogram,
}
_OF_SAMPLE = {
    "distances": plot_distances,
    "effects": plot_effects,
    "graph": plot_graph,
    "directions": plot_directions,
}
_KINDS = (*_OF_TEST, "pvalues", "windows", *_OF_COLUMNS, *_OF_SAMPLE)


def plot_result(
    result: xr.Dataset,
    kind: str,
    subset: Named | None,
    ax: "Axes | None",
    alpha: float,
    *,
    choose: bool = False,
) -> "Axes":
    """Draw a result, and return the axes. With `choose`, the result and `subset` set the kind."""
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(f"Unknown kind {kind!r}. Choose {choices(_KINDS)}; pass axes as ax=.")
    require_matplotlib()
    if not result["n"].size:
        raise InputError("This selection has no samples. Draw the whole result.")
    if not choose and subset is not None and kind not in _OF_COLUMNS:
        raise InputError(
            f"subset= chooses the columns of {choices(_OF_COLUMNS)}, and {kind!r} takes none. "
            "Leave it out."
        )
    columns = None
    if subset is not None or kind in ("windows", *_OF_COLUMNS, *_OF_SAMPLE):
        _require_diagnosis(result, "subset=" if choose else f"The picture {kind!r}")
        columns = None if subset is None else find_columns(result, subset)
    if choose and columns is not None:
        kind, choose = "qq" if len(columns) == 1 else "scatter", False
        kind = "groups" if has_parts(result, columns) else kind

    is_batch = result["n"].size > 1
    if kind == "windows" or (choose and has_reference(result) and has_windows(result)):
        return plot_windows(result, ax)
    if kind == "pvalues" or (choose and is_batch):
        return plot_pvalues(result, ax, alpha)
    if is_batch:
        return plot_panels(result, partial(_plot_sample, kind, columns, alpha, batch=result), ax)
    result = as_stacked(result.isel(dict.fromkeys(result["n"].dims, 0)).compute())
    if choose and is_diagnosis(result):
        _require_diagnosis(result, "The picture")
        kind, columns = most_telling(result)[0]
    return _plot_sample(kind, columns, alpha, result, ax)


def _require_diagnosis(result: xr.Dataset, what: str) -> None:
    if not is_diagnosis(result):
        raise InputError(
            f"{what} needs a diagnosis, which holds the data. Call edfcore.diagnose in place of "
            "edf_test, and keep all of its variables."
        )
    needed = {dim for dims, _, _ in FINDINGS.values() for dim in dims} - OF_MOMENTS
    if lost := sorted(needed - {*result.dims}):
        raise InputError(
            f"{what} needs the dimension {lost[0]!r}, which a selection removed. Draw the whole "
            "diagnosis, and choose columns with subset=."
        )


def _plot_sample(
    kind: str,
    columns: tuple[int, ...] | None,
    alpha: float,
    result: xr.Dataset,
    ax: "Axes | None",
    batch: xr.Dataset | None = None,
) -> "Axes":
    if reason := notes_of_sample(result).reason:
        raise InputError("This sample was not tested, so there is nothing to draw. " + reason)
    result = as_stacked(result)
    if kind == "histogram":
        return plot_histogram(result, columns, ax, batch)
    if kind in _OF_COLUMNS:
        return _OF_COLUMNS[kind](result, columns, ax)
    if kind in _OF_SAMPLE:
        return _OF_SAMPLE[kind](result, ax)
    if not result.sizes["subset"]:
        raise InputError("This selection has no subsets. Draw the whole result.")
    return _OF_TEST[kind](result, ax, alpha)
