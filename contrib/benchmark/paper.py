"""The diagnosis of the paper's own tests on a wide table, beside that of version 0.2."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmark.timing import Row, speedup

_ROOT = Path(__file__).parents[2]
_RELEASE = "830547f"  # the commit of version 0.2
_PROGRAM = """
import sys, time, numpy as np, edfcore
x = np.random.default_rng(0).normal(size=(1000, 50))
edfcore.diagnose(x[:, :20], sys.argv[1], n_resamples=9, rng=1, progress=False)  # which compiles
start = time.perf_counter()
edfcore.diagnose(x, sys.argv[1], rng=0, progress=False)
print(time.perf_counter() - start)
"""


def _seconds(tree: Path, name: str) -> float:
    """The time of one diagnosis by the code in `tree`, in a new process, so its null is cold."""
    path = os.pathsep.join([str(tree), str(tree / "plugins")])
    command = [sys.executable, "-W", "ignore", "-c", _PROGRAM, name]
    return float(subprocess.check_output(command, cwd=tree, env=os.environ | {"PYTHONPATH": path}))


def paper() -> Iterator[Row]:
    archive = subprocess.check_output(["git", "archive", _RELEASE, "edfcore", "plugins"], cwd=_ROOT)
    with tempfile.TemporaryDirectory() as release:
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        for name in ("normality", "ellipticity"):
            times = _seconds(_ROOT, name), _seconds(Path(release), name)
            yield speedup(f"`diagnose`, {name}, 1,000 × 50, cold null, over version 0.2", *times)
