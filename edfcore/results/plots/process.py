"""A component process as a curve or a heat map."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from edfcore.base.errors import InputError
from edfcore.results.plots.canvas import FLAGGED, PLAIN, get_axes, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEANING = "component process"
_ABOVE, _BELOW = FLAGGED, "#2166ac"


def plot_pillow(process: xr.DataArray, ax: "Axes | None") -> "Axes":
    """Draw a process of order 1 or 2, or a slice of a higher one, and return the axes."""
    if "subset" not in process.attrs or "n" not in process.attrs:
        raise InputError(
            "This DataArray is not from edfcore.pillow, so .edf can't draw it. Use its own .plot(),"
            " or call .edf.plot() on a whole result."
        )
    if process.ndim not in (1, 2):
        example = f", as in .sel({dict.fromkeys(process.dims[2:], 0.5)}, method='nearest')"
        raise InputError(
            f"A picture has one or two dimensions, and this process has {process.ndim}. "
            f"Draw a slice that keeps one or two{example if process.ndim else ''}."
        )
    ax = get_axes(ax, 6, 3.6 if process.ndim == 1 else 4.9)
    grids, values = [process[dim].values for dim in process.dims], process.values
    names = shortened([str(dim) for dim in process.dims], 40)
    if process.ndim == 1:
        ax.axhline(0, color="0.6", linewidth=0.8)
        ax.plot(grids[0], values, color="0.15", linewidth=1.2)
        for side, color in ((values > 0, _ABOVE), (values < 0, _BELOW)):
            ax.fill_between(
                grids[0], values, where=side, interpolate=True, color=color, alpha=0.3, linewidth=0
            )
        ax.set_ylabel(f"{_MEANING}\n(positive: too many points to the left)")
    else:
        reach = np.abs(values).max() or 1.0
        mesh = ax.pcolormesh(
            *grids,
            values.T,
            shading="nearest",
            cmap="RdBu_r",
            vmin=-reach,
            vmax=reach,
            rasterized=True,
        )
        ax.figure.colorbar(mesh, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=_MEANING)
        ax.set(ylim=(0, 1), aspect="equal")
        ax.set_ylabel(names[1], **PLAIN)
    ax.set_xlim(0, 1)
    ax.set_xlabel(names[0], **PLAIN)
    fixed = [
        f"{shortened([str(name)], 40)[0]} = {float(coord):g}"
        for name, coord in process.coords.items()
        if not coord.ndim and coord.dtype.kind == "f"
    ]
    ax.set_title("\nat ".join([f"Pillow of {process.attrs['n']:,} points", *fixed]), **PLAIN)
    return ax
