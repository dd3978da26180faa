"""Families with nominal coordinates, or with groups to compare: which part takes which route."""

from collections.abc import Mapping
from functools import cached_property, lru_cache, partial

import attrs
import numpy as np

from edfcore.base.arrays import Ints
from edfcore.engine.columns import Columns
from edfcore.engine.comparing import Across, OfGroups
from edfcore.engine.kernels import Addend, Expansion, Job, SubsetKernel
from edfcore.engine.levels import level_cost, level_statistics
from edfcore.engine.margins import Margins
from edfcore.engine.named import AnyKernel
from edfcore.engine.subsets import Subsets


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
        if kernel.compares:
            return n * subsets.width * (3 if self.compare else 10 + subsets.width / 6)
        kernel = self._possible(kernel)
        return sum(
            level_cost(n, part.subsets) if part.nominal else kernel.cost(n, part.subsets)
            for part in families(self, subsets)
        )

    def jobs(self, columns: Columns, subsets: Subsets, kernel: AnyKernel) -> list[Job]:
        """Jobs whose parts add up to T_H."""
        if kernel.compares:
            return [partial(self._across, columns, subsets, kernel)]
        kernel = self._possible(kernel)
        if not self:
            return kernel.jobs(columns, subsets)
        work: list[Job] = []
        for part in families(self, subsets):
            if not part.nominal:
                plain = kernel.jobs(columns, part.subsets)
                work += [partial(_at, part.places, job) for job in plain]
            elif expansion := part.expansion_of(kernel):
                work.append(partial(_by_levels, columns, part, expansion, self.gaps))
        return work

    def _possible(self, kernel: SubsetKernel) -> SubsetKernel:
        """With gaps, a kernel is known by its leading features alone."""
        return kernel.truncated() if self.gaps else kernel

    def _across(self, columns: Columns, subsets: Subsets, kernel: Across | OfGroups) -> Addend:
        if self.compare:
            nominal = (*self.nominal, subsets.width)
            of_columns = partial(Margins.of, columns, nominal, columns.codes(nominal))
            margins, sums = columns.kept_for("margins", of_columns)
            return slice(None), kernel.of_groups(margins, sums, subsets)
        if not kernel.whole:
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

    def expansion_of(self, kernel: SubsetKernel) -> Expansion | None:
        """The kernel as this family's tables take it, if it has anything to add up in them."""
        expansion = kernel.expansion
        return None if expansion is None else expansion.simplest(self._fewest_numeric)

    def expansions(self, kernels: Mapping[int, AnyKernel]) -> dict[Expansion, list[int]]:
        """What the tables add up for these views' kernels, each with the views that share it."""
        found: dict[Expansion, list[int]] = {}
        for view, kernel in kernels.items():
            if not kernel.compares and (expansion := self.expansion_of(kernel)):
                found.setdefault(expansion, []).append(view)
        return found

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
        part = Subsets(width + 1 if mixed.compare else width, tuple(members[i] for i in places))
        parts.append(Family(places, part, *kind))
    return parts


def _by_levels(
    columns: Columns, part: Family, expansion: Expansion, gaps: tuple[int, ...]
) -> Addend:
    if part.within_groups:
        columns = columns.within_groups(part.nominal)
    find = partial(level_statistics, columns, part.subsets, expansion, part.nominal, gaps)
    return part.places, columns.kept_for((part, expansion), find)


def _at(places: Ints, job: Job) -> Addend:
    where, values = job()
    return places[where], values
