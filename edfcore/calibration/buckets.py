"""Null statistics of groups from the sums of buckets of rows. No null sample touches a row.

Single columns keep their pooled ranks. Larger subsets are ranked within each bucket, so changed
margins don't show in them, and a bucket's sums are the same whatever its label.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from math import prod

import attrs
import numpy as np
from scipy import sparse

from edfcore.base.arrays import Floats, Ints
from edfcore.calibration.dealing import Dealing, stratify
from edfcore.calibration.design import Design
from edfcore.calibration.summed import step_for
from edfcore.contract.views import View, kernel_of
from edfcore.engine.across import Across
from edfcore.engine.columns import Columns
from edfcore.engine.levels import Layout, layout_of
from edfcore.engine.margins import Margins, OfGroups
from edfcore.engine.mixed import Family, families

_MOST_PERMUTED = 5000  # rows that are permuted one by one
_LEAST_GAIN = 4  # rows in a bucket, on average
_BUCKETS, _FEWEST_BUCKETS = 512, 64
_USUAL_SUMS, _MOST_SUMS = 2**24, 2**27  # of all the buckets together
_SUMS_OF_A_CELL = 10

# From the groups' sums, shaped (batch, sum, group), into the (batch, subset, view) statistics.
Finish = Callable[[Floats, Floats], None]


@attrs.frozen(eq=False)
class Buckets:
    """One sample's sums by bucket, in parts that each give some of the statistics."""

    method, floor = "buckets", 0.0

    design: Design
    dealing: Dealing
    parts: tuple[tuple[Floats, Finish], ...]  # the sums are shaped (bucket, sum)
    wanted: slice | list[int] = attrs.field(factory=lambda: slice(None))  # of the design's views

    @classmethod
    def of(cls, design: Design, observed: Floats, rng: np.random.Generator) -> "Buckets | None":
        """Those of an (n, p) sample, if it is long and its null permutes the groups' labels."""
        width = design.subsets.width
        if not design.mixed.compare or len(observed) <= _MOST_PERMUTED:
            return None
        shuffled = design.hypothesis.shuffled(width)
        if shuffled is None or len(shuffled) > 1 or any(view.statistic for view in design.views):
            return None
        assert design.hypothesis.binding is not None
        codes = design.hypothesis.binding.groups_of(observed[None])[0]
        groups = np.unique(codes, return_inverse=True)[1]
        sums = _sums_of_a_bucket(design, observed)
        usual = max(_FEWEST_BUCKETS, min(_BUCKETS, _USUAL_SUMS // sums))
        strata = list(stratify(np.bincount(groups), usual))
        count = sum(sum(stratum.counts) for stratum in strata)
        if _LEAST_GAIN * count > len(observed) or count * sums > _MOST_SUMS:
            return None
        points = design.hypothesis.points(observed[None], design.views, width)
        order = _canonical_order(points[design.views[0].map][0])
        dealing = Dealing.of(groups, rng.permutation(order), strata)
        maps = dict.fromkeys(view.map for view in design.views)
        parts = (part for name in maps for part in _parts(design, name, points[name][0], dealing))
        return cls(design, dealing, tuple(parts))

    def with_views(self, views: Iterable[View]) -> "Buckets":
        """The same buckets for some of their views."""
        names = [view.name for view in self.design.views]
        return attrs.evolve(self, wanted=[names.index(view.name) for view in views])

    @property
    def step(self) -> int:
        """The replicates of one job."""
        return step_for(self.features)

    @property
    def features(self) -> int:
        """How many numbers a replicate holds."""
        return sum(sums.shape[1] for sums, _ in self.parts) * int(self.dealing.labels.max() + 1)

    @property
    def cost(self) -> int:
        """The work of one replicate."""
        return self.features + sum(sums.size for sums, _ in self.parts)

    def observed(self) -> Floats:
        """The sample's own statistics, shaped (1, subset, view)."""
        return self._labelled(self.dealing.labels[None])

    def __call__(self, size: int, rng: np.random.Generator) -> tuple[Floats, int]:
        """Null statistics, and no redraws."""
        return self._labelled(self.dealing.permuted(size, rng)), 0

    def _labelled(self, labels: Ints) -> Floats:
        size, count = len(labels), labels.max() + 1
        largest = int(np.argmax(np.bincount(labels[0])))  # whose sums are what the others leave
        samples, buckets = np.nonzero(labels != largest)
        where = samples * count + labels[samples, buckets], buckets
        adding = sparse.csr_array((np.ones(len(buckets)), where), (size * count, labels.shape[1]))
        out = np.zeros((size, len(self.design.subsets), len(self.design.views)))
        for sums, finish in self.parts:
            by_group = (adding @ sums).reshape(size, count, -1)
            by_group[:, largest] = sums.sum(axis=0) - by_group.sum(axis=1)
            finish(np.ascontiguousarray(by_group.swapaxes(1, 2)), out)
        return np.maximum(out[..., self.wanted], 0.0)


def _sums_of_a_bucket(design: Design, observed: Floats) -> int:
    """About how many there are: some for each combination of a subset's levels."""
    levels = {j: int(np.nan_to_num(observed[:, j]).max()) + 1 for j in design.mixed.nominal}
    cells = (prod(levels.get(j, 1) for j in subset) for subset in design.subsets.members)
    return _SUMS_OF_A_CELL * sum(cells)


def _canonical_order(points: Floats) -> Ints:
    """An order of the rows that does not depend on the one they came in."""
    keys, rng = np.zeros(len(points)), np.random.default_rng(0)
    for column in points.T:
        keys += rng.random() * np.nan_to_num(column, nan=-1.0)
    return np.argsort(keys)


def _parts(
    design: Design, name: str, points: Floats, dealing: Dealing
) -> Iterator[tuple[Floats, Finish]]:
    """For the views of one map, whose (n, d) points are given."""
    mixed, width = design.mixed, design.subsets.width
    places = (dealing.bucket_of + 0.5) / len(dealing.labels)  # in the cube, as points are
    values = np.vstack([points.T[:, dealing.rows], places])[None]
    pooled, nominal = Columns(values, bool(mixed.gaps)), (*mixed.nominal, width)
    codes = np.concatenate([pooled.codes(nominal)[:, :-1], dealing.bucket_of[None, None]], axis=1)
    kernels = {v: kernel_of(view) for v, view in enumerate(design.views) if view.map == name}
    across = {v: kernel for v, kernel in kernels.items() if isinstance(kernel, Across | OfGroups)}
    if across:
        margins, sums = Margins.of(pooled, nominal, codes, len(dealing.labels))
        yield sums[0].T.copy(), partial(_finish_margins, margins, design, across)
    sizes = (*(codes[0, :-1].max(axis=1, initial=0) + 1).tolist(), 1)
    for family in families(mixed, design.subsets):
        # Rows that are left over would be ranked among another number, so pairs do without them.
        dealt = np.searchsorted(dealing.bucket_of, dealing.moving) if family.within_groups else None
        columns = pooled
        if family.within_groups:
            columns = Columns(values[..., :dealt], pooled.has_gaps).within_groups(nominal)
        for v, kernel in kernels.items():
            if isinstance(kernel, Across | OfGroups):
                continue
            plain = family.simplest(kernel)
            if layout := layout_of(family.subsets, plain, nominal, sizes, mixed.gaps):
                sums = _sums(layout, columns, codes[..., :dealt], dealing, family)
                finished = layout.for_groups(dealing.labels.max() + 1)
                yield sums, partial(_finish_tables, finished, family.places, v)


def _sums(
    layout: Layout, columns: Columns, codes: Ints, dealing: Dealing, family: Family
) -> Floats:
    buckets = len(dealing.labels)
    sums = layout.for_groups(buckets).tables(columns, codes).reshape(-1, buckets).T.copy()
    if (
        family.within_groups
    ):  # the smaller the buckets, the weaker a dependence looks in their ranks
        products, counts = layout.products_and_counts()
        for part in (sums[stratum] for stratum in dealing.strata):
            means = part[:, products].sum(axis=0) / np.maximum(part[:, counts].sum(axis=0), 1)
            part[:, products] -= part[:, counts] * means
    return sums


def _finish_margins(
    margins: Margins,
    design: Design,
    kernels: dict[int, Across | OfGroups],
    sums: Floats,
    out: Floats,
) -> None:
    for v, kernel in kernels.items():
        out[..., v] = margins.statistics(sums, design.subsets, kernel)


def _finish_tables(layout: Layout, places: Ints, view: int, sums: Floats, out: Floats) -> None:
    found = np.zeros((len(sums), len(places)))
    layout.add_statistics(sums.reshape(len(sums), -1), found)
    out[:, places, view] = found
