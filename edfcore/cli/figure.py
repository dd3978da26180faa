"""The picture that ``--plot`` writes."""

import importlib.util
import math
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from edfcore.base.errors import InputError, listing

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

MOST_PANELS = 24
_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff", ".webp")


def check_figure(path: Path) -> None:
    """Refuse a picture that could not be drawn."""
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError('--plot needs matplotlib. Install it with: pip install "edfcore[plot]"')
    if path.suffix.lower() not in _FORMATS:
        endings = listing(_FORMATS, most=len(_FORMATS), last="or")
        raise InputError(f"--plot takes a name that ends in {endings}, not {path.name!r}.")


def check_panels(groups: int) -> None:
    """Refuse more panels than a picture can show."""
    if groups > MOST_PANELS:
        raise InputError(
            f"--plot draws at most {MOST_PANELS} groups, and there are {groups:,}. "
            "Save the result with --output, and plot the groups you need from Python."
        )


def write_figure(result: "xr.Dataset", by: str | None, path: Path) -> None:
    """Write the dependogram, with one panel for each group."""
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    figure = result.edf.plot().figure if by is None else _panels(result, by)
    try:
        figure.savefig(path, dpi=150, bbox_inches="tight")
    finally:
        pyplot.close(figure)


def _panels(result: "xr.Dataset", by: str) -> "Figure":
    from matplotlib import pyplot

    groups = [result.isel({by: i}) for i in range(result.sizes[by])]
    tested = [group for group in groups if not group["reason"].item()]
    width, height = 6.0, 4.0
    if tested:
        # A lone plot sizes itself to its subsets and their names, and each panel needs as much.
        lone = tested[0].edf.plot().figure
        width, height = lone.get_size_inches()
        pyplot.close(lone)
    across = math.ceil(len(groups) / 6)
    down = math.ceil(len(groups) / across)
    figure = pyplot.figure(figsize=(width * across, height * down), layout="constrained")
    for i, group in enumerate(groups):
        axes = figure.add_subplot(down, across, i + 1)
        if reason := group["reason"].item():
            axes.set_axis_off()
            text = textwrap.fill(f"Not tested. {reason}", 50)
            axes.text(0.5, 0.5, text, ha="center", va="center", parse_math=False)
        else:
            group.edf.plot(ax=axes)
        title = f"{by} = {group[by].item()}\n{axes.get_title()}".strip()
        axes.set_title(title, parse_math=False)
    return figure
