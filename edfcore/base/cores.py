"""How many threads to use, and keeping BLAS from starting its own under them."""

import math
import multiprocessing
import os
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, lru_cache
from pathlib import Path

from threadpoolctl import ThreadpoolController

from edfcore.base.locks import LIMITING

# Modules that are on the stack while one of their workers runs a task.
_POOLS = ("joblib.parallel", "joblib._utils", "dask.local", "distributed.worker")


def default_workers() -> int:
    """The cores that this process may use, or its share of them inside another pool's worker."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cores = int(min(cores or 1, cpu_quota()))
    if not _in_a_worker():
        return cores
    # Both libraries tell a worker process its share in this variable. Threads get none.
    share = os.environ.get("OMP_NUM_THREADS", "")
    own_process = threading.current_thread() is threading.main_thread()
    return max(1, min(cores, int(share))) if own_process and share.isdecimal() else 1


def _in_a_worker() -> bool:
    main = threading.current_thread() is threading.main_thread()
    if main and multiprocessing.parent_process() is None:
        return False
    return any(frame.f_globals.get("__name__") in _POOLS for frame, _ in traceback.walk_stack(None))


@cache
def cpu_quota(system: Path = Path("/")) -> float:
    """The cores that a container's or a service's control group allows, rounded up."""
    root, quotas = system / "sys/fs/cgroup", [math.inf]
    groups = [line.split(":", 2)[-1] for line in _words(system / "proc/self/cgroup") if ":" in line]
    own = {root / group.lstrip("/") for group in groups}
    folders = {
        root,
        *(f for group in own for f in (group, *group.parents) if f.is_relative_to(root)),
    }
    limits = [_words(folder / "cpu.max") for folder in folders]
    limits.append(_words(root / "cpu/cpu.cfs_quota_us") + _words(root / "cpu/cpu.cfs_period_us"))
    for limit in limits:
        if len(limit) == 2 and all(word.isdecimal() and int(word) for word in limit):
            quotas.append(math.ceil(int(limit[0]) / int(limit[1])))
    return min(quotas)


def _words(path: Path) -> list[str]:
    try:
        return path.read_text(encoding="ascii", errors="replace").split()
    except OSError:
        return []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS, and the OpenMP of a plugin's fit, to one thread, and then give the settings back.

    Some libraries have a setting for each thread, and others one for the process. So a caller who
    finds the limit in place leaves it alone, or overlapping calls would restore each other's.
    """
    with ExitStack() as restore:
        with LIMITING:
            for libraries in _libraries(len(sys.modules)):
                if any((library.num_threads or 1) > 1 for library in libraries.lib_controllers):
                    restore.enter_context(libraries.limit(limits=1))
        yield


@lru_cache(maxsize=1)
def _libraries(modules: int) -> list[ThreadpoolController]:
    """Looking for them takes milliseconds, so look again only after more has been imported."""
    loaded = ThreadpoolController()
    return [loaded.select(user_api=api) for api in ("blas", "openmp")]
