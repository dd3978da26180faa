"""One integer seed for a whole test, and the independent streams that come from it."""

from copy import deepcopy
from typing import TypeAlias

import numpy as np

from edfcore.base.errors import InputError

Seed: TypeAlias = (
    int | np.integer | np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None
)

_SEEDS = 2**63  # a seed must fit a netCDF attribute
_OURS = 0xEDF  # keeps these streams apart from those a user spawns from the same seed


def resolve_seed(rng: Seed) -> int:
    """An integer that reproduces the run when passed as `rng`. A Generator is advanced."""
    if isinstance(rng, int | np.integer) and not isinstance(rng, bool) and 0 <= int(rng) < _SEEDS:
        return int(rng)
    try:
        source = deepcopy(rng) if isinstance(rng, np.random.SeedSequence) else rng
        return int(np.random.default_rng(source).integers(_SEEDS))
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be a non-negative integer, a numpy Generator or None; got {rng!r}."
        ) from None


def stream(seed: int, *key: int) -> np.random.Generator:
    """The generator for one named piece of work."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_OURS, *key)))
