"""How the time to read a CSV file grows with its length."""

import tempfile
from collections.abc import Iterator
from contextlib import redirect_stderr
from functools import partial
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd

from benchmark.timing import Row, seconds, slowdown
from edfcore.cli.files import ReadOptions
from edfcore.cli.source import Choice, load
from edfcore.contract.checked import CheckedHypothesis

SIZES = (100_000, 1_000_000)


def write(folder: Path, n: int) -> Path:
    """Three measurements with a few holes, and a column of groups."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(n, 3)).round(6), columns=["x", "y", "z"])
    table = table.mask(rng.random((n, 3)) < 0.001)
    table["site"] = rng.choice(["north", "south", "east"], n)
    table.to_csv(path := folder / f"{n}.csv", index=False)
    return path


def read(path: Path) -> object:
    """All that the command does with the file before the test."""
    with redirect_stderr(StringIO()):
        return load(
            [str(path)], ReadOptions(), Choice(by="site"), CheckedHypothesis.given("normality")
        )


def reading() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        short, long = seconds(*(partial(read, write(Path(folder), n)) for n in SIZES))
    yield slowdown("Reading a CSV of 1,000,000 rows, against one of 100,000", long, short)
