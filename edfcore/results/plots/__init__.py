"""Pictures of results and of component processes. matplotlib is imported only to draw."""

from typing import TYPE_CHECKING

import xarray as xr

from edfcore.base.errors import InputError, choices, listing
from edfcore.results.plots.dependogram import plot_dependogram
from edfcore.results.plots.pairs import plot_pairs
from edfcore.results.plots.process import plot_pillow

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_pillow", "plot_result"]

_KINDS = {"dependogram": plot_dependogram, "pairs": plot_pairs}


def plot_result(result: xr.Dataset, kind: str, ax: "Axes | None", alpha: float) -> "Axes":
    """Draw the result of one sample, and return the axes."""
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(f"Unknown kind {kind!r}. Choose {choices(_KINDS)}; pass axes as ax=.")
    dims = result["n"].dims
    if result["n"].size != 1:
        raise InputError(
            f"A picture shows one sample, and this result is a batch along "
            f"{listing(map(repr, dims))}. Select one, as in result.isel("
            f"{dict.fromkeys(dims, 0)}), or draw them all with result.edf.pvalue.plot()."
        )
    result = result.isel(dict.fromkeys(dims, 0)).compute()
    if reason := result["reason"].item():
        raise InputError(f"This sample was not tested, so there is nothing to draw. {reason}")
    if not result.sizes["subset"]:
        raise InputError("This selection has no subsets. Draw the whole result.")
    return _KINDS[kind](result, ax, alpha)
