"""Running fixed pieces of work on threads, with a progress bar."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from numbers import Integral
from typing import Any, TypeVar

import attrs

from edfcore.compiling import on_terminal
from edfcore.errors import InputError

T = TypeVar("T")


def _thread_count(workers: Any) -> int:
    if workers is None or (isinstance(workers, Integral) and workers == -1):
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if isinstance(workers, bool) or not isinstance(workers, Integral) or int(workers) < 1:
        raise InputError(
            f"workers must be a positive integer, or None for every core; got {workers!r}."
        )
    return int(workers)


@attrs.frozen
class Runner:
    """Where jobs run. The jobs never depend on the runner, so neither do the results.

    With a Dask `client`, the jobs go to its cluster and must pickle.
    """

    workers: int = attrs.field(default=1, converter=_thread_count)
    progress: bool | None = False
    client: Any = None

    def run(self, jobs: Sequence[Callable[[], T]], label: str) -> Iterator[T]:
        """Yield the jobs' results in order."""
        if self.client is not None:
            results = _on_cluster(jobs, self.client)
        elif self.workers == 1 or len(jobs) == 1:
            results = (job() for job in jobs)
        else:
            results = _on_threads(jobs, self.workers)
        watched = on_terminal() or "ipykernel" in sys.modules
        if self.progress or (self.progress is None and watched):
            return _with_bar(results, len(jobs), label)
        return results


def _on_threads(jobs: Iterable[Callable[[], T]], workers: int) -> Iterator[T]:
    pool = ThreadPoolExecutor(workers, thread_name_prefix="edfcore")
    pending: deque[Future[T]] = deque()
    try:
        for job in jobs:
            pending.append(pool.submit(job))
            if len(pending) > 4 * workers:  # bounds the results held at once
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C must not wait for the queue


def _call(job: Callable[[], T]) -> T:
    return job()


def _on_cluster(jobs: Sequence[Callable[[], T]], client: Any) -> Iterator[T]:
    futures = client.map(_call, list(jobs), pure=False)
    try:
        for future in futures:
            yield future.result()
    finally:
        client.cancel(futures)


def _with_bar(results: Iterator[T], total: int, label: str) -> Iterator[T]:
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    yield from tqdm(results, desc=label, total=total, delay=1, leave=False, bar_format=layout)
