"""A picture as inline SVG, in which names are text that the browser sets in its own fonts."""

import warnings
from io import StringIO
from xml.etree import ElementTree

import xarray as xr

from edfcore.results.plots import plot_result
from edfcore.results.plots.canvas import offscreen, printable
from edfcore.results.plots.sample import column_names
from edfcore.results.plots.telling import Picture

_WIDE = 6.5  # inches, from which a picture takes a row of its own


def figure(result: xr.Dataset, picture: Picture, alpha: float, name: str) -> str:
    """The HTML of a picture. `name` must be its own within the page."""
    from matplotlib import style

    kind, columns = picture
    subset = None if columns is None else [column_names(result)[j] for j in columns]
    settings = {"svg.fonttype": "none", "svg.hashsalt": name}
    image = StringIO()
    with offscreen(), style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        ax = plot_result(result, kind, subset, None, alpha)
        drawn = ax.figure.figure
        drawn.savefig(image, format="svg", dpi=150, bbox_inches="tight")
    root = _for_html(ElementTree.fromstring(image.getvalue()), name)
    root.attrib |= {"role": "img", "aria-label": printable(f"{kind}: {ax.get_title()}")}
    width = "wide" if drawn.get_figwidth() >= _WIDE else "half"
    return f'<figure class="{width}">{ElementTree.tostring(root, "unicode")}</figure>'


def _for_html(root: ElementTree.Element, name: str) -> ElementTree.Element:
    """Drop what would reach the rest of the page, and make the identifiers this picture's own."""
    for node in root.iter():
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
