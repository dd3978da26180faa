"""Running fixed pieces of work on threads or a Dask cluster, with a sign of progress."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextvars import ContextVar
from numbers import Integral
from typing import TYPE_CHECKING, Protocol, TypeVar
from uuid import uuid4

import attrs

from edfcore.base.compiling import on_terminal
from edfcore.base.cores import default_workers, one_blas_thread
from edfcore.base.errors import InputError
from edfcore.base.pace import Pace
from edfcore.base.wording import Text, argument_name

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)


class _Future(Protocol[T_co]):
    """What a thread pool's futures and Dask's have in common."""

    def result(self) -> T_co: ...


# For each threaded run that the current job is part of, whether its caller has left.
_ABANDONED: ContextVar[tuple[threading.Event, ...]] = ContextVar("abandoned", default=())


def _thread_count(workers: int | None) -> int:
    if workers is None or (isinstance(workers, Integral) and workers == -1):
        return default_workers()
    if isinstance(workers, bool) or not isinstance(workers, Integral) or int(workers) < 1:
        raise InputError(
            argument_name("workers")
            + " must be a positive integer"
            + Text(", or None for every core", "")
            + f"; got {workers!r}."
        )
    return int(workers)


def _client(client: "Client | None") -> "Client | None":
    if client is None:
        return None
    if not all(hasattr(client, method) for method in ("submit", "cancel", "nthreads")):
        raise InputError(
            f"client must be a distributed.Client; got a {type(client).__name__}. For a cluster "
            "or its address, pass distributed.Client(cluster)."
        )
    if client.status in ("closing", "closed"):
        raise InputError("The client is closed. Open a new one, or leave client= out.")
    return client


@attrs.frozen
class Runner:
    """Where jobs run. The jobs never depend on the runner, so neither do the results.

    With a Dask `client`, the jobs go to its cluster and must pickle. A call that shows no bar
    in a log has a `pace`, which all its runners share.
    """

    workers: int = attrs.field(default=1, converter=_thread_count)
    progress: bool | None = False
    client: "Client | None" = attrs.field(default=None, converter=_client)
    pace: Pace | None = None

    @classmethod
    def of_call(
        cls,
        workers: int | None,
        progress: bool | None,
        remedies: Sequence[str],
        client: "Client | None" = None,
    ) -> "Runner":
        """The runner for a caller's arguments. The `remedies` are what would shorten the call."""
        to_log = progress is None and sys.stderr is not None and not _is_watched()
        return cls(workers, progress, client, Pace(remedies) if to_log else None)

    def run(self, jobs: Sequence[Callable[[], T]], label: str, following: int = 0) -> Iterator[T]:
        """Yield the jobs' results in order. So many `following` jobs like them are sure to come."""
        if self.client is not None:
            results = _on_cluster(jobs, self.client)
        elif self.workers == 1 or len(jobs) == 1:
            results = (_call(job, _ABANDONED.get()) for job in jobs)
        else:
            results = _on_threads(jobs, self.workers)
        if self.pace is not None:
            return self.pace.watching(results, len(jobs) + following, self._at_once())
        if sys.stderr is not None and (self.progress or (self.progress is None and _is_watched())):
            return _with_bar(results, len(jobs), label)
        return results

    def in_turn(self, items: Sequence[T]) -> Iterator[T]:
        """Yield the items of a loop that the caller runs itself, and keep its pace."""
        finished = iter(items) if self.pace is None else self.pace.watching(items, len(items))
        for item in items:
            yield item
            next(finished)

    def _at_once(self) -> int:
        if self.client is None:
            return self.workers
        return max(1, sum(self.client.nthreads().values()))


def _is_watched() -> bool:
    return on_terminal() or "ipykernel" in sys.modules


def _call(job: Callable[[], T], abandoned: tuple[threading.Event, ...] = ()) -> T:
    """Run a job unless nobody waits for it. A long job runs jobs of its own, so it stops too."""
    if any(event.is_set() for event in abandoned):
        raise CancelledError
    token = _ABANDONED.set(abandoned)
    try:
        with one_blas_thread():
            return job()
    finally:
        _ABANDONED.reset(token)


def _in_order(futures: Iterable[_Future[T]], pending: deque[_Future[T]], ahead: int) -> Iterator[T]:
    """The results, with at most `ahead` more jobs submitted, which bounds the results held."""
    for future in futures:
        pending.append(future)
        if len(pending) > ahead:
            yield pending[0].result()
            pending.popleft()
    while pending:
        yield pending[0].result()
        pending.popleft()


def _on_threads(jobs: Iterable[Callable[[], T]], workers: int) -> Iterator[T]:
    pool = ThreadPoolExecutor(workers, thread_name_prefix="edfcore")
    abandoned = (*_ABANDONED.get(), threading.Event())
    try:
        futures = (pool.submit(_call, job, abandoned) for job in jobs)
        yield from _in_order(futures, deque(), 4 * workers)
    finally:
        abandoned[-1].set()
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C must not wait for the queue


def _on_cluster(jobs: Iterable[Callable[[], T]], client: "Client") -> Iterator[T]:
    pending: deque[_Future[T]] = deque()
    try:
        futures = (client.submit(_call, job, key=f"edfcore-{uuid4().hex}") for job in jobs)
        # Far enough ahead that one slow job idles no worker, and an adaptive cluster grows.
        yield from _in_order(futures, pending, max(256, 16 * sum(client.nthreads().values())))
    finally:
        if pending and client.status == "running":
            client.cancel(list(pending))


def _with_bar(results: Iterator[T], total: int, label: str) -> Iterator[T]:
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    yield from tqdm(results, desc=label, total=total, delay=1, leave=False, bar_format=layout)
