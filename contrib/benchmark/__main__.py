"""Measure speed and memory on an idle machine: ``make benchmark``.

It rewrites the rows of the cases that it measures in docs/performance.md. The case ``widest``
takes minutes, and runs only if it is named.
"""

import argparse
import os
import platform
import re
import warnings
from collections import defaultdict
from importlib.metadata import version
from pathlib import Path
from time import perf_counter

from benchmark.cases import CASES, ON_REQUEST
from benchmark.timing import Row, duration
from edfcore import EdfWarning

PAGE = Path(__file__).parents[2] / "docs" / "performance.md"
MARK = "<!-- benchmark -->"


def machine() -> str:
    """The hardware and the versions."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    packages = ", ".join(
        f"{p} {version(p)}" for p in ("numpy", "scipy", "numba", "pingouin", "dcor", "hyppo")
    )
    return (
        f"Measured on {os.cpu_count()} cores of {model[1] if model else platform.machine()}, with "
        f"Python {platform.python_version()}, {packages}."
    )


def rewrite(case: str, found: list[Row]) -> None:
    """Put in a case's rows, if it has any, and drop those of cases that no longer exist."""
    head, table, tail = PAGE.read_text(encoding="utf-8").split(MARK)
    rows: dict[str, list[Row]] = defaultdict(list)
    for work, measured, name in re.findall(r"^\| (.*) \| (.*) \| `(\w+)` \|$", table, re.MULTILINE):
        rows[name].append(Row(work, measured))
    rows[case] = found or rows[case]
    lines = [f"| {row.work} | {row.measured} | `{name}` |" for name in CASES for row in rows[name]]
    header = ["| Work | Measured | Case |", "| --- | --- | --- |"]
    table = "\n".join(["", machine(), "", *header, *lines, "", ""])
    PAGE.write_text(MARK.join([head, table, tail]), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(CASES), help="measure only these cases")
    only = parser.parse_args().only
    warnings.simplefilter("ignore", EdfWarning)  # of many random samples, a few draw one
    for name in only or (name for name in CASES if name not in ON_REQUEST):
        start, found = perf_counter(), []
        for row in CASES[name]():
            found.append(row)
            print(f"{row.work}: {row.measured}", flush=True)
        rewrite(name, found)
        print(f"[{name} took {duration(perf_counter() - start)}]", flush=True)


if __name__ == "__main__":
    main()
