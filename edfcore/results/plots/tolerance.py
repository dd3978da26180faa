"""The tolerance of a diagnosis, on the scales of its effects."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats, Mask
from edfcore.base.errors import listing
from edfcore.results.findings import has_tolerance
from edfcore.results.plots.canvas import INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes

UNDECIDED = "$?$"  # a marker


def tolerances(found: xr.Dataset, subsets: Mask) -> Floats:
    """The distinct ones of these subsets. There are none without a tolerance."""
    if not has_tolerance(found):
        return np.empty(0)
    values = np.unique(found["tolerance"].isel(subset=subsets).values)
    return np.asarray(values[np.isfinite(values)], dtype=np.float64)


def mark_tolerances(bar: "Axes", values: Floats) -> None:
    """A line across a colour bar at each."""
    for value in values.tolist():
        bar.plot([0, 1], [value] * 2, color=INK, linewidth=1.6, scalex=False, scaley=False)


def tolerance_caption(values: Floats) -> str:
    """What the marks mean."""
    sizes = f" ({listing(f'{value:g}' for value in values)})" if 0 < len(values) <= 3 else ""
    return (
        f"Line on the scale: the tolerance{sizes}. Dots: beyond it. Question marks: too few "
        "rows to say. Unmarked: within it."
    )
