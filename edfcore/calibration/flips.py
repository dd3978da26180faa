"""Null statistics from a random sign for each cluster of rows."""

from collections.abc import Iterable
from itertools import product

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.errors import InputError
from edfcore.calibration.design import Design
from edfcore.calibration.summed import step_for
from edfcore.contract import answers
from edfcore.contract.resampling import Resampler
from edfcore.contract.views import View
from edfcore.engine.across import Across
from edfcore.engine.columns import Columns
from edfcore.engine.cosines import Coefficients, affordable
from edfcore.engine.dependence import Scan, scan
from edfcore.engine.margins import OfGroups
from edfcore.engine.mixed import Family, families
from edfcore.engine.named import get_kernel
from edfcore.engine.subsets import Subsets
from edfcore.engine.sums import cluster_coefficients, cluster_sums, level_sums

_MOST_CLUSTERS = 256  # more are joined: they stay independent, and the law hardly changes
_FEW_CLUSTERS = 24
_MOST_VALUES = 10**8  # of one view


@attrs.frozen(eq=False)
class _Squares:
    """The cluster sums of a view whose statistics are sums of squares."""

    sums: np.ndarray  # (cluster, feature)
    starts: Ints  # where each subset's features begin

    def __call__(self, totals: Floats) -> Floats:
        return np.add.reduceat(np.square(totals, dtype=np.float64), self.starts, axis=1)


@attrs.frozen(eq=False)
class _Scans:
    """The cluster sums of a scan, which are coefficients."""

    sums: np.ndarray
    layout: Coefficients
    subsets: Subsets

    @classmethod
    def of(cls, columns: Columns, subsets: Subsets, clusters: Ints) -> "_Scans":
        count, pairs = affordable(subsets.width), subsets.pairs
        _require_room((clusters.max() + 1) * len(pairs) * count**2, subsets)
        sums = cluster_coefficients(columns, pairs, count, clusters)
        whole = columns.coefficients(subsets, count, centered=True)
        runs = np.column_stack([whole.runs[:, 1], whole.runs[:, 1:]])  # each starts at its place
        layout = attrs.evolve(whole, runs=runs, strides=(count * len(pairs), len(pairs)))
        return cls(sums.reshape(len(sums), -1), layout, subsets)

    def __call__(self, totals: Floats) -> Floats:
        out = np.zeros((len(totals), len(self.subsets)))
        coefficients = attrs.evolve(self.layout, values=totals.astype(np.float64))
        out[:, self.subsets.of_order(2)] = scan(coefficients, affordable(self.subsets.width))
        return out


def _has_sums(view: View) -> bool:
    return view.statistic is None and not isinstance(get_kernel(view.kernel), Across | OfGroups)


def _part(view: View, columns: Columns, family: Family, clusters: Ints) -> _Squares | _Scans:
    kernel, subsets = get_kernel(view.kernel), family.subsets
    assert not isinstance(kernel, Across | OfGroups)
    if isinstance(kernel, Scan):
        if 2 in subsets.sizes and not family.nominal:
            return _Scans.of(columns, subsets, clusters)
        return _Squares(np.zeros((clusters.max() + 1, len(subsets))), np.arange(len(subsets)))
    if family.nominal:
        by_subset = level_sums(columns, subsets, kernel, family.nominal, clusters)
    else:
        by_subset = cluster_sums(columns, subsets, kernel, clusters)
    sums, held = [], 0
    for each in by_subset:
        sums.append(each)
        held += each.size
        _require_room(held, subsets)
    return _Squares(np.hstack(sums), np.cumsum([0, *(each.shape[1] for each in sums[:-1])]))


def _require_room(values: int, subsets: Subsets) -> None:
    if values > _MOST_VALUES:
        raise InputError(
            f"{len(subsets):,} subsets are too many for dependent rows. Pass lower orders, or "
            "fewer columns."
        )


@attrs.frozen(eq=False)
class Flips:
    """One sample's cluster sums, from which a replicate is one matrix product for each view."""

    method = "monte_carlo"

    parts: tuple[tuple[Ints, int, _Squares | _Scans], ...]  # each with its subsets and its view
    rest: Floats  # (subset, view): the high frequencies' part of T_H, which every replicate keeps
    clusters: int
    names: list[str]  # of the views
    wanted: slice | list[int] = attrs.field(factory=lambda: slice(None))

    @classmethod
    def of(cls, design: Design, observed: Floats, resampler: Resampler) -> "Flips":
        """The sums of an (n, p) sample, whose rows lie in these clusters."""
        hypothesis, clusters = design.hypothesis, resampler.flip
        if np.shape(clusters) != (len(observed),) or not all(map(_has_sums, design.views)):
            fault = "flip needs one cluster for each row, and a kernel in every view"
            raise answers.broken(hypothesis.plugin, fault)
        clusters = np.asarray(clusters) % _MOST_CLUSTERS
        points = hypothesis.points(observed[None], design.views, design.subsets.width)
        columns = {view.map: Columns.of(points[view.map]) for view in design.views}
        # Few clusters often all get one sign, and that replicate must then tie with the data.
        precision = np.float64 if clusters.max() < _FEW_CLUSTERS else np.float32
        parts = []
        for (v, view), family in product(
            enumerate(design.views), families(design.mixed, design.subsets)
        ):
            part = _part(view, columns[view.map], family, clusters)
            parts.append((family.places, v, attrs.evolve(part, sums=part.sums.astype(precision))))
        exact = design.of_columns(columns)[0]
        flips = cls(
            tuple(parts),
            np.zeros_like(exact),
            int(clusters.max()) + 1,
            [v.name for v in design.views],
        )
        return attrs.evolve(flips, rest=exact - flips.signed(np.ones((1, flips.clusters)))[0])

    @property
    def step(self) -> int:
        """The replicates of one job."""
        return step_for(sum(part.sums.shape[1] for _, _, part in self.parts))

    @property
    def cost(self) -> int:
        """The work of one replicate."""
        return sum(part.sums.size for _, _, part in self.parts)

    @property
    def floor(self) -> float:
        """One sign for all the clusters gives the sample itself."""
        return 2.0 ** (1 - self.clusters)

    def with_views(self, views: Iterable[View]) -> "Flips":
        """The same sums for some of their views."""
        return attrs.evolve(self, wanted=[self.names.index(view.name) for view in views])

    def observed(self) -> None:
        """The engine's statistics serve."""

    def signed(self, signs: Floats) -> Floats:
        """The statistics for (replicate, cluster) signs, shaped (replicate, subset, view)."""
        found = np.tile(self.rest, (len(signs), 1, 1))
        for places, view, part in self.parts:
            found[:, places, view] += part(signs.astype(part.sums.dtype) @ part.sums)
        return found

    def __call__(self, size: int, rng: np.random.Generator) -> tuple[Floats, int]:
        """Null statistics, and no redraws."""
        return self.signed(rng.choice([-1.0, 1.0], (size, self.clusters)))[..., self.wanted], 0
