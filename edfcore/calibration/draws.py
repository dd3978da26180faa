"""Drawing a source's null statistics in fixed jobs, each with a random stream of its own."""

from collections.abc import Callable, Iterator
from enum import IntEnum
from functools import partial
from typing import TypeVar

import attrs
import numpy as np

from edfcore.base import seeding
from edfcore.base.arrays import Floats
from edfcore.base.threads import Runner
from edfcore.nulls.redraws import Redraws
from edfcore.nulls.source import Sampler, Source

T = TypeVar("T")


class Stream(IntEnum):
    """The random streams of one seed. Saved null tables are recognised by these numbers."""

    STAGE_ONE = 1
    STAGE_TWO = 2
    SHORTCUT = 3
    FREE = 4  # for a calibrator's own use
    SUMS = 5  # the second pass of stage one, in a very wide test
    SMALL_PVALUES = 6


_STAGES: dict[int, int] = {Stream.STAGE_ONE: 1, Stream.SUMS: 1, Stream.STAGE_TWO: 2}


@attrs.frozen(eq=False)
class Draws:
    """The null statistics that a seed gives, whichever threads compute them."""

    source: Source
    seed: int
    runner: Runner = attrs.field(factory=Runner)
    redraws: Redraws = attrs.field(factory=Redraws)
    following: int = 0  # null statistics that a later stage is sure to draw

    def gathered(
        self, size: int, key: tuple[int, ...], then: Callable[[Floats], Floats] = np.asarray
    ) -> Floats:
        """What `then` makes of `size` null statistics of the stream `key`, in one array."""
        design = self.source.design
        out = np.empty((0, len(design.subsets), len(design.views)))
        for where, part in self.chunks(size, key, then):
            if where.start == 0:
                out = np.empty((size, *part.shape[1:]))
            out[where] = part
        return out

    def chunks(
        self, size: int, key: tuple[int, ...], then: Callable[[Floats], T]
    ) -> Iterator[tuple[slice, T]]:
        """Each job's place among the `size` null statistics, and what `then` makes of its own."""
        step = self.source.step
        places = [slice(i, min(i + step, size)) for i in range(0, size, step)]
        job = partial(_replicates, self.source.sampler(), then)
        jobs = [
            partial(job, at.stop - at.start, (self.seed, *key, i)) for i, at in enumerate(places)
        ]
        stage = _STAGES.get(key[0])
        label = f"Null, stage {stage} of 2" if stage else "Null"
        done = self.runner.run(jobs, label, self.following // step)
        for at, (found, redrawn) in zip(places, done, strict=True):
            self.redraws.add(at.stop - at.start, redrawn)
            yield at, found


def _replicates(
    sampler: Sampler, then: Callable[[Floats], T], size: int, key: tuple[int, ...]
) -> tuple[T, int]:
    statistics, redrawn = sampler(size, seeding.stream(*key))
    return then(statistics), redrawn
