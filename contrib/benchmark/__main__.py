"""Measure speed and memory on an idle machine: ``make benchmark``.

A run of every case rewrites the table in docs/performance.md.
"""

import argparse
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from benchmark.cases import CASES

PAGE = Path(__file__).parents[2] / "docs" / "performance.md"


def machine() -> str:
    """The hardware and the versions."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    packages = ", ".join(f"{p} {version(p)}" for p in ("numpy", "numba", "pingouin", "dcor"))
    return (
        f"Measured on {os.cpu_count()} cores of {model[1] if model else platform.machine()}, with "
        f"Python {platform.python_version()}, {packages}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(CASES), help="just print these cases")
    only = parser.parse_args().only
    lines = ["| Work | Measured |", "| --- | --- |"]
    for name in only or CASES:
        for row in CASES[name]():
            lines.append(f"| {row.work} | {row.measured} |")
            print(lines[-1], flush=True)
    if not only:
        head, _, tail = PAGE.read_text(encoding="utf-8").split("<!-- benchmark -->")
        table = "\n".join(["", machine(), "", *lines, "", ""])
        PAGE.write_text("<!-- benchmark -->".join([head, table, tail]), encoding="utf-8")


if __name__ == "__main__":
    main()
