"""Null statistics of groups whose rows are dependent, from a random mix of their contrasts."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Protocol

import attrs
import numpy as np

from edfcore.base.arrays import Floats
from edfcore.contract import answers
from edfcore.contract.resampling import Resampler
from edfcore.nulls.contrasts.group_sums import Cells, GroupSums, parts_of
from edfcore.nulls.contrasts.random_weights import Rotations, Signs
from edfcore.nulls.design import Design
from edfcore.nulls.source import Sampler, Source, step_for

_LEAST_ZOOM, _ROOM = 30, 8  # the second is how many times its own size a count may move
_MOST_ROWS = 1e12  # beyond which a likelihood ratio drowns in rounding errors
_NOTHING = 1e-9
_TRIALS = 200  # from which two nulls' means are compared
_UNEQUAL = 1.5  # a ratio of such means, or of groups' sizes, that matters


class Mix(Protocol):
    """How rows are parted into cells, and how null samples come from those."""

    @property
    def cells(self) -> Cells:
        """The rows' cells."""

    @property
    def floor(self) -> float:
        """The least p-value that its outcomes allow."""

    def basis(self, part: GroupSums) -> Floats:
        """What a part's null samples are mixed from."""

    def draw(
        self, bases: Iterable[Floats], size: int, rng: np.random.Generator
    ) -> Iterator[Floats]:
        """For each part, the groups' excess in the same null samples: (size, sum, group)."""


@attrs.frozen(eq=False, slots=False)
class Contrasts(Source):
    """Random signs for clusters, or rotations for series, of the differences between groups."""

    @property
    def name(self) -> str:
        return "contrast_signs" if self.design.resampler.cosines is None else "contrast_rotations"

    @property
    def step(self) -> int:
        return self._forms.step

    @property
    def cost(self) -> int:
        forms = self._forms
        return sum(basis.size for basis in forms.bases) + sum(p.excess.size for p in forms.parts)

    @property
    def floor(self) -> float:
        return self._forms.mix.floor

    def sampler(self) -> Sampler:
        return self._forms

    def comparable(self, statistics: Floats) -> Floats:
        return self._forms.of_sample()

    @cached_property
    def _forms(self) -> "QuadraticForms":
        return QuadraticForms.of(self.design, self.sample, self.design.resampler)


@attrs.frozen(eq=False, slots=False)
class QuadraticForms:
    """One sample's sums. Each statistic is taken as its quadratic form in the groups' excess."""

    design: Design
    mix: Mix
    parts: tuple[GroupSums, ...]
    bases: tuple[Floats, ...]
    lift: Floats | float = 1.0  # (subset, view): a factor on the null statistics

    @classmethod
    def of(cls, design: Design, observed: Floats, resampler: Resampler) -> "QuadraticForms":
        """The sums of an (n, p) sample whose rows are a series in each group, or in clusters."""
        hypothesis, clusters = design.hypothesis, resampler.flip
        if any(view.statistic for view in design.views):
            raise answers.broken(hypothesis.plugin, "flip and cosines need a kernel in every view")
        if clusters is not None and np.shape(clusters) != (len(observed),):
            raise answers.broken(hypothesis.plugin, "flip needs one cluster for each row")
        assert hypothesis.binding is not None
        groups = np.unique(hypothesis.binding.groups_of(observed[None])[0], return_inverse=True)[1]
        mix: Mix
        if resampler.cosines is not None:
            mix = Rotations.of(groups, resampler.cosines)
        else:
            mix = Signs.of(groups, np.asarray(clusters))
        parts = tuple(parts_of(design, observed, mix.cells))
        found = cls(design, mix, parts, tuple(map(mix.basis, parts)))
        return attrs.evolve(found, lift=found._lift(mix)) if isinstance(mix, Signs) else found

    @property
    def step(self) -> int:
        """The replicates of one job."""
        return step_for(sum(part.excess.size for part in self.parts))

    def of_sample(self) -> Floats:
        """The sample's own statistics, shaped (1, subset, view)."""
        return self._statistics((part.excess[None] for part in self.parts), 1)

    def __call__(self, size: int, rng: np.random.Generator) -> tuple[Floats, int]:
        """Null statistics, and no redraws."""
        return self._statistics(self.mix.draw(self.bases, size, rng), size) * self.lift, 0

    def _lift(self, signs: Signs) -> Floats:
        """A small group may lack a rare value by chance, and its clusters then seem not to vary.

        So no statistic's null may be far narrower than if all groups' cells varied alike.
        """
        if self._shares.max() < _UNEQUAL * self._shares.min():
            return np.ones(())
        means = []
        for pooled in (False, True):
            rng, total = np.random.default_rng(0), np.zeros(())
            for start in range(0, _TRIALS, self.step):
                size = min(self.step, _TRIALS - start)
                drawn = signs.of_cells(self.parts, size, rng, pooled=pooled)
                total = total + self._statistics(drawn, size).sum(axis=0)
            means.append(total)
        own, alike = means
        return np.divide(alike, own, np.ones_like(own), where=(own > 0) & (alike > _UNEQUAL * own))

    @cached_property
    def _shares(self) -> Floats:
        return self.mix.cells.sizes.sum(axis=0) / len(self.mix.cells.groups)

    def _statistics(self, excesses: Iterable[Floats], size: int) -> Floats:
        """A mix may make a count negative. In a sample of zoom² times the rows it does not.

        With zoom times the excess, that sample has the same quadratic forms.
        """
        most = np.sqrt(_MOST_ROWS / len(self.mix.cells.groups))
        zoom = min(max(_LEAST_ZOOM, _ROOM / self._shares.min()), most)
        out = np.zeros((1 + size, len(self.design.subsets), len(self.design.views)))
        for part, excess in zip(self.parts, excesses, strict=True):
            sums = np.tile(zoom**2 * np.outer(part.total, self._shares), (1 + size, 1, 1))
            sums[1:] += zoom * excess
            part.finish(sums, out)
        found = out[1:] - out[0]  # the first has no excess, and holds only rounding errors
        return np.where(found > _NOTHING, found, 0.0)
