"""Everyday tables, beside the first release, which is taken from the repository's history."""

import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmark.timing import Row, apart, duration, speedup

RELEASE = "ccd7488"
_NORMAL = "rng.normal(size=shape)"
_TABLES = [
    ("normality", (1000, 50), "", _NORMAL),
    ("independence", (1000, 50), "", _NORMAL),
    ("independence", (2000, 25), ", five-point scales", "rng.integers(1, 6, shape)"),
    (
        "independence",
        (3000, 3),
        ", 95% zeros",
        "rng.exponential(size=shape) * (rng.random(shape) < 0.05)",
    ),
    ("independence", (200, 100), "", _NORMAL),
    ("normality", (500, 8), "", _NORMAL),
    ("normality", (10**6, 3), "", _NORMAL),
    ("independence", (10**6, 3), "", _NORMAL),
]


@contextmanager
def released() -> Iterator[list[Path]]:
    """The folders that the release is imported from."""
    command = ["git", "-C", Path(__file__).parents[2], "archive", RELEASE, "edfcore", "plugins"]
    with (
        tempfile.TemporaryDirectory() as folder,
        tarfile.open(fileobj=io.BytesIO(subprocess.check_output(command))) as archive,
    ):
        archive.extractall(folder, filter="data")
        yield [Path(folder), Path(folder) / "plugins"]


def _programs(name: str, shape: tuple[int, int], draw: str) -> tuple[str, str]:
    """A first call, which compiles, and the one to time. Its null is cold, as its size is new."""
    warm = f"edfcore.edf_test(x[:20_000, :50], {name!r}, n_resamples=3)"
    # The release warns that it can't load the plugins that came after it.
    quiet = "import warnings\nwarnings.simplefilter('ignore', edfcore.EdfWarning)"
    return f"{quiet}\nshape = {shape}\nx = {draw}\n{warm}", f"edfcore.edf_test(x, {name!r}, rng=0)"


def tables() -> Iterator[Row]:
    with released() as folders:
        for name, (n, p), kind, draw in _TABLES:
            programs = _programs(name, (n, p), draw)
            before, theirs, after = (apart(*programs, path) for path in ((), folders, ()))
            work = f"{name.capitalize()}, {n:,} × {p}{kind}, cold null, over release `{RELEASE}`"
            yield speedup(work, (before[0] + after[0]) / 2, theirs[0])


def widest() -> Iterator[Row]:
    took, peak = apart(*_programs("independence", (300, 1000), _NORMAL))
    yield Row("Independence, 300 × 1,000, cold null", f"{peak:.0f} MiB, {duration(took)}")
