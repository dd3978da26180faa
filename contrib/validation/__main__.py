"""Run the studies, and write docs/validation.md with its figures: ``make validation``.

Each cell is kept in ``.study/`` when it finishes, so a stopped run carries on where it was. Delete
that folder after a change to the statistics.
"""

import argparse
import json
import os
import re
from concurrent.futures import ProcessPoolExecutor, as_completed
from itertools import product
from pathlib import Path
from typing import Any

from tqdm import tqdm

from validation import holdout, level, published

ROOT = Path(__file__).parents[2]
MEASURES = {
    "panel": published.measure_panel,
    "holdout": holdout.measure,
    "paper": published.measure_published,
    "level": level.measure,
    "large": level.measure,
}
Cell = tuple[Any, ...]


def cells() -> list[Cell]:
    """Each cell: its study, its arguments, and last its number of samples."""
    tables = list(product(published.rows()["hypothesis"].unique(), (50, 100), (3, 6)))
    return [
        *(("panel", *table, 1000) for table in tables),
        *(("holdout", *cell, 500) for cell in holdout.CELLS),
        *(("paper", *table, 500) for table in tables),
        *(("level", *cell, 1000) for cell in sorted(level.SMALL, key=lambda c: c[1] * c[2])),
        *(("large", *cell, 1000 if cell[1] < 10_000 else 400) for cell in level.LARGE),
    ]


def _path(folder: Path, cell: Cell) -> Path:
    return folder / (re.sub(r"\W+", "-", " ".join(map(str, cell))) + ".json")


def _run(folder: Path, cell: Cell) -> None:
    path = _path(folder, cell)
    partial = path.with_suffix(".partial")
    partial.write_text(json.dumps(MEASURES[cell[0]](*cell[1:])))
    partial.replace(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run only the cells whose file name matches")
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    parser.add_argument("--folder", type=Path, default=ROOT / ".study")
    options = parser.parse_args()
    options.folder.mkdir(exist_ok=True)
    paths = {cell: _path(options.folder, cell) for cell in cells()}
    todo = [
        c for c, path in paths.items() if not path.exists() and re.search(options.only, path.name)
    ]
    with ProcessPoolExecutor(options.processes) as pool:
        futures = [pool.submit(_run, options.folder, cell) for cell in todo]
        for future in tqdm(as_completed(futures), total=len(futures), disable=None):
            future.result()
    missing = sum(not path.exists() for path in paths.values())
    if missing:
        print(f"{missing} of {len(paths)} cells are still to run, so the page was not written.")
        return
    from validation import report

    report.write(
        {cell: json.loads(path.read_text()) for cell, path in paths.items()}, ROOT / "docs"
    )


if __name__ == "__main__":
    main()
