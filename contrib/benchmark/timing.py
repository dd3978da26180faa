"""Timing calls in this process, and time and memory in a fresh one."""

import json
import subprocess
import sys
from collections.abc import Callable
from time import perf_counter

import attrs

from edfcore.calibration.cache import CACHE


@attrs.frozen
class Row:
    """One line of the report."""

    work: str
    measured: str


def seconds(*calls: Callable[[], object], repeats: int = 3) -> list[float]:
    """Each call's best time. They take turns, so that a slow spell of the machine hits them all.

    The best of several also leaves compilation out.
    """
    best = [float("inf")] * len(calls)
    for _ in range(repeats):
        for i, call in enumerate(calls):
            start = perf_counter()
            call()
            best[i] = min(best[i], perf_counter() - start)
    return best


def cold(call: Callable[[], object]) -> Callable[[], object]:
    """The call, with no null table left from before."""

    def run() -> object:
        CACHE.clear()
        return call()

    return run


def apart(setup: str, statement: str) -> tuple[float, float]:
    """The seconds of `statement` in a new process, and that process's peak memory in MiB."""
    program = f"""
import json, re, sys, time, resource, numpy as np, xarray as xr
import edfcore
rng = np.random.default_rng(0)
{setup}
start = time.perf_counter()
{statement}
took = time.perf_counter() - start
if sys.platform == "linux":  # getrusage would include the parent's peak
    peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 2**10
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
print(json.dumps([took, peak]))
"""
    took, peak = json.loads(subprocess.check_output([sys.executable, "-c", program]))
    return took, peak


def duration(value: float) -> str:
    """Seconds in a readable unit."""
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if value >= size:
            return f"{value / size:.3g} {unit}"
    return f"{value:.3g} s"


def speedup(work: str, ours: float, theirs: float) -> Row:
    """A row for how many times faster we are."""
    measured = f"{theirs / ours:.3g}× ({duration(ours)} against {duration(theirs)})"
    return Row(work, measured)


def slowdown(work: str, ours: float, theirs: float) -> Row:
    """A row for how many times as long we take."""
    ratio = f"{ours / theirs:.3g}" if ours < 999 * theirs else f"{ours / theirs:,.0f}"
    return Row(work, f"{ratio}× the time ({duration(ours)} against {duration(theirs)})")


def growth(work: str, small: tuple[float, float], large: tuple[float, float]) -> Row:
    """A row for two results of `apart`."""
    return Row(work, f"{large[1]:.0f} MiB, {slowdown(work, large[0], small[0]).measured}")
