"""Locks that a forked child can take, although it has none of its parent's other threads.

Work that a child can do again, such as a simulation or a fit, is under a `ProcessLock`. Work that
it could not take up halfway is under one of the locks that a fork waits for.
"""

import os
import sys
import threading
import time
import traceback
from _thread import LockType
from functools import cached_property
from types import FrameType

from numba.core.compiler_lock import global_compiler_lock

DISCOVERING = threading.RLock()  # while plugins are imported
LIMITING = threading.RLock()  # while the loaded libraries are listed, and their threads are set
_LONGEST_IMPORT = 10  # seconds. A longer one may be waiting for the thread that forks.


class ProcessLock:
    """Gives each process a lock of its own: ``with lock(): ...``."""

    def __init__(self) -> None:
        self._locks: dict[int, LockType] = {}

    def __call__(self) -> LockType:
        return self._locks.setdefault(os.getpid(), threading.Lock())


def _wait_for_imports() -> None:
    """A first test imports more of xarray and SciPy, and Python has a lock for each module."""
    deadline = time.monotonic() + _LONGEST_IMPORT
    while time.monotonic() < deadline:
        frames = sys._current_frames()
        del frames[threading.get_ident()]
        if not any(map(_imports_for_us, frames.values())):
            return
        time.sleep(0.01)


def _imports_for_us(innermost: FrameType) -> bool:
    callers = [str(frame.f_globals.get("__name__")) for frame, _ in traceback.walk_stack(innermost)]
    ours = [depth for depth, module in enumerate(callers) if module.startswith("edfcore")]
    return bool(ours) and "importlib._bootstrap" in callers[: ours[-1]]


def _renew_cached_properties() -> None:
    """Before Python 3.12, each has one lock for all the objects of its class."""
    ours = [module for name, module in sys.modules.copy().items() if name.startswith("edfcore")]
    found = [item for module in ours for item in getattr(module, "__dict__", {}).values()]
    for member in (m for cls in found if isinstance(cls, type) for m in vars(cls).values()):
        if isinstance(member, cached_property):
            vars(member)["lock"] = threading.RLock()


if hasattr(os, "register_at_fork"):
    # A fork goes through these from the last to the first, since a plugin's import may compile.
    os.register_at_fork(before=_wait_for_imports)
    for _lock in (LIMITING, global_compiler_lock, DISCOVERING):
        os.register_at_fork(
            before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
        )
    if sys.version_info < (3, 12):
        os.register_at_fork(after_in_child=_renew_cached_properties)
