"""Threads, quotas, and machines on which something is amiss."""

import errno
import io
import math
import os
import subprocess
import sys
import threading

import dask
import joblib
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import edfcore
from edfcore.base import cores
from edfcore.base.compiling import compiled
from edfcore.base.threads import Runner
from support import Exponential, naive

WAITS = np.random.default_rng(0).exponential(size=(30, 2))


def blas_threads():
    return {
        library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"
    }


@pytest.mark.parametrize("fails", [False, True])
def test_blas_has_one_thread_inside_and_the_callers_setting_after(fails):
    seen = set()

    class Watching(Exponential):
        def transform(self, samples):
            if len(samples) > 1:
                seen.update(blas_threads())
            return super().transform(samples) + (fails and len(samples) > 1)

    with threadpool_limits(3, user_api="blas"):
        try:
            edfcore.edf_test(WAITS, Watching(), n_resamples=19, workers=2)
        except edfcore.PluginError:
            assert fails
        assert (seen, blas_threads()) == ({1}, {3})


def test_calls_that_overlap_leave_the_setting_as_it_was():
    entered, leave = threading.Event(), threading.Event()

    def other():
        with cores.one_blas_thread():
            entered.set()
            leave.wait()

    with threadpool_limits(3, user_api="blas"):
        thread = threading.Thread(target=other)
        with cores.one_blas_thread():
            thread.start()
            entered.wait()
        leave.set()
        thread.join()
        assert blas_threads() == {3}


@pytest.mark.parametrize(
    ("files", "quota"),
    [
        ({}, math.inf),
        ({"sys/fs/cgroup/cpu.max": "max 100000"}, math.inf),
        ({"sys/fs/cgroup/cpu.max": "150000 100000"}, 2),
        (
            {
                "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "50000",
                "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
            },
            1,
        ),
        (
            {
                "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1",
                "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
            },
            math.inf,
        ),
        ({"proc/self/cgroup": "0::/jobs/mine", "sys/fs/cgroup/jobs/cpu.max": "300000 100000"}, 3),
    ],
)
def test_a_containers_quota_is_read(files, quota, tmp_path):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.cpu_quota(tmp_path) == quota


def workers():
    return Runner(None).workers


def test_the_default_is_the_quota_and_one_inside_another_pool(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(cores, "cpu_quota", lambda: 5)
    tasks = [joblib.delayed(workers)() for _ in range(2)]
    assert workers() == 5 and joblib.Parallel(1)(tasks) == [5, 5]
    assert joblib.Parallel(2, prefer="threads")(tasks) == [1, 1]
    assert dask.delayed(workers)().compute(scheduler="threads") == 1


def test_a_worker_process_takes_its_share():
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        assert joblib.Parallel(2)([joblib.delayed(cores.default_workers)()]) == [1]


def closed():
    stream = io.StringIO()
    stream.close()
    return stream


@pytest.mark.parametrize("stream", [None, object(), closed()])
def test_any_standard_error_will_do(stream, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        result = edfcore.edf_test(WAITS, Exponential(), n_resamples=19, rng=0)
    assert result.identical(edfcore.edf_test(WAITS, Exponential(), n_resamples=19, rng=0))


@pytest.fixture
def function(tmp_path):
    """A function with a file of its own, beside which its compiled code is cached."""
    path, namespace = tmp_path / "mine.py", {"__name__": "__main__"}
    path.write_text("def double(x):\n    return 2 * x\n")
    exec(compile(path.read_text(), path, "exec"), namespace)
    return namespace["double"]


@pytest.mark.parametrize(("ending", "content"), [("nbi", b""), ("nbc", b""), ("nbi", b"rubbish")])
def test_a_damaged_cache_is_compiled_again_and_mended(function, ending, content):
    first = compiled(function)
    first(1)
    (damaged,) = [e.path for e in os.scandir(first.stats.cache_path) if e.name.endswith(ending)]
    with open(damaged, "wb") as file:
        file.write(content)
    second, third = compiled(function), compiled(function)
    assert second(21) == third(21) == 42
    assert not second.stats.cache_hits and third.stats.cache_hits


def test_a_full_disk_only_costs_the_cache(function, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    dispatcher = compiled(function)
    monkeypatch.setattr(os, "replace", full)
    assert dispatcher(21) == 42


WITHOUT_COMPILING = """
import numpy as np, edfcore
from edfcore.engine import statistics, edf, subsets
from edfcore.engine.columns import Columns
x = np.random.default_rng(0).random((9, 4))
for merged in (0, 3):
    columns, family = Columns.of(x[None]), subsets.choose("abcd", 9)
    kernel = statistics.Exact(edf.Edf(watson=True), merged)
    print(*statistics.statistics(columns, family, kernel)[0, 4:6])
edfcore.edf_test(x, "independence", n_resamples=3, rng=0)
print(edfcore.edf_test(x[:, :2], "ellipticity", n_resamples=3, rng=0).statistic.values[0, 0])
"""


def test_everything_runs_with_the_compiler_switched_off():
    command, environment = [sys.executable, "-c", WITHOUT_COMPILING], {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output(command, env=os.environ | environment, text=True)
    *statistics, fitted = map(float, printed.split())
    x = np.random.default_rng(0).random((9, 4))
    np.testing.assert_allclose(statistics, np.tile(naive(x, [(0, 1), (0, 2)], "watson"), 2))
    with pytest.warns(edfcore.EdfWarning, match="9 rows"):
        result = edfcore.edf_test(x[:, :2], "ellipticity", n_resamples=3, rng=0)
    assert fitted == pytest.approx(result["statistic"].values[0, 0])
