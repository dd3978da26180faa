"""The statistics of a hypothesis of moments, and their null, from each unit's sums of the terms."""

from collections.abc import Iterable
from functools import partial
from typing import cast

import attrs
import numpy as np
from scipy import sparse

from edfcore.base.arrays import Floats
from edfcore.base.threads import Runner
from edfcore.contract.conditions import WithMoments
from edfcore.contract.views import View
from edfcore.nulls.design import Design
from edfcore.nulls.flips import Flips, Squares, Units


@attrs.frozen(eq=False)
class Signed(Flips):
    """Flips whose sums are all that there is of the statistics."""

    notes: tuple[str, ...] = ()

    def observed(self) -> Floats:
        """The sample's (1, subset, view) statistics."""
        return self.signed(self.as_observed)[..., self.wanted]

    def reported(self, views: Iterable[View]) -> Floats:
        """The same in these views."""
        return self.signed(self.as_observed)[..., [self.names.index(v.name) for v in views]]


def sums_of_moments(design: Design, runner: Runner) -> Signed | None:
    """Those of the sample that the hypothesis is bound to, if it has moments."""
    plugin = design.hypothesis.plugin
    if not isinstance(plugin, WithMoments):
        return None
    if design.subsets not in plugin.kept:
        plugin.kept[design.subsets] = _summed(plugin, design, runner)
    return cast(Signed, plugin.kept[design.subsets]).with_views(design.views)


def _summed(plugin: WithMoments, design: Design, runner: Runner) -> Signed:
    n, names = len(plugin.of.table.values), [view.name for view in plugin.views]
    units = Units.of(plugin, plugin.resampler, n)
    places = units.of_row, np.arange(n)
    adding = sparse.csc_array((np.full(n, n**-0.5), places), (units.of_row.max() + 2, n))
    nothing = np.zeros((n, 1))

    def of_subset(subset: tuple[int, ...]) -> tuple[list[np.ndarray], Iterable[str]]:
        moments = plugin.of(subset)
        sums = [units.weighed(adding @ moments.terms.get(name, nothing)) for name in names]
        return sums, moments.notes

    jobs = [partial(of_subset, subset) for subset in design.subsets.members]
    sums, notes = zip(*runner.run(jobs, "Statistics"), strict=True)
    everywhere = np.arange(len(design.subsets))
    parts = tuple(
        (everywhere, v, Squares.of(by_subset, design.subsets))
        for v, by_subset in enumerate(zip(*sums, strict=True))
    )
    rest = np.zeros((len(design.subsets), len(names)))
    said = tuple(dict.fromkeys(note for own in notes for note in own))
    return Signed(parts, rest, units.count, units.waves is not None, names, notes=said)
