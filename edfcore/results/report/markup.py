"""HTML from text. Whatever is passed as text is escaped here, and nowhere else."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from html import escape

from edfcore.results.report import style
from edfcore.results.summary.outline import visible

Cell = str | tuple[str, str]  # its text, and perhaps small print under that

_BOUND = re.compile(r"^<= (?=0\.\d+$|[\d.]+e-\d+$)|(?<=level: p )<= ")  # of a p-value, not a name
_UNBROKEN = re.compile(r"\bp-value|(\bp )?≤ \d[\d.e-]{,10}|\b\d{4}-\d\d-\d\d")
_LONG_WORD = re.compile(r"(\S{20,})")
_JOINT = re.compile(r"(?<=[^\W_][_/:\\])(?=[^\W_])|(?<=\w\.)(?=[^\W\d])|(?<=[a-z])(?=[A-Z][a-z])")
_LONGEST_PART = 24  # characters that are never split
_MANY_COLUMNS = 5
_WORDY, _LONGEST_IN_HALF = 40, 15  # a cell, and a word, past which it takes a card's whole width
# The browser itself then holds the page to its promise: no script, and no request.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def escaped(text: str) -> str:
    """Text as HTML, in which a long name may break: at its joints, or if it must, anywhere."""
    pieces = _LONG_WORD.split(_BOUND.sub("≤ ", visible(text)))
    return "".join(_breakable(piece) if i % 2 else _prose(piece) for i, piece in enumerate(pieces))


def _prose(text: str) -> str:
    return _UNBROKEN.sub(lambda match: around("span", [match[0]], "unbroken"), escape(text))


def _breakable(word: str) -> str:
    return "<wbr>".join(
        around("span", [escape(part)], "long") if len(part) > _LONGEST_PART else escape(part)
        for part in _JOINT.split(word)
    )


def around(tag: str, parts: Iterable[str], classes: str = "") -> str:
    """An element around parts that are HTML already."""
    names = " ".join(f"edf-{name}" for name in classes.split())
    start = f'{tag} class="{names}"' if names else tag
    return f"<{start}>{''.join(parts)}</{tag}>"


def element(tag: str, text: str, classes: str = "") -> str:
    """An element that holds `text`."""
    return around(tag, [escaped(text)], classes)


def folded(label: str, parts: Iterable[str]) -> str:
    """Parts that are hidden until the reader opens them."""
    return around("details", [element("summary", label), *parts])


def facts(known: Mapping[str, str]) -> str:
    """Short statements, each with its label. An empty one is left out."""
    pairs = (element("dt", label) + element("dd", text) for label, text in known.items() if text)
    return around("dl", pairs)


def definitions(meanings: Mapping[str, str]) -> str:
    """Small print that explains some terms."""
    lines = [around("p", [element("dfn", f"{k}:"), " ", escaped(v)]) for k, v in meanings.items()]
    return around("div", lines, "terms") if lines else ""


def table(
    header: Sequence[str], rows: Sequence[Sequence[Cell]], marked: Collection[int] = ()
) -> str:
    """A table. The rows at the places `marked` catch the eye."""
    labels = ["", *header[1:]]  # the first cell is the heading of a card
    lines = [
        around("tr", map(_cell, labels, row), "marked" if i in marked else "") + "\n"
        for i, row in enumerate(rows)
    ]
    top = around("thead", [around("tr", (element("th", text) for text in header))])
    size = "many" if len(header) >= _MANY_COLUMNS else "few"
    whole = around("table", [top, around("tbody", lines)])
    return around("div", [whole], f"table {size} marks" if marked else f"table {size}")


def _cell(label: str, cell: Cell) -> str:
    text, below = (cell, "") if isinstance(cell, str) else cell
    start = f'td data-label="{escape(visible(label))}"' if label else "td"
    words = f"{label} {text} {below}".split()
    if len(text) > _WORDY or max(map(len, words), default=0) > _LONGEST_IN_HALF:
        start += ' class="edf-wordy"'
    return f"<{start}>{escaped(text)}{element('small', below) if below else ''}</td>"


def long_table(
    header: Sequence[str],
    rows: Sequence[Sequence[Cell]],
    shown: int,
    total: int | None = None,
    marked: int = 0,
) -> str:
    """A table whose rows past the first `shown` can be opened.

    `rows` may be only the first of a `total`. The first `marked` catch the eye.
    """
    total = len(rows) if total is None else total
    if total == len(rows) <= 1.25 * shown:  # a few more are not worth a click
        return table(header, rows, range(marked))
    rest = rows[shown:]
    label = f"Show the other {len(rest):,}"
    if total > len(rows):
        label = f"Show the next {len(rest):,} of the other {total - shown:,}"
    hidden = table(header, rest, range(marked - shown))
    return table(header, rows[:shown], range(marked)) + folded(label, [hidden])


def fragment(body: Iterable[str]) -> str:
    """Parts that are HTML already, with their styles, to stand inside another page."""
    # A notebook would otherwise typeset whatever lies between two dollar signs.
    start = f'<div class="{style.ROOT} tex2jax_ignore mathjax_ignore">'
    return "\n".join([f"<style>{style.SHEET}</style>", start, *filter(None, body), "</div>"])


def document(title: str, body: Iterable[str]) -> str:
    """The whole page, around parts that are HTML already."""
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(visible(title))}</title>",
        f"<style>{style.OF_DOCUMENT}</style>\n</head>\n<body>",
        fragment(body),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)
