"""Measure speed and memory on an idle machine: ``make benchmark``.

It rewrites the rows that it measures in docs/performance.md.
"""

import argparse
import os
import platform
import re
import warnings
from importlib.metadata import version
from pathlib import Path

from benchmark.cases import CASES
from edfcore import EdfWarning

PAGE = Path(__file__).parents[2] / "docs" / "performance.md"
MARK = "<!-- benchmark -->"


def machine() -> str:
    """The hardware and the versions."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    packages = ", ".join(
        f"{p} {version(p)}" for p in ("numpy", "numba", "pingouin", "dcor", "hyppo")
    )
    return (
        f"Measured on {os.cpu_count()} cores of {model[1] if model else platform.machine()}, with "
        f"Python {platform.python_version()}, {packages}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(CASES), help="measure only these cases")
    only = parser.parse_args().only
    warnings.simplefilter("ignore", EdfWarning)  # of many random samples, a few draw one
    head, table, tail = PAGE.read_text(encoding="utf-8").split(MARK)
    rows = dict(re.findall(r"^\| (.*) \| (.*) \|$", table, re.MULTILINE)[2:]) if only else {}
    for name in only or CASES:
        for row in CASES[name]():
            rows[row.work] = row.measured
            print(f"{row.work}: {row.measured}", flush=True)
    lines = [f"| {work} | {measured} |" for work, measured in rows.items()]
    table = "\n".join(["", machine(), "", "| Work | Measured |", "| --- | --- |", *lines, "", ""])
    PAGE.write_text(MARK.join([head, table, tail]), encoding="utf-8")


if __name__ == "__main__":
    main()
