"""Checks on a real cluster, run by test_dask.py as a script so that `Scripted` is in __main__."""

import os
import sys
import threading
import time
from pathlib import Path

import attrs
import distributed
import numpy as np
import xarray as xr

import edfcore
from edfcore.calibration.cache import CACHE
from edfcore.study import samplers

STUDY = {"n": 24, "p": 2, "n_samples": 20, "n_resamples": 19, "rng": 3, "alpha": [0.1, 0.3, 0.6]}


class Scripted:
    """A plain class, which each task unpickles as a new object. It logs what it simulates."""

    name = "scripted"
    shape_only = True

    def __init__(self, folder):
        self._folder = folder

    def transform(self, samples):
        return -np.expm1(-np.abs(samples))

    def simulate(self, observed, size, rng):
        with open(self._folder / f"{os.getpid()}.log", "a") as log:
            print(size, file=log)
        return rng.exponential(size=(size, *observed.shape))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "the wait has hung"
        time.sleep(0.02)


def batches(client, folder, hypotheses):
    values = np.random.default_rng(0).exponential(size=(12, 24, 2))
    grid = xr.DataArray(values, dims=("cell", "time", "var"))
    options = {"sample_dim": "time", "feature_dim": "var", "n_resamples": 19, "rng": 1}
    for hypothesis in hypotheses:
        spread = edfcore.edf_test(grid.chunk(cell=1), hypothesis, **options).compute()
        xr.testing.assert_identical(spread, edfcore.edf_test(grid, hypothesis, **options))
    logs = [folder / f"{pid}.log" for pid in client.run(os.getpid).values()]
    # Two stages, once in each process.
    assert {log.read_text() for log in logs if log.exists()} == {"19\n19\n"}


def nulls(client, folder, hypotheses):
    for hypothesis in hypotheses:
        tables = []
        for where in (None, client):
            CACHE.clear()
            (folder / f"{os.getpid()}.log").write_text("")
            table = edfcore.simulate_null(hypothesis, 24, 2, n_resamples=599, rng=2, client=where)
            tables.append(attrs.asdict(table))
        np.testing.assert_equal(*tables)
    assert (folder / f"{os.getpid()}.log").read_text() == "1\n"  # the template, and no replicates


def studies(client, folder, hypotheses):
    sources = {"t": samplers.student_t, "own": lambda n, p, x, rng: rng.gamma(x, size=(n, p))}
    spread, local = (
        edfcore.power_study(hypotheses, sources, parameters=[1, 4], client=where, **STUDY)
        for where in (client, None)
    )
    xr.testing.assert_identical(spread, local)


def errors(client, folder, hypotheses):
    def constant(n, p, x, rng):
        return np.ones((n, p))

    try:
        edfcore.power_study("normality", constant, parameters=range(8), client=client, **STUDY)
    except edfcore.InputError as error:
        assert "The data is constant" in str(error)
        # The traceback still holds the futures here, so only cancelling clears the scheduler.
        wait_until(lambda: not client.cluster.scheduler.tasks)
    else:
        raise AssertionError("the workers' error was lost")


def losing_a_worker(client, folder, hypotheses):
    address, pid = min(client.run(os.getpid).items())
    (nanny,) = (w for w in client.cluster.workers.values() if w.worker_address == address)

    def sampler(n, p, x, rng):
        if os.getpid() == pid:  # this worker holds its jobs until it is closed
            (folder / "holding").touch()
            threading.Event().wait(120)
        return rng.gamma(x, size=(n, p))

    def close():
        wait_until((folder / "holding").exists)
        client.sync(nanny.close, timeout=1)

    closer = threading.Thread(target=close)
    closer.start()
    spread, local = (
        edfcore.power_study(hypotheses, sampler, parameters=range(1, 4), client=where, **STUDY)
        for where in (client, None)
    )
    closer.join()
    assert len(client.nthreads()) == 1
    xr.testing.assert_identical(spread, local)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            local_directory=folder,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        for check in (batches, nulls, studies, errors, losing_a_worker):
            check(client, folder, ["normality", "installed", Scripted(folder)])
            print("passed", check.__name__, flush=True)
