"""Families with nominal coordinates, or with groups to compare: which part takes which route."""

from functools import cached_property, lru_cache, partial

import attrs
import numpy as np

from edfcore.base.arrays import Ints
from edfcore.engine import statistics as engine
from edfcore.engine.across import Across
from edfcore.engine.columns import Columns
from edfcore.engine.kernels import Edf
from edfcore.engine.levels import Plain, level_cost, level_statistics
from edfcore.engine.low_frequencies import Series
from edfcore.engine.margins import Margins, OfGroups
from edfcore.engine.subsets import Subsets
from edfcore.engine.truncated import Truncated

AnyKernel = engine.Kernel | Across | OfGroups


@attrs.frozen
class Mixed:
    """The `nominal` coordinates, and whether a further, last one holds groups to `compare`.

    The groups then join every subset. A subset of two or more is ranked within each group, so that
    it shows a changed dependence, and not the changes of its margins.
    """

    nominal: tuple[int, ...] = ()
    compare: bool = False
    gaps: tuple[int, ...] = ()  # the coordinates that have any
    blocks: tuple[tuple[int, ...], ...] = ()  # that the null shuffles, if some are not single

    def __bool__(self) -> bool:
        return bool(self.nominal) or self.compare

    def cost(self, n: int, subsets: Subsets, kernel: AnyKernel) -> float:
        """The work that one sample takes."""
        if isinstance(kernel, Across | OfGroups):
            return n * subsets.width * (3 if self.compare else 10 + subsets.width / 6)
        kernel = self._possible(kernel)
        return sum(
            level_cost(n, part.subsets) if part.nominal else engine.cost(n, part.subsets, kernel)
            for part in families(self, subsets)
        )

    def jobs(self, columns: Columns, subsets: Subsets, kernel: AnyKernel) -> list[engine.Job]:
        """Jobs whose parts add up to T_H."""
        if isinstance(kernel, Across | OfGroups):
            return [partial(self._across, columns, subsets, kernel)]
        kernel = self._possible(kernel)
        if not self:
            return engine.jobs(columns, subsets, kernel)
        work: list[engine.Job] = []
        for part in families(self, subsets):
            if part.nominal:
                work.append(partial(_by_levels, columns, part, kernel, self.gaps))
            else:
                plain = engine.jobs(columns, part.subsets, kernel)
                work += [partial(_at, part.places, job) for job in plain]
        return work

    def _possible(self, kernel: engine.Kernel) -> engine.Kernel:
        """With gaps, a kernel is known by its leading features alone."""
        return Truncated(kernel) if self.gaps and isinstance(kernel, Edf) else kernel

    def _across(
        self, columns: Columns, subsets: Subsets, kernel: Across | OfGroups
    ) -> engine.Addend:
        if self.compare:
            nominal = (*self.nominal, subsets.width)
            of_columns = partial(Margins.of, columns, nominal, columns.codes(nominal))
            margins, sums = columns.kept_for("margins", of_columns)
            return slice(None), margins.statistics(sums, subsets, kernel)
        if isinstance(kernel, OfGroups):
            return slice(None), np.zeros((len(columns.values), 1))
        blocks = self.blocks or [(j,) for j in range(subsets.width)]
        return slice(None), kernel.of_blocks(columns, blocks, self.nominal)[:, None]


@attrs.frozen(eq=False, slots=False)
class Family:
    """Some of the subsets, which take one route."""

    places: Ints  # among all the subsets
    subsets: Subsets
    nominal: tuple[int, ...] = ()  # none if no subset here has one
    within_groups: bool = False

    def simplest(self, kernel: engine.Kernel) -> Plain:
        """The kernel as tables take it. Views that then agree share their work."""
        if isinstance(kernel, Series) and kernel.degree <= self._fewest_numeric:
            return attrs.evolve(kernel, degree=1)
        return kernel.kernel if isinstance(kernel, Truncated) else kernel

    @cached_property
    def _fewest_numeric(self) -> int:
        return min(len(set(subset) - set(self.nominal)) for subset in self.subsets.members)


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


def _by_levels(
    columns: Columns, part: Family, kernel: engine.Kernel, gaps: tuple[int, ...]
) -> engine.Addend:
    if part.within_groups:
        columns = columns.within_groups(part.nominal)
    plain = part.simplest(kernel)
    find = partial(level_statistics, columns, part.subsets, plain, part.nominal, gaps)
    return part.places, columns.kept_for((part, plain), find)


def _at(places: Ints, job: engine.Job) -> engine.Addend:
    where, values = job()
    return places[where], values
