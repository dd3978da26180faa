"""Families with nominal coordinates, or with groups to compare: which part takes which route."""

from functools import lru_cache, partial

import attrs
import numpy as np

from edfcore.base.arrays import Ints
from edfcore.engine import statistics as engine
from edfcore.engine.columns import Columns
from edfcore.engine.levels import level_cost, level_statistics
from edfcore.engine.subsets import Subsets
from edfcore.engine.truncated import Truncated


@attrs.frozen
class Mixed:
    """The `nominal` coordinates, and whether a further, last one holds groups to `compare`.

    The groups then join every subset. A subset of two or more is ranked within each group, so that
    it shows a changed dependence, and not the changes of its margins.
    """

    nominal: tuple[int, ...] = ()
    compare: bool = False

    def __bool__(self) -> bool:
        return bool(self.nominal) or self.compare

    def cost(self, n: int, subsets: Subsets, kernel: engine.Kernel) -> float:
        """The work that one sample takes."""
        return sum(
            level_cost(n, part.subsets) if part.nominal else engine.cost(n, part.subsets, kernel)
            for part in families(self, subsets)
        )

    def jobs(self, columns: Columns, subsets: Subsets, kernel: engine.Kernel) -> list[engine.Job]:
        """Jobs whose parts add up to T_H."""
        if not self:
            return engine.jobs(columns, subsets, kernel)
        work: list[engine.Job] = []
        for part in families(self, subsets):
            if part.nominal:
                work.append(partial(_by_levels, columns, part, kernel))
            else:
                plain = engine.jobs(columns, part.subsets, kernel)
                work += [partial(_at, part.places, job) for job in plain]
        return work


@attrs.frozen(eq=False)
class Family:
    """Some of the subsets, which take one route."""

    places: Ints  # among all the subsets
    subsets: Subsets
    nominal: tuple[int, ...] = ()  # none if no subset here has one
    within_groups: bool = False


@lru_cache(maxsize=32)
def families(mixed: Mixed, subsets: Subsets) -> list[Family]:
    """The subsets, split by their route."""
    if not mixed:
        return [Family(np.arange(len(subsets)), subsets)]
    width, members, nominal = subsets.width, subsets.members, mixed.nominal
    if mixed.compare:
        members, nominal = tuple((*subset, width) for subset in members), (*nominal, width)
        kinds = [(nominal, len(subset) > 2) for subset in members]
    else:
        kinds = [(nominal if set(subset) & set(nominal) else (), False) for subset in members]
    parts = []
    for kind in dict.fromkeys(kinds):
        places = np.flatnonzero([each == kind for each in kinds])
        part = Subsets(width + mixed.compare, tuple(members[i] for i in places))
        parts.append(Family(places, part, *kind))
    return parts


def _by_levels(columns: Columns, part: Family, kernel: engine.Kernel) -> engine.Part:
    if part.within_groups:
        columns = columns.within_groups(part.nominal)
    plain = kernel.kernel if isinstance(kernel, Truncated) else kernel
    return part.places, level_statistics(columns, part.subsets, plain, part.nominal)


def _at(places: Ints, job: engine.Job) -> engine.Part:
    where, values = job()
    return places[where], values
