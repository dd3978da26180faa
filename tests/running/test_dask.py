"""Threads, Dask's schedulers and a cluster all give the local result."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import edfcore
from edfcore import EdfWarning, InputError
from edfcore.base.threads import Runner
from edfcore.calibration.cache import CACHE
from edfcore.calibration.model import NullModel

dask = pytest.importorskip("dask")
pytest.importorskip("distributed")

PATIENCE = 120  # seconds after which a wait is taken to have hung


def run(data, hypothesis="normality", **options):
    dims = {"sample_dim": "time", "feature_dim": "var"} if isinstance(data, xr.DataArray) else {}
    return edfcore.edf_test(data, hypothesis, **{"n_resamples": 19, "rng": 5, **dims, **options})


@pytest.fixture
def grid():
    values = np.random.default_rng(0).normal(size=(24, 2, 3, 2))
    coords = {"lat": [10, 20], "var": ["u", "v"], "season": ("time", ["wet", "dry"] * 12)}
    return xr.DataArray(values, dims=("time", "lat", "lon", "var"), coords=coords)


def test_nothing_is_computed_until_asked_and_then_only_what_is_selected(grid):
    read = []

    def reading(block):
        read.append(block.shape)
        return block

    chunked = grid.chunk(lon=1)
    lazy = run(chunked.copy(data=chunked.data.map_blocks(reading, meta=grid.values[:0])))
    from_the_data = lazy.drop_vars("provenance").data_vars.values()
    assert all(dask.is_dask_collection(variable) for variable in from_the_data)
    assert dask.is_dask_collection(lazy.edf.pvalue)
    assert dask.is_dask_collection(lazy.edf.sel("v", "u"))
    assert read == []
    assert lazy.isel(lat=1, lon=2).edf.summary() == run(grid).isel(lat=1, lon=2).edf.summary()
    assert read == [(24, 2, 1, 2)]


@pytest.mark.parametrize("hypothesis", ["normality", "ellipticity"])
@pytest.mark.parametrize(
    ("chunks", "scheduler"),
    [({}, "synchronous"), ({"lat": 1, "lon": 1}, "threads"), ({"time": 5, "var": 1}, "threads")],
)
def test_any_chunks_give_the_local_result(grid, hypothesis, chunks, scheduler):
    grid[:, 0, 0] = np.nan
    grid[:2, 0, 1, 0] = np.nan
    grid[:, 1, 2, 0] = grid[:, 1, 2, 1]  # only the hypothesis refuses this cell
    with pytest.warns(EdfWarning, match="2 of 6"):
        local = run(grid, hypothesis, nan_policy="omit")
    CACHE.clear()
    lazy = run(grid.chunk(chunks), hypothesis, nan_policy="omit")
    xr.testing.assert_identical(lazy.compute(scheduler=scheduler), local)
    assert lazy.dtypes == local.dtypes


def test_datasets_groups_and_tables_stay_lazy(grid):
    table = edfcore.simulate_null("normality", 24, 2, n_resamples=19, rng=1)
    for data, options in [
        (grid.to_dataset("var"), {"sample_dim": "time"}),
        (grid, {"by": "season"}),
        (grid.isel(lat=0, lon=0), {"by": "season"}),
        (grid, {"null": table}),
    ]:
        lazy = run(data.chunk(time=7), **options)
        assert dask.is_dask_collection(lazy)
        xr.testing.assert_identical(lazy.compute(), run(data, **options))


def test_a_lazy_result_reads_like_a_local_one(grid):
    lazy, local = run(grid.chunk(lon=2), rng=7), run(grid, rng=7)
    assert lazy.edf.summary() == local.edf.summary()
    assert lazy.edf.to_frame().equals(local.edf.to_frame())
    xr.testing.assert_identical(lazy.edf.fdr(alpha=0.5), local.edf.fdr(alpha=0.5))
    xr.testing.assert_identical(lazy.edf.significant(0.5).compute(), local.edf.significant(0.5))


def test_two_lazy_tests_of_the_same_data_stay_apart(grid):
    chunked = grid.chunk(lon=2)
    together = dask.compute(*(run(chunked, rng=seed) for seed in (1, 2)))
    for seed, result in zip((1, 2), together, strict=True):
        xr.testing.assert_identical(result, run(grid, rng=seed))


def test_joining_time_steps_does_not_make_one_huge_chunk(grid):
    with dask.config.set({"array.chunk-size": 2 * grid[:, 0, 0].nbytes}):
        lazy = run(grid.chunk(time=1))
    assert np.prod(lazy.n.data.chunksize) <= 2
    xr.testing.assert_identical(lazy.compute(), run(grid))


def test_threads_that_need_one_null_at_once_simulate_it_once(grid, monkeypatch):
    together, simulated = threading.Barrier(3, timeout=PATIENCE), []
    table, tabulate = NullModel.table, NullModel._tabulate

    def wait_for_the_others(self):
        together.wait()
        return table(self)

    monkeypatch.setattr(NullModel, "table", wait_for_the_others)
    monkeypatch.setattr(NullModel, "_tabulate", lambda self: simulated.append(1) or tabulate(self))
    CACHE.clear()
    run(grid.chunk(lon=1)).compute(scheduler="threads", num_workers=3)
    assert simulated == [1]


@pytest.mark.parametrize("failure", [KeyboardInterrupt, ZeroDivisionError])
def test_a_failure_stops_the_queue_and_the_job_in_progress(failure):
    started, failed, steps, threads = threading.Event(), threading.Event(), [], set()

    def fail():
        started.wait(PATIENCE)
        raise failure

    def step():
        steps.append(1)
        threads.add(threading.current_thread())
        started.set()
        failed.wait(PATIENCE)

    def long_job():
        return list(Runner(1).run([step] * 100, "Steps"))

    with pytest.raises(failure):
        list(Runner(2).run([fail] + [long_job] * 100, "Jobs"))
    failed.set()
    for thread in list(threads):
        thread.join(PATIENCE)
        assert not thread.is_alive()
    assert len(steps) <= 2


def test_a_client_must_be_one():
    with pytest.raises(InputError, match=r"must be a distributed\.Client; got a str"):
        edfcore.simulate_null("normality", 24, 2, client="cluster")


PLUGIN = """
import attrs, numpy as np, edfcore

@attrs.frozen
class Installed:
    name = "installed"

    def transform(self, samples):
        return -np.expm1(-abs(samples) / abs(samples).mean(axis=1, keepdims=True))

    def simulate(self, observed, size, rng):
        return rng.exponential(size=(size, *observed.shape))

    def shape_only(self, observed):
        return True

@edfcore.hookimpl
def edfcore_hypotheses():
    return {"installed": Installed}
"""


@pytest.fixture(scope="module")
def cluster_run(tmp_path_factory):
    """The outcome of ``cluster_script.py``, with a plugin installed for it and its workers."""
    folder = tmp_path_factory.mktemp("cluster")
    (folder / "installed_plugin.py").write_text(PLUGIN)
    record = folder / "installed_plugin-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: installed-plugin\nVersion: 1.0")
    (record / "entry_points.txt").write_text("[edfcore]\ninstalled = installed_plugin\n")
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    return subprocess.run(
        [sys.executable, Path(__file__).with_name("cluster_script.py"), folder],
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
        timeout=5 * PATIENCE,
    )


@pytest.mark.parametrize("check", ["batches", "nulls", "studies", "errors", "losing_a_worker"])
def test_a_cluster_of_two_processes(cluster_run, check):
    assert f"passed {check}" in cluster_run.stdout.splitlines(), cluster_run.stderr
