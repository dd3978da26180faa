"""How functions are compiled: lazily, without the GIL, and cached where a folder allows it.

Kernels are serial. Numba's own ``prange`` aborts under concurrent Python threads or dies after a
fork, depending on its threading layer, so the threads live in `edfcore.base.threads` instead.
"""

import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from time import monotonic
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., object])


class _Notice(event.Listener):
    """Tell a person at a terminal, once, why the first run pauses."""

    def __init__(self) -> None:
        self._unsaid = threading.Lock()

    def on_start(self, started: event.Event) -> None:
        # Every compilation in the process comes through here, whoever asked for it.
        function = getattr(started.data.get("dispatcher"), "py_func", None)
        ours = str(getattr(function, "__module__", "")).startswith("edfcore.")
        if ours and on_terminal() and self._unsaid.acquire(blocking=False):
            print("edfcore: compiling for this machine, which takes seconds...", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        """Only the start is announced."""


class _Stopwatch(event.Listener):
    """Adds up the time that compiling takes. Numba's lock lets one thread compile at a time."""

    def __init__(self) -> None:
        self.seconds, self._since, self._depth = 0.0, 0.0, 0

    def on_start(self, started: event.Event) -> None:
        if self._depth == 0:  # a function compiles those that it calls
            self._since = monotonic()
        self._depth += 1

    def on_end(self, ended: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += monotonic() - self._since


_STOPWATCH = _Stopwatch()
event.register("numba:compile", _Notice())
event.register("numba:compile", _STOPWATCH)


def seconds_compiling() -> float:
    """The time that this process has spent on finished compilations."""
    return _STOPWATCH.seconds


def on_terminal() -> bool:
    """Whether a person is likely to be reading standard error."""
    try:
        return bool(sys.stderr.isatty())
    except (AttributeError, OSError, ValueError):  # none, a stand-in without isatty, or closed
        return False


class _ForgivingCache(FunctionCache):
    """A damaged file or a full disk costs a compilation, and never the test."""

    def load_overload(self, sig: object, target_context: object) -> object:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def compiled(function: Function) -> Function:
    """Compile `function` at its first call. Sums may be reordered, so that they vectorise."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc"}}
    dispatcher = numba.njit(**options)(function)
    if dispatcher is not function:  # as it is with NUMBA_DISABLE_JIT
        with suppress(RuntimeError, OSError):  # no folder is writable: compile once a process
            dispatcher._cache = _ForgivingCache(function)  # as cache=True does with its own class
    return cast(Function, dispatcher)
