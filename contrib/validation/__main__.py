"""Run studies. Each rewrites its own CSV file, section of docs/validation.md and figure.

Each cell is kept in ``.study/`` when it finishes, so a stopped run carries on where it was. Delete
that folder after a change to the statistics.
"""

import argparse
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).parents[2]
# Each is a module of this package, with a `STUDY`.
NAMES = [
    "level",
    "large",
    "sums",
    "paper",
    "panel",
    "elsewhere",
    "simulations",
    "fresh",
    "growth",
    "blame",
    "naming",
    "effects",
    "sizes",
    "tolerance",
    "kinds",
    "rows",
    "alarms",
    "rows_power",
    "dependence_in_time",
    "drift",
    "rows_effects",
    "families",
    "questions",
    "rivals",
    "comparisons",
    "gaps",
    "differences",
    "permuting",
    "public",
    "regression",
    "conditional",
    "conditional_limits",
    "links",
    "search",
]
STUDIES = {name: import_module(f"validation.{name}").STUDY for name in NAMES}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(STUDIES)}; by default all")
    parser.add_argument("--from-csv", action="store_true", help="rewrite without measuring")
    parser.add_argument("--only", default="", help="run only the cells whose file name matches")
    parser.add_argument("--processes", type=int, help="by default one for each core")
    parser.add_argument("--folder", type=Path, default=ROOT / ".study", help="where cells are kept")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs", help="the manual's folder")
    options = parser.parse_args(arguments)
    for name in options.studies:
        if name not in STUDIES:
            parser.error(f"There is no study {name!r}. Choose from {', '.join(STUDIES)}.")

    for name in options.studies or STUDIES:
        study = STUDIES[name]
        if not options.from_csv:
            if left := study.run(options.folder, options.only, options.processes):
                print(f"{name}: {left} of {len(study.cells)} cells to go, so nothing was written.")
                continue
            study.write_csv(options.folder, options.docs)
        table = study.read_csv(options.docs)
        if study.is_complete(table):
            study.publish(table, options.docs)
        else:
            print(f"{name}: its CSV file is incomplete, so its section stays. Run the study.")


if __name__ == "__main__":
    main()
