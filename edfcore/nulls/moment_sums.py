"""The statistics of a hypothesis of moments, and their null, from each unit's sums of the terms."""

from collections.abc import Callable, Iterable
from functools import cache, partial

import attrs
import numpy as np
from scipy import sparse

from edfcore.base.arrays import Floats
from edfcore.base.threads import Runner
from edfcore.contract.views import View
from edfcore.engine.room import Room
from edfcore.nulls.design import Design
from edfcore.nulls.flips import Flips, Squares, Units, WeightedSums
from edfcore.nulls.source import Sampler


@attrs.frozen(eq=False, slots=False)
class MomentFlips(Flips):
    """Random weights on the sums of the rows' terms, which are all there is of the statistics."""

    # The sums for all the hypothesis's views, and the warnings. They take all of its regressions.
    summed: Callable[[], tuple[WeightedSums, tuple[str, ...]]]

    @classmethod
    def of(cls, design: Design, sample: Floats, runner: Runner) -> "MomentFlips":
        """The source for the sample that the hypothesis is bound to."""
        return cls(design, sample, len(sample), cache(partial(_summed, design, runner)))

    @property
    def name(self) -> str:
        return "moment_signs" if self.design.resampler.cosines is None else "moment_cosines"

    @property
    def may_stop_early(self) -> bool:
        return False

    @property
    def sums(self) -> WeightedSums:
        return self.summed()[0]

    @property
    def notes(self) -> tuple[str, ...]:
        return self.summed()[1]

    def sampler(self) -> Sampler:
        sums, wanted = self.sums, self._places(self.design.views)
        return lambda size, rng: (sums.drawn(size, rng)[..., wanted], 0)

    def known_statistics(self, views: Iterable[View]) -> Floats:
        return self.sums.of_sample()[..., self._places(views)]

    def comparable(self, statistics: Floats) -> Floats:
        return self.known_statistics(self.design.views)

    def _places(self, views: Iterable[View]) -> list[int]:
        names = [view.name for view in self.design.hypothesis.capabilities.views]
        return [names.index(view.name) for view in views]


def _summed(design: Design, runner: Runner) -> tuple[WeightedSums, tuple[str, ...]]:
    row_null = design.hypothesis.row_null
    assert row_null is not None and row_null.moments is not None
    moments_of, names = row_null.moments, row_null.moments.view_names
    n = len(moments_of.table.values)
    units = Units.of(design.hypothesis.plugin, row_null.resampler, n)
    places = units.of_row, np.arange(n)
    adding = sparse.csc_array((np.full(n, n**-0.5), places), (units.of_row.max() + 2, n))
    nothing = np.zeros((n, 1))
    rooms = [Room(making=2, keeping=1) for _ in names]

    def of_subset(subset: tuple[int, ...]) -> tuple[list[np.ndarray], Iterable[str]]:
        moments = moments_of(subset)
        sums = [units.weighed(adding @ moments.terms.get(name, nothing)) for name in names]
        for room, own in zip(rooms, sums, strict=True):
            room.reserve(own.size)
        return sums, moments.notes

    jobs = [partial(of_subset, subset) for subset in design.subsets.members]
    sums, notes = zip(*runner.run(jobs, "Statistics"), strict=True)
    everywhere = np.arange(len(design.subsets))
    parts = tuple(
        (everywhere, v, Squares.of(by_subset))
        for v, by_subset in enumerate(zip(*sums, strict=True))
    )
    rest = np.zeros((len(design.subsets), len(names)))
    said = tuple(dict.fromkeys(note for own in notes for note in own))
    return WeightedSums(units, parts, rest), said
