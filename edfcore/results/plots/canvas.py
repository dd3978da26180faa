"""Axes to draw on, and names that fit on them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import takewhile
from textwrap import fill
from typing import TYPE_CHECKING, Any

from edfcore.base.errors import InputError
from edfcore.base.wording import worded

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # for text that holds a user's names
FLAGGED, QUIET = "#c2410c", "#8795a5"  # apart in grey and for the colour-blind too
INK = "#1f2937"

_OFFSCREEN = ContextVar("offscreen", default=False)
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def require_matplotlib() -> None:
    """Refuse to go on without the library that draws."""
    try:
        import matplotlib.axes  # noqa: F401
    except ImportError as error:
        raise InputError(
            'Drawing needs matplotlib. Install it with: pip install "edfcore[plot]"'
        ) from error


@contextmanager
def offscreen() -> Iterator[None]:
    """Keep new figures from pyplot, so that they open no window and need no closing."""
    token = _OFFSCREEN.set(True)
    try:
        yield
    finally:
        _OFFSCREEN.reset(token)


def new_figure(width: float, height: float, layout: str = "compressed") -> "Figure":
    """An empty figure of this size in inches."""
    require_matplotlib()
    if _OFFSCREEN.get():
        from matplotlib.figure import Figure

        return Figure(figsize=(width, height), layout=layout)  # type: ignore[arg-type]
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout=layout)  # type: ignore[arg-type]


def get_axes(ax: "Axes | None", width: float, height: float) -> "Axes":
    """The caller's axes, or those of a new figure of this size in inches."""
    if ax is None:
        return new_figure(width, height).add_subplot()
    require_matplotlib()
    from matplotlib.axes import Axes

    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes; got a {type(ax).__name__}.")
    return ax


def inches(ax: "Axes") -> tuple[float, float]:
    """The width and the height of the axes."""
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def set_title(ax: "Axes", *lines: str) -> None:
    """A title of the lines that are not empty."""
    ax.set_title(
        "\n".join(fill(printable(line), 56) for line in lines if line), fontsize=10.5, **PLAIN
    )


def add_caption(ax: "Axes", *sentences: str) -> None:
    """Small print under the axes and their label."""
    ax.annotate(
        "\n".join(fill(printable(worded(sentence)), 76) for sentence in sentences if sentence),
        (0.5, 0),
        (0, -5),
        xycoords=("axes fraction", ax.xaxis.label if ax.axison else "axes fraction"),
        textcoords="offset points",
        ha="center",
        va="top",
        fontsize=8,
        color="0.35",
        annotation_clip=False,
        **PLAIN,
    )


def add_legend(
    ax: "Axes",
    marks: Sequence["Artist"],
    labels: list[str],
    title: str = "",
    *,
    beside: bool = False,
) -> None:
    """A legend with every label as it is. matplotlib would drop one that starts with _."""
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {}
    legend = ax.legend(marks, ["-"] * len(marks), title=title or None, fontsize=8.5, **place)
    legend.get_title().set(**PLAIN)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=printable(label), **PLAIN)


def printable(text: object) -> str:
    """Text on one line, without the characters that neither a font nor a web page can hold."""
    return _UNPRINTABLE.sub("\ufffd", " ".join(str(text).split()))


def distinct(names: Sequence[str]) -> list[str]:
    """Printable names. Any that would be blank, or look like another, is spelt out."""
    looks = {name: _look(name) for name in names}
    counts = Counter(looks.values())
    return [printable(x) if looks[x] and counts[looks[x]] == 1 else _spelt(x) for x in names]


def _look(name: str) -> str:
    visible = "".join(c for c in name if unicodedata.category(c) != "Cf")
    return unicodedata.normalize("NFC", printable(visible))


def _spelt(name: str) -> str:
    """With a mark for each space but a lone one between words, and escapes for the unseen."""
    name = re.sub("^ +| +$| {2,}", lambda spaces: "␣" * len(spaces[0]), name)
    unseen = (not c.isprintable() or unicodedata.combining(c) for c in name)
    return "".join(ascii(c)[1:-1] if u else c for c, u in zip(name, unseen, strict=True)) or '""'


def shortened(names: Sequence[str], most: int) -> list[str]:
    """Names on one line, cut to `most` characters or to the fewest that keep them distinct."""
    names = distinct(names)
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
