"""The peers that look at a table column by column: SciPy, and Evidently's drift report."""

import os
import subprocess
import sys
import tempfile
import venv
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
from scipy import stats

_REPORT = """
import sys, time, pandas as pd, evidently
from evidently.presets import DataDriftPreset
reference, current = map(pd.read_csv, sys.argv[1:])
def run(step):
    report = evidently.Report([DataDriftPreset()])
    report.run(current_data=current[::step].copy(), reference_data=reference[::step].copy())
run(20)
start = time.perf_counter()
run(1)
print(evidently.__version__, time.perf_counter() - start)
"""


def each_column(reference: pd.DataFrame, current: pd.DataFrame) -> list[float]:
    """SciPy's p-values: Kolmogorov-Smirnov for numbers, and chi-square for categories."""
    found = []
    for name in reference:
        both = reference[name], current[name]
        if pd.api.types.is_numeric_dtype(reference[name]):
            found.append(stats.ks_2samp(*both).pvalue)
        else:
            counts = pd.concat([column.value_counts() for column in both], axis=1)
            found.append(stats.chi2_contingency(counts.fillna(0)).pvalue)
    return found


def each_pair(table: np.ndarray) -> list[float]:
    """SciPy's p-values of Kendall's τ."""
    return [stats.kendalltau(x, y).pvalue for x, y in combinations(table.T, 2)]


def each_margin(table: np.ndarray) -> list[float]:
    """SciPy's p-values of the Shapiro-Wilk test."""
    return [stats.shapiro(column).pvalue for column in table.T]


@attrs.frozen
class Evidently:
    """An environment that has it. It needs an older pandas than ours may be."""

    folder: Path

    def run(self, *arguments: object) -> str:
        """What that environment's Python prints."""
        python = self.folder / ("Scripts" if os.name == "nt" else "bin") / "python"
        env = os.environ | {"PYTHONPATH": "", "DO_NOT_TRACK": "1"}
        command = [str(each) for each in (python, *arguments)]
        done = subprocess.run(command, env=env, check=True, capture_output=True, text=True)
        return done.stdout

    def report(self, reference: pd.DataFrame, current: pd.DataFrame) -> tuple[str, float]:
        """Its version, and the seconds of its drift report once the tables are in memory."""
        paths = self.folder / "reference.csv", self.folder / "current.csv"
        for table, path in zip((reference, current), paths, strict=True):
            table.to_csv(path, index=False)
        version, took = self.run("-c", _REPORT, *paths).split()[-2:]
        return version, float(took)


@contextmanager
def evidently() -> Iterator[Evidently | None]:
    """A temporary environment, or None and a message if it can't be made."""
    with tempfile.TemporaryDirectory() as folder:
        made: Evidently | None = Evidently(Path(folder))
        try:
            venv.create(folder, with_pip=True)
            made.run("-m", "pip", "install", "--no-compile", "evidently>=0.7,<0.8", "pandas<3")
            made.run("-c", "import evidently.presets")
        except (OSError, subprocess.CalledProcessError) as error:
            lines = str(getattr(error, "stderr", None) or error).strip().splitlines()
            print(f"Skipping Evidently, which does not install: {lines[-1]}", file=sys.stderr)
            made = None
        yield made
