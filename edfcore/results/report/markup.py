"""HTML from text. Whatever is passed as text is escaped here, and nowhere else."""

import re
from html import escape

from edfcore.results.plots.canvas import FLAGGED, INK, QUIET, printable
from edfcore.results.summary.layout import Block

_BOUND = re.compile(r"^<=(?= 0\.\d+$)|(?<=level: p )<=")  # of a p-value, and not in a name
# The browser itself then holds the page to its promise: no script, and no request.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = f"""
body {{ font: 16px/1.5 system-ui, sans-serif; color: {INK}; background: white;
  max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }}
h1 {{ font-size: 1.7rem; margin-bottom: .4rem }}
h2 {{ font-size: 1.25rem; margin-top: 2rem; padding-top: 1rem; border-top: 1px solid #d8dde3 }}
.fact, footer {{ color: #556070; margin: .1rem 0; font-size: .92rem }}
footer {{ margin-top: 1rem; padding-top: .6rem; border-top: 1px solid #d8dde3 }}
.verdict, .warning {{ padding: .6rem 1rem; border-left: 5px solid {QUIET}; background: #f3f5f7 }}
.verdict {{ font-size: 1.2rem; font-weight: 600; margin-top: 1.2rem }}
.rejected {{ border-color: {FLAGGED}; background: #fdf1ea }}
.warning {{ border-color: #ca8a04; background: #fefae6 }}
.table {{ overflow-x: auto }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums }}
th, td {{ text-align: left; vertical-align: top; padding: .25rem 1.6rem .25rem 0;
  border-bottom: 1px solid #d8dde3; min-width: 5em; max-width: 28em; unicode-bidi: isolate }}
.gallery {{ display: flex; flex-wrap: wrap; gap: 1.5rem; margin: 1.5rem 0 }}
figure {{ margin: 0; flex: 1 1 24rem; text-align: center; break-inside: avoid }}
.wide {{ flex-basis: 100% }}
svg {{ max-width: 100%; height: auto; overflow: visible; stroke-linejoin: round }}
"""


def element(tag: str, text: str, style: str = "") -> str:
    """An element that holds `text`, with `style` as its class."""
    start = f'{tag} class="{style}"' if style else tag
    text = _BOUND.sub("≤", printable(text))
    return f"<{start}>{escape(text)}</{tag}>"


def block(content: Block) -> str:
    """A paragraph or a table."""
    if isinstance(content, str):
        return element("p", content)
    header, *rows = content.rows
    lines = [
        "".join(element("th", text) for text in header),
        *("".join(element("td", text) for text in row) for row in rows),
    ]
    table = "".join(f"<tr>{line}</tr>\n" for line in lines)
    rest = element("p", content.rest, "fact") if content.rest else ""
    return f'<div class="table"><table>\n{table}</table></div>{rest}'


def gallery(figures: list[str]) -> str:
    """The HTML of some figures, side by side where they fit."""
    return f'<div class="gallery">{"".join(figures)}</div>'


def document(title: str, body: list[str]) -> str:
    """The whole page, around parts that are HTML already."""
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        element("title", title),
        f"<style>{_STYLE}</style>\n</head>\n<body>",
        *body,
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)
