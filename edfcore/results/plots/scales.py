"""One scale for the pictures that are to be compared."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.cm import ScalarMappable

NUMBERS = "_numbers"  # the label of marks whose colours stand for numbers
NAMES = "names"  # the gid of an axis whose places stand for names, which differ between pictures


def share_scales(panels: Iterable["Axes"]) -> None:
    """Give the same range to the axes, and to the colour bars, that measure the same thing."""
    axes: dict[tuple[str, ...], list[Axis]] = {}
    colors: dict[str, list[ScalarMappable]] = {}
    for ax in panels:
        names = ax.get_xlabel(), ax.get_ylabel()
        for side, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
            if ax.axison and axis.get_label_text() and axis.get_gid() != NAMES:
                axes.setdefault((side, *names), []).append(axis)
        for drawn in (*ax.images, *ax.collections):
            if drawn.colorbar is not None and drawn.get_label() == NUMBERS:
                colors.setdefault(drawn.colorbar.ax.get_ylabel(), []).append(drawn)
    for (side, *_), alike in axes.items():
        _share_limits(side, alike)
    for mapped in colors.values():
        lows, highs = zip(*(drawn.get_clim() for drawn in mapped), strict=True)
        for each in mapped:
            each.set_clim(min(lows), max(highs))


def _share_limits(side: str, alike: list["Axis"]) -> None:
    ends = [end for axis in alike for end in axis.get_view_interval()]
    widest = max(
        alike, key=lambda axis: (axis.get_scale() == "symlog", axis.get_view_interval()[1])
    )
    scale = widest.get_transform()
    for axis in alike:
        if widest.get_scale() == "symlog":
            set_scale = axis.axes.set_xscale if side == "x" else axis.axes.set_yscale
            set_scale("symlog", linthresh=vars(scale)["linthresh"], linscale=2)
        axis.axes.set(**{f"{side}lim": (min(ends), max(ends))})
