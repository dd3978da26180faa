"""Axes to draw on, and names that fit on them."""

import re
from collections.abc import Sequence
from itertools import takewhile
from typing import TYPE_CHECKING, Any

from edfcore.base.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # for text that holds a user's names
FLAGGED, QUIET = "#c2410c", "#8795a5"  # apart in grey and for the colour-blind too


def get_axes(ax: "Axes | None", width: float, height: float) -> "Axes":
    """The caller's axes, or those of a new figure of this size in inches."""
    try:
        from matplotlib.axes import Axes
    except ImportError as error:
        raise InputError(
            'Drawing needs matplotlib. Install it with: pip install "edfcore[plot]"'
        ) from error
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=(width, height), layout="compressed")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes; got a {type(ax).__name__}.")
    return ax


def inches(ax: "Axes") -> tuple[float, float]:
    """The width and the height of the axes."""
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def shortened(names: Sequence[str], most: int) -> list[str]:
    """Names on one line, cut to `most` characters or to the fewest that keep them distinct."""
    names = [" ".join(str(name).split()) for name in names]
    if len(names) > 1 and max(map(len, names)) > most:
        names = _without_shared_ends(names)
    for size in range(most, max(map(len, names))):
        # Names tend to differ at their two ends, but try keeping either end alone as well.
        for head in (size // 2, size - 1, 0):
            tail = size - 1 - head
            short = [n if len(n) <= size else f"{n[:head]}…{n[len(n) - tail :]}" for n in names]
            if len(set(short)) == len(set(names)):
                return short
    return names


def _shared_start(names: list[str]) -> str:
    pairs = zip(min(names), max(names), strict=False)
    return "".join(a for a, _ in takewhile(lambda pair: pair[0] == pair[1], pairs))


def _without_shared_ends(names: list[str]) -> list[str]:
    """Leave out the words that every name starts or ends with, such as a unit."""
    start = re.sub(r"[^\W_]*$", "", _shared_start(names))
    rest = [name[len(start) :] for name in names]
    end = re.sub(r"^[^\W_]*", "", _shared_start([name[::-1] for name in rest])[::-1])
    if len(start) > 3:
        names = [f"…{name}" for name in rest]
    return [f"{name.removesuffix(end)}…" for name in names] if len(end) > 3 else names
