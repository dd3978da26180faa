"""Null statistics from random weights on sums: signs for clusters, or a mix of slow cosines."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.contract import answers
from edfcore.contract.protocols import AnyHypothesis
from edfcore.contract.resampling import Resampler
from edfcore.contract.views import View
from edfcore.engine.columns import Columns
from edfcore.engine.cosines import Coefficients, affordable
from edfcore.engine.dependence import scan
from edfcore.engine.mixed import families
from edfcore.engine.named import get_kernel
from edfcore.engine.subsets import Subsets
from edfcore.engine.sums import Clustered
from edfcore.nulls.design import Design
from edfcore.nulls.source import Sampler, Source, step_for

_MOST_CLUSTERS = 256  # more are joined: they stay independent, and the law hardly changes
_FEW_CLUSTERS = 24
_STRETCHES_FOR_COSINE = 6  # in each of which it is taken as constant


@attrs.frozen(eq=False)
class Squares:
    """The cluster sums of a view whose statistics are sums of squares, or the largest square."""

    sums: np.ndarray  # (cluster + 1, feature)
    starts: Ints  # where each subset's features begin
    gather: np.ufunc = np.add

    @classmethod
    def of(cls, by_subset: Iterable[Floats]) -> "Squares":
        sums = list(by_subset)
        return cls(np.hstack(sums), np.cumsum([0, *(each.shape[1] for each in sums[:-1])]))

    def __call__(self, totals: Floats) -> Floats:
        return self.gather.reduceat(np.square(totals, dtype=np.float64), self.starts, axis=1)


@attrs.frozen(eq=False)
class _Scans:
    """The cluster sums of a scan, which are coefficients."""

    sums: np.ndarray
    layout: Coefficients
    subsets: Subsets

    @classmethod
    def of(cls, sample: Clustered, subsets: Subsets) -> "_Scans":
        count, pairs = affordable(subsets.width), subsets.pairs
        sums = sample.of_cosines(pairs, count)
        whole = sample.columns.coefficients(subsets, count, centered=True)
        runs = np.column_stack([whole.runs[:, 1], whole.runs[:, 1:]])  # each starts at its place
        layout = attrs.evolve(whole, runs=runs, strides=(count * len(pairs), len(pairs)))
        return cls(sums.reshape(len(sums), -1), layout, subsets)

    def __call__(self, totals: Floats) -> Floats:
        out = np.zeros((len(totals), len(self.subsets)))
        coefficients = attrs.evolve(self.layout, values=totals.astype(np.float64))
        out[:, self.subsets.of_order(2)] = scan(coefficients, affordable(self.subsets.width))
        return out


def _parts(
    design: Design, view: View, sample: Clustered
) -> Iterator[tuple[Ints, Squares | _Scans]]:
    """A view's sums, each with the places of its subsets. The others' statistics are 0."""
    kernel, subsets = get_kernel(view.kernel), design.subsets
    if kernel.compares:
        if kernel.whole and not kernel.needs_groups:
            sums = Squares.of(sample.across(kernel, design.mixed.nominal)).sums
            gather = np.maximum if kernel.takes_largest else np.add
            yield np.arange(len(subsets)), Squares(sums, np.zeros(1, dtype=np.intp), gather)
        return
    expansion = kernel.expansion
    for family in families(design.mixed, subsets):
        own = family.subsets
        if kernel.scans and 2 in own.sizes and not family.nominal:
            yield family.places, _Scans.of(sample, own)
        elif expansion and family.nominal:
            yield family.places, Squares.of(sample.of_levels(own, expansion, family.nominal))
        elif expansion:
            yield family.places, Squares.of(sample.of_numbers(own, expansion))


def _slow_waves(stretches: Ints, cosines: int) -> Floats:
    """A constant 1 and the cosines, orthogonal over the rows, as (cosines + 1, stretch)."""
    shares = np.bincount(stretches) / len(stretches)
    middles, roots = np.cumsum(shares) - shares / 2, np.sqrt(shares)[:, None]
    waves = np.linalg.qr(roots * np.cos(np.pi * np.outer(middles, np.arange(cosines + 1))))[0]
    return (waves / roots * np.sign(waves[0])).T


@attrs.frozen(eq=False)
class Units:
    """The clusters whose sums get signs, or the stretches of a series and its slow `waves`."""

    of_row: Ints
    waves: Floats | None

    @classmethod
    def of(cls, plugin: AnyHypothesis, resampler: Resampler, n: int) -> "Units":
        """The units of `n` rows, by the resampler's `flip` or `cosines`."""
        if resampler.cosines is not None:
            stretches = np.arange(n) * min(n, _STRETCHES_FOR_COSINE * resampler.cosines) // n
            return cls(stretches, _slow_waves(stretches, min(resampler.cosines, n - 1)))
        if resampler.flip is None or np.shape(resampler.flip) != (n,):
            raise answers.broken(plugin, "flip needs one cluster for each row")
        return cls(np.asarray(resampler.flip) % _MOST_CLUSTERS, None)

    @property
    def has_signs(self) -> bool:
        """Whether the weights are signs, and not a mix of cosines."""
        return self.waves is None

    @property
    def count(self) -> int:
        """The number of sums that get a weight."""
        return int(self.of_row.max()) + 1 if self.waves is None else len(self.waves)

    def weighed(self, sums: Floats) -> np.ndarray:
        """The sums that get a weight, from the (unit + 1, feature) ones. The last row is kept."""
        if self.waves is not None:
            sums = np.vstack([self.waves @ sums[:-1], sums[-1]])
        # Few clusters often all get one sign, and that replicate must then tie with the data.
        return sums.astype(np.float64 if self.count <= _FEW_CLUSTERS else np.float32)


@attrs.frozen(eq=False)
class WeightedSums:
    """One sample's sums, from which a replicate is one matrix product for each view.

    Clusters' sums get random signs. A series has its whole sum and its projections on slow cosines,
    which are nearly independent draws of one normal vector. So any unit mix of them is another.
    """

    units: Units
    parts: tuple[tuple[Ints, int, Squares | _Scans], ...]  # each with its subsets and its view
    rest: Floats  # (subset, view): the high frequencies' part of T_H, which every replicate keeps

    def of_sample(self) -> Floats:
        """The (1, subset, view) statistics for the weights that give the sample itself."""
        count = self.units.count
        return self.weighted(np.ones((1, count)) if self.units.has_signs else np.eye(1, count))

    def drawn(self, size: int, rng: np.random.Generator) -> Floats:
        """The (size, subset, view) statistics for random weights."""
        if self.units.has_signs:
            return self.weighted(rng.choice([-1.0, 1.0], (size, self.units.count)))
        weights = rng.standard_normal((size, self.units.count))
        return self.weighted(weights / np.linalg.norm(weights, axis=1, keepdims=True))

    def weighted(self, weights: Floats) -> Floats:
        """The (replicate, subset, view) statistics for (replicate, sum) weights."""
        found = np.tile(self.rest, (len(weights), 1, 1))
        weights = np.column_stack([weights, np.ones(len(weights))])  # for the part that is kept
        for places, view, part in self.parts:
            found[:, places, view] += part(weights.astype(part.sums.dtype) @ part.sums)
        return found


@attrs.frozen(eq=False, slots=False)
class Flips(Source):
    """Random weights on the sums of the points' features, by a resampler's `flip` or `cosines`."""

    @property
    def name(self) -> str:
        weights = "signs" if self.design.resampler.cosines is None else "cosines"
        return f"feature_{weights}"

    @property
    def step(self) -> int:
        return step_for(sum(part.sums.shape[1] for _, _, part in self.sums.parts))

    @property
    def cost(self) -> int:
        return sum(part.sums.size for _, _, part in self.sums.parts)

    @property
    def floor(self) -> float:
        """One sign for all the clusters gives the sample itself."""
        units = self.sums.units
        return 2.0 ** (1 - units.count) if units.has_signs else 0.0

    @property
    def may_stop_early(self) -> bool:
        return self.design.resampler.cosines is None

    def sampler(self) -> Sampler:
        sums = self.sums
        return lambda size, rng: (sums.drawn(size, rng), 0)

    @cached_property
    def sums(self) -> WeightedSums:
        """The sums of each unit of rows."""
        design, hypothesis = self.design, self.design.hypothesis
        units = Units.of(hypothesis.plugin, design.resampler, self.n)
        if any(view.statistic is not None for view in design.views):
            raise answers.broken(hypothesis.plugin, "flip and cosines need a kernel in every view")
        points = hypothesis.points(self.sample[None], design.views, design.subsets.width)
        gaps = bool(design.mixed.gaps)
        columns = {view.map: Columns.of(points[view.map], has_gaps=gaps) for view in design.views}
        blocks = design.mixed.blocks
        samples = {name: Clustered(each, units.of_row, blocks) for name, each in columns.items()}
        parts = tuple(
            (places, v, attrs.evolve(part, sums=units.weighed(part.sums)))
            for v, view in enumerate(design.views)
            for places, part in _parts(design, view, samples[view.map])
        )
        exact = design.of_columns(columns)[0]
        leading = WeightedSums(units, parts, np.zeros_like(exact))
        return attrs.evolve(leading, rest=exact - leading.of_sample()[0])
