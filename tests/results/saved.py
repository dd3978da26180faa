"""The results that every release saved."""

from pathlib import Path

import h5py
import pytest

DATA = Path(__file__).parents[1] / "data"


def holds_a_result(path):
    with h5py.File(path) as file:
        return "pvalue" in file and "edfcore_content" in file.attrs


each_saved_result = pytest.mark.parametrize(
    "path",
    [path for path in sorted(DATA.rglob("*.nc")) if holds_a_result(path)],
    ids=lambda path: str(path.relative_to(DATA)),
)
