"""A picture as inline SVG, in which names are text that the browser sets in its own fonts."""

import re
import warnings
from collections.abc import Iterable
from functools import partial
from io import StringIO
from itertools import count
from uuid import uuid4
from xml.etree import ElementTree

import xarray as xr

from edfcore.results.plots import plot_result
from edfcore.results.plots.canvas import offscreen, printable, require_matplotlib
from edfcore.results.plots.sample import column_names
from edfcore.results.plots.telling import Picture
from edfcore.results.report import markup
from edfcore.results.report.optional import optional

_WIDE = 6.5  # inches, from which a picture takes a row of its own
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ENLARGE = '<label><input type="checkbox"> Full size</label>'  # shown on a narrow screen


class Easel:
    """Draws the pictures of one page, at the level `alpha`, each with identifiers of its own.

    On a `shared` page, as in a notebook, they must also differ from those of every other easel.
    """

    def __init__(self, alpha: float, *, shared: bool) -> None:
        self._alpha = alpha
        prefix = f"edf{uuid4().hex[:8]}" if shared else "edf"
        self._names = (f"{prefix}-{k}" for k in count())

    def gallery(self, result: xr.Dataset, pictures: Iterable[Picture]) -> str:
        """The HTML of some pictures, side by side where they fit."""
        require_matplotlib()
        figures = []
        for picture in pictures:
            draw = partial(self._figure, result, picture)
            figures += optional(f"The picture {picture[0]!r}", draw)
        return markup.around("div", figures, "gallery")

    def _figure(self, result: xr.Dataset, picture: Picture) -> list[str]:
        from matplotlib import style

        (kind, columns), name = picture, next(self._names)
        subset = None if columns is None else [column_names(result)[j] for j in columns]
        settings = {"svg.fonttype": "none", "svg.hashsalt": name}
        image = StringIO()
        with offscreen(), style.context(["default", settings]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "(?s)Glyph .* missing|Matplotlib currently does not")
            ax = plot_result(result, kind, subset, None, self._alpha)
            drawn = ax.figure.figure
            drawn.savefig(image, format="svg", dpi=150, bbox_inches="tight")
        root = _for_html(ElementTree.fromstring(_NOT_XML.sub("\ufffd", image.getvalue())), name)
        root.attrib |= {"role": "img", "aria-label": printable(f"{kind}: {ax.get_title()}")}
        frame = markup.around("div", [ElementTree.tostring(root, "unicode")], "frame")
        width = "wide" if drawn.get_figwidth() >= _WIDE else "half"
        return [markup.around("figure", [frame, _ENLARGE], width)]


def _for_html(root: ElementTree.Element, name: str) -> ElementTree.Element:
    """Drop what would reach the rest of the page, and make the identifiers this picture's own."""
    seen = set()
    for node in root.iter():
        if node.get("id") in seen:
            del node.attrib["id"]
        seen.add(node.get("id", ""))
        node.tag = node.tag.rpartition("}")[2]
        attributes = {key.rpartition("}")[2]: value for key, value in node.attrib.items()}
        node.attrib = {key: _renamed(key, value, name) for key, value in attributes.items()}
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]
    return root


def _renamed(key: str, value: str, name: str) -> str:
    if key == "id":
        return f"{name}-{value}"
    if key == "href" and value.startswith("#"):
        return f"#{name}-{value[1:]}"
    return value.replace("url(#", f"url(#{name}-")
