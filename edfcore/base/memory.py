"""Refusing work that can't fit in memory, before any of it is allocated."""

import math
import os
from contextlib import suppress
from pathlib import Path

from edfcore.base.errors import InputError

_COPIES = 4  # of its values, which a test holds at the least
_ALWAYS_FITS = 2**26  # bytes, below which the system is not asked
_CONTROL_GROUPS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(values: int, what: str, remedy: str, *, copies: int = _COPIES) -> None:
    """Refuse work on this many floats, if the process can't hold them. `what` begins the error."""
    needed = 8 * copies * values
    if needed > _ALWAYS_FITS and needed > (limit := memory_limit()):
        raise InputError(
            f"{what} needs at least {needed / 1e9:,.1f} GB of memory, and this process can have "
            f"{limit / 1e9:,.1f} GB. " + remedy
        )


def memory_limit() -> float:
    """The bytes of the machine, or fewer if a container or ``ulimit -v`` says so."""
    limits = [math.inf]
    with suppress(AttributeError, ImportError, ValueError):  # Windows has neither
        import resource

        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for path in map(Path, _CONTROL_GROUPS):
        with suppress(OSError, ValueError):
            limits.append(int(path.read_text(encoding="ascii")))
    return min(limit for limit in limits if limit > 0)
