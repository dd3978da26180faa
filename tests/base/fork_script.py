"""Forks while a thread is paused under one lock. Run by test_forks.py, with the place's name."""

import faulthandler
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec

import numba
import numpy as np

import edfcore
from edfcore.base import cores
from edfcore.calibration.model import NullModel
from edfcore.calibration.null_table import NullTable
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.discovery import Installed
from edfcore.nulls.design import Design

PATIENCE = 120  # seconds, after which a process is taken to hang
SAMPLE = np.random.default_rng(0).normal(size=(30, 2))
paused, resumed = threading.Event(), threading.Event()


def pausing(function):
    def paused_once(*args, **kwargs):
        if not paused.is_set():
            paused.set()
            resumed.wait()
        return function(*args, **kwargs)

    return paused_once


def run():
    return edfcore.edf_test(SAMPLE, "normality", n_resamples=19, rng=0, workers=1).edf.pvalue


def fit(hypothesis):
    return hypothesis.simulate(SAMPLE, 1, np.random.default_rng(0)).sum()


def prepare(place):
    """The work that pauses in that place."""
    # The fork waits for these, so the thread goes on as soon as the fork is asked for.
    if place in ("discovery", "compiler", "blas", "import"):
        os.register_at_fork(before=resumed.set)
    match place:
        case "table":
            NullModel._tabulate = pausing(NullModel._tabulate)
        case "cached_property":
            Design.kind.func = pausing(Design.kind.func)
        case "cache":
            NullTable.nbytes = property(under_the_lock(NullTable.nbytes.fget))
        case "discovery":
            Installed.load = pausing(Installed.load)
        case "blas":
            cores._libraries = pausing(cores._libraries)
        case "import":
            sys.meta_path.append(SlowModule())
            NullModel._tabulate = importing_first(NullModel._tabulate)
        case "compiler":
            dispatcher = numba.njit(lambda: 1)
            dispatcher._compiler.compile = pausing(dispatcher._compiler.compile)
            return dispatcher
        case "fit":
            fitted = edfcore.make_hypothesis(
                lambda sample, mean: sample,
                lambda observed, mean, rng: rng.normal(mean, size=observed.shape),
                fit=pausing(np.mean),
            )
            return partial(fit, CheckedHypothesis(fitted))
    return run


class SlowModule:
    """Finds and loads the module `slow`, which pauses as it is run."""

    def find_spec(self, name, path, target=None):
        return ModuleSpec(name, self) if name == "slow" else None

    def create_module(self, spec):
        return None

    def exec_module(self, module):
        pausing(time.sleep)(0.5)


def importing_first(function):
    return lambda *args: import_module("slow") and function(*args)


def under_the_lock(nbytes):
    """The cache asks for a table's size once before it takes its lock, and then under it."""
    first = iter([nbytes])
    return lambda table: next(first, pausing(nbytes))(table)


if __name__ == "__main__":
    faulthandler.register(signal.SIGALRM, chain=True)
    signal.alarm(2 * PATIENCE)
    work = prepare(sys.argv[1])
    with ThreadPoolExecutor(1) as pool:
        ours = pool.submit(work)
        paused.wait()
        if (child := os.fork()) == 0:
            signal.alarm(PATIENCE)
            print(work(), flush=True)
            os._exit(0)
        resumed.set()
        status = os.waitpid(child, 0)[1]
        print(ours.result())
    sys.exit(os.waitstatus_to_exitcode(status))
