"""Look for clipped text and split words in a real browser: ``make pages``.

It leaves each page in a folder, with screenshots to look at.
"""

import argparse
import warnings
from pathlib import Path

from edfcore import EdfWarning
from pages import browser
from pages.cases import CASES, TITLE

PHONE, DESKTOP = 390, 1280
WIDTHS = (PHONE, 600, 900, DESKTOP)  # the two in between have the least room for a table
_DARK_NOTEBOOK = (
    '<!DOCTYPE html><meta charset="utf-8"><body style="background: #111; color: #eee; '
    'font: 14px sans-serif; margin: 1rem; color-scheme: dark">'
)


def check(name: str, page: str, folder: Path, *, photograph: bool) -> int:
    """Print what is wrong with one page, and give the number of its faults."""
    (folder / f"{name}.html").write_text(page, "utf-8")
    measured = browser.measure(page, WIDTHS)
    faults = [f"  {width} px: {fault}" for width in WIDTHS for fault in measured[width]["faults"]]
    print(f"{name}: {len(faults) or 'no'} faults", *faults, sep="\n", flush=True)
    for width in (PHONE, DESKTOP) if photograph else ():
        browser.photograph(page, width, measured[width]["height"], folder / f"{name}-{width}.png")
    return len(faults)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m pages", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of: {', '.join(CASES)}")
    parser.add_argument("--folder", type=Path, default=Path("build/pages"))
    parser.add_argument("--no-screenshots", dest="photograph", action="store_false")
    given = parser.parse_args()
    if unknown := set(given.names) - set(CASES):
        parser.error(f"unknown page {unknown.pop()!r}; choose from {', '.join(CASES)}")
    browser.find()
    given.folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", EdfWarning)
    faults = 0
    for name in given.names or CASES:
        shown = CASES[name]().edf
        pages = {
            name: str(shown.report(title=TITLE)),
            f"{name}-notebook": _DARK_NOTEBOOK + shown._repr_html_(),
        }
        for label, page in pages.items():
            faults += check(label, page, given.folder, photograph=given.photograph)
    raise SystemExit(bool(faults))


if __name__ == "__main__":
    main()
