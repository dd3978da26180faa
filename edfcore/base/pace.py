"""Telling a log, once and early, that a call will take long, and what would shorten it."""

import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from math import ceil
from time import monotonic
from typing import TypeVar

import attrs

from edfcore.base.compiling import seconds_compiling
from edfcore.base.wording import argument_name, worded

T = TypeVar("T")

FEWER_SUBSETS = "fewer columns or lower " + argument_name("orders")
FEWER_RESAMPLES = "fewer " + argument_name("n_resamples")

_LONG = 30.0  # seconds
# The seconds that a pace must be measured over. First jobs do work that the others then share.
_ENOUGH, _ENOUGH_OF_FIRST_JOBS = 2.0, 10.0


def _clock() -> float:
    """Seconds, without those spent on compiling, which say nothing of the work ahead."""
    return monotonic() - seconds_compiling()


@attrs.frozen(eq=False)
class _Call:
    """When a call began, and whether it has yet to say that it is long."""

    start: float = attrs.field(factory=_clock)
    unsaid: threading.Lock = attrs.field(factory=threading.Lock)


_ENCLOSING: ContextVar[_Call | None] = ContextVar("enclosing_call", default=None)


@contextmanager
def as_one_call() -> Iterator[None]:
    """Let the calls that this thread makes share one clock and one notice."""
    token = _ENCLOSING.set(_Call())
    try:
        yield
    finally:
        _ENCLOSING.reset(token)


class Pace:
    """The clock of one call. Each of its loops tells it how far the work has come."""

    def __init__(self, remedies: Sequence[str]) -> None:
        self._remedy = ", or ".join(map(worded, remedies))  # other threads don't know the reader
        self._call = _ENCLOSING.get() or _Call()

    def watching(self, steps: Iterable[T], total: int, at_once: int = 1) -> Iterator[T]:
        """Pass on finished `steps`. There will be `total`, in rounds of `at_once` side by side."""
        return self._watched(steps, total, at_once, _clock())  # a generator would start late

    def _watched(self, steps: Iterable[T], total: int, at_once: int, start: float) -> Iterator[T]:
        first_done = start
        for done, step in enumerate(steps, start=1):
            now, rounds = _clock(), ceil(done / at_once)
            if done == 1:
                first_done = now
            if rounds > 1 and now - first_done >= _ENOUGH:
                each = (now - first_done) / (rounds - 1)
            elif rounds == 1 and now - start >= _ENOUGH_OF_FIRST_JOBS:
                each = now - start
            else:
                each = 0.0
            self._foresee(now - self._call.start + each * (ceil(total / at_once) - rounds))
            yield step

    def _foresee(self, seconds: float) -> None:
        if seconds > _LONG and self._call.unsaid.acquire(blocking=False):
            with suppress(OSError, ValueError):  # a log that is full or closed stops no test
                print(
                    f"edfcore: at its pace so far, this work takes {_roughly(seconds)} or more. "
                    f"To shorten it, use {self._remedy}.",
                    file=sys.stderr,
                    flush=True,
                )


def _roughly(seconds: float) -> str:
    if seconds < 120:
        return f"{10 * int(seconds / 10)} seconds"
    if seconds < 7200:
        return f"{int(seconds / 60)} minutes"
    return f"{int(seconds / 3600):,} hours"
