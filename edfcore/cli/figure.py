"""The picture that ``--plot`` writes, and the page of ``--report``."""

import importlib.util
from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

from edfcore.archive.files import write_whole
from edfcore.base.errors import InputError, listing
from edfcore.cli.examine import ALPHA
from edfcore.results.plots.canvas import offscreen
from edfcore.results.plots.panels import MOST_PANELS

if TYPE_CHECKING:
    import xarray as xr

_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff", ".webp")


def check_matplotlib(flag: str) -> None:
    """Refuse a flag that draws, if nothing can be drawn."""
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError(f'{flag} needs matplotlib. Install it with: pip install "edfcore[plot]"')


def check_figure(path: Path) -> None:
    """Refuse a picture that could not be drawn."""
    check_matplotlib("--plot")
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


def write_figure(result: "xr.Dataset", path: Path) -> None:
    """Write the dependogram of each group, or with a reference, one picture of them all."""
    image = BytesIO()
    with offscreen():
        ax = result.edf.plot() if "n_reference" in result else result.edf.plot("dependogram")
        ax.figure.savefig(image, format=path.suffix[1:].lower(), dpi=150, bbox_inches="tight")
    write_whole(path, image.getbuffer())


def write_report(result: "xr.Dataset", path: Path, files: Sequence[str]) -> None:
    """Write the page, which names the `files`."""
    from edfcore.results.report import report

    names = ["standard input" if file == "-" else file for file in files or ["penguins"]]
    # Folders are of no use to whoever is sent the page, unless they tell the files apart.
    short = [Path(name).name for name in names]
    names = short if len(set(short)) == len(names) else names
    report(result, ALPHA, files=names).write(path)
