"""The null law of a test's statistics, as a calibrator sees it."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cached_property, partial
from math import ceil
from typing import TypeVar

import attrs
import numpy as np

from edfcore.base import seeding
from edfcore.base.arrays import Floats, Ints
from edfcore.base.threads import Runner
from edfcore.calibration.budget import check_resamples
from edfcore.calibration.cache import CACHE, table_key
from edfcore.calibration.null_table import NullTable, describe, libraries_behind
from edfcore.calibration.pools import Pools
from edfcore.calibration.redraws import Redraws
from edfcore.calibration.rescaled import fit_rescaled, shape_pools
from edfcore.calibration.rules import Scorer, Scores, Sums
from edfcore.contract.dependent import WithRows
from edfcore.contract.protocols import AnyHypothesis
from edfcore.contract.views import View, exactly
from edfcore.nulls.arrangements import floor_of_permutations
from edfcore.nulls.buckets.bucket_sums import Buckets
from edfcore.nulls.choice import sums_of_dependent_rows
from edfcore.nulls.design import Design
from edfcore.nulls.miniatures import passes_trial, settling_size, shrunk
from edfcore.nulls.moment_sums import Signed, sums_of_moments
from edfcore.nulls.shifts.passes import Shifts
from edfcore.nulls.shuffles import Shuffles
from edfcore.nulls.source import Summed

T = TypeVar("T")
Draw = Callable[[int, np.random.Generator], tuple[Floats, int]]  # statistics, and the redraws

_STAGE_ONE_VALUES = 2**24  # held at once
_BOTH_STAGES_VALUES = 2**22
_STAGE_TWO_VALUES = 2**26  # subsets' scores that a table keeps
_FEWEST, _FEWEST_POOLED = 99, 199  # samples that either of those, or pooling, may cut a stage to
_SLOW, _ENOUGH_IF_SLOW = 4e6, 299  # the work of one sample, and how many such stage one needs
_FOLDS = 5
_STAGE_ONE, _STAGE_TWO, _MINIATURE, _FREE, _SUMS, _FURTHER = range(1, 7)  # random streams


@attrs.frozen(eq=False)
class NullModel:
    """Simulates a test's statistics under the null. Every draw is fixed by `seed`.

    `observed` is the sample that replicates are drawn from, and `n` the rows of the real one. They
    differ for a miniature. `n_resamples` is the caller's budget.
    """

    _design: Design
    observed: Floats  # (n, p): what the hypothesis simulates from
    n: int  # rows of the real sample, which `observed` may be a miniature of
    n_resamples: int
    seed: int
    _shareable: bool  # whether the law depends on the shape alone
    _runner: Runner = attrs.field(factory=Runner)
    _redraws: Redraws = attrs.field(factory=Redraws)
    _reported: tuple[View, ...] = ()  # what the result holds, if not `views`
    _shortcut: Summed | None = None  # which stands in for permuting the rows
    most_resamples: int = 0  # that a small p-value may take, if that is more than `n_resamples`
    _tables: list[NullTable] = attrs.field(factory=list, init=False)  # `table`, once it is made

    @property
    def hypothesis(self) -> AnyHypothesis:
        """The hypothesis under test."""
        return self._design.hypothesis.plugin

    @property
    def orders(self) -> Ints:
        """The size of each subset."""
        return self._design.subsets.orders

    @property
    def views(self) -> tuple[View, ...]:
        """The views along the statistics' last axis."""
        return self._design.views

    def with_views(self, views: Iterable[View]) -> "NullModel":
        """The same model, restricted to some of its views."""
        return attrs.evolve(self, design=self._design.with_views(views), reported=())

    def settled(self) -> "NullModel":
        """A model whose null samples cost less than the sample, where one is valid; else this one.

        A null that permutes rows then works on sums of features, and any other on a miniature.
        """
        design, rng = self._design, seeding.stream(self.seed, _MINIATURE)
        if sums := Buckets.of(design, self.observed, rng, self._runner.workers) or Shifts.of(
            design, self.observed
        ):
            return attrs.evolve(self, shortcut=sums)
        size = settling_size(self.orders, self.observed.shape[1])
        # A miniature would lose a category's rare levels.
        if 5 * size >= 4 * len(self.observed) or not self.views[0].settles or design.mixed.nominal:
            return self
        whole = design.with_views(view for view in self.views if view.settles), self.observed
        small = shrunk(*whole, size, rng)
        if small is None:
            return self
        trusted = design.hypothesis.capabilities.trust_miniature
        if not trusted and not passes_trial(whole, small, self._key() if self._shareable else None):
            return self
        return attrs.evolve(self, design=small[0], observed=small[1], reported=())

    def _labels(self) -> Ints | None:
        """The hypothesis's labels of alike coordinates, with nominal ones told apart."""
        labels = self._design.hypothesis.alike(self.observed, self._design.subsets.width)
        if labels is None or not self._design.mixed.nominal:
            return labels
        levels = np.zeros_like(labels)
        for j in self._design.mixed.nominal:
            levels[j] = len(np.unique(self.observed[:, j]))
        return np.unique(levels * len(labels) + labels, return_inverse=True)[1]

    def simulate(self, size: int, stream: int = 0) -> Floats:
        """Null statistics shaped (size, subset, view). Different streams are independent."""
        return self._gathered(size, (_FREE, stream))

    def scorer(self, size: int | None = None, folds: int = 1) -> Scorer:
        """Stage one: fit the function that turns statistics into the rules' `Scores`.

        It draws `size` samples, apart from those of `simulate`: by default `n_resamples`, or fewer
        where subsets share their scales. Several `folds` make up for a small size, by
        cross-fitting, and are used anyway where the scales are many.
        """
        return self._scorer(size, folds, partial(self._gathered, key=(_STAGE_ONE,)))

    def _scorer(self, size: int | None, folds: int, simulate: Callable[[int], Floats]) -> Scorer:
        check_limits(self)
        subsets, views = self._design.subsets, len(self.views)
        labels = self._labels()
        pools = Pools.of(subsets, labels)
        sharing = np.median(pools.sizes[pools.pool_of])
        enough = max(_FEWEST_POOLED, ceil(10 * self.n_resamples / sharing))
        if labels is not None and self._cost > _SLOW:
            enough = min(enough, _ENOUGH_IF_SLOW)
        size = size or min(self.n_resamples, enough)
        most = _STAGE_ONE_VALUES // (len(subsets) * views)
        if most < min(size, _FEWEST):
            return self._scorer_in_two_passes(min(size, _FEWEST), pools)
        size, mixed = min(size, most), self._design.mixed
        fit: Callable[[Floats, Pools, tuple[View, ...], int], Scorer] = Scorer.fit
        if self._design.hypothesis.capabilities.columnwise and (mixed.compare or mixed.blocks):
            pools, fit = shape_pools(self.observed, subsets, mixed.nominal), fit_rescaled
        # How many scales a new replicate is expected to overrun.
        if views * np.sum(1 / pools.sizes) / size > 0.25 and size >= 2 * _FOLDS:
            folds = max(folds, _FOLDS)
        return fit(simulate(size), pools, self.views, folds)

    def _scorer_in_two_passes(self, size: int, pools: Pools) -> Scorer:
        """For a family too wide to hold: the scales from some subsets, and then the sums."""
        places = pools.sample(size, len(self.views))
        some = self._gathered(size, (_STAGE_ONE,), partial(np.take, indices=places, axis=1))
        sums = Sums.of(pools, self.views, pools.among(places).fit(some))
        return Scorer.of(sums, self._gathered(size, (_SUMS,), partial(_sums_of, sums)))

    def table(self) -> NullTable:
        """Both stages, from the cache if the law depends on the shape alone."""
        if self._tables:
            return self._tables[0]
        key = self._key() if self._shareable else None
        table = self._tabulate() if key is None else self._cached(key)
        self._redraws.add(2 * table.n_resamples, table.n_redrawn)
        self._tables.append(table)
        return table

    def _key(self) -> Hashable:
        simulated = self.observed.shape if self._shortcut is None else ()
        return table_key(self._design, self.n, simulated, self.n_resamples)

    def _cached(self, key: Hashable) -> NullTable:
        with CACHE.turn(key, self.seed):
            table = CACHE.get(key, self.seed)
            if table is None:
                table = self._tabulate()
                # A sampler that keeps a log or a memo has changed its own key by now.
                for each in {key, self._key()} - {None}:
                    CACHE.put(each, table)
            return table

    def _tabulate(self) -> NullTable:
        redraws = Redraws()  # the table keeps its own count, for whoever finds it in the cache
        counting = attrs.evolve(self, redraws=redraws, shortcut=self._sums)
        scorer, replicates = counting._stages()
        kept = min(self.n_resamples, max(_FEWEST, _STAGE_TWO_VALUES // len(self.orders)))
        null = Scores(
            np.empty((self.n_resamples, 3)), np.empty((kept, len(self.orders)), np.float32)
        )
        for where, scores in replicates:
            null.rule[where] = scores.rule
            null.subset[where] = scores.subset[: max(0, kept - where.start)]
        return NullTable(
            hypothesis=self.hypothesis.name,
            options=self._design.hypothesis.capabilities.options,
            n=self.n,
            p=self.observed.shape[1],
            n_simulated=len(self.observed),
            seed=self.seed,
            subsets=self._design.subsets,
            views=tuple(view.name for view in self.views),
            definition=describe(self.views),
            scorer=scorer,
            null=null,
            n_redrawn=redraws.redrawn,
            libraries=libraries_behind(self.hypothesis),
            shortcut="" if self._shortcut is None else self._shortcut.method,
        )

    def _stages(self) -> tuple[Scorer, Iterable[tuple[slice, Scores]]]:
        """Stage one, and the scores of stage two by their places."""
        size, held = self.n_resamples, []
        values = 2 * size * len(self.orders) * len(self.views)
        if not isinstance(self._shortcut, Shifts) or values > _BOTH_STAGES_VALUES:
            scorer = self.scorer()
            return scorer, self._chunks(size, (_STAGE_TWO,), scorer)

        def with_stage_two(more: int) -> Floats:  # a pass may give a whole stage, on one thread
            held.append(self._gathered(size + more, (_STAGE_TWO,)))
            return held[0][size:]

        scorer = self._scorer(None, 1, with_stage_two)
        return scorer, [(slice(0, size), scorer(held[0][:size]))]

    @property
    def _cost(self) -> float:
        """The work of one null sample."""
        return self._sums.cost if self._sums else self._design.cost(len(self.observed))

    @cached_property
    def _sums(self) -> Summed | None:
        if self._shortcut is not None:
            return self._shortcut.with_views(self.views)
        return self._moments or sums_of_dependent_rows(self._design, self.observed)

    @cached_property
    def _moments(self) -> Signed | None:
        return sums_of_moments(self._design, self._runner)

    @cached_property
    def _draw(self) -> Draw:
        quick = self._sums or Shuffles.of(self._design, self.observed)
        return quick or partial(self._design.null_statistics, self.observed)

    def _gathered(
        self, size: int, key: tuple[int, ...], then: Callable[[Floats], Floats] = np.asarray
    ) -> Floats:
        """What `then` makes of the null statistics, in one array."""
        out = np.empty(0)
        for where, part in self._chunks(size, key, then):
            if where.start == 0:
                out = np.empty((size, *part.shape[1:]))
            out[where] = part
        return out if size else np.empty((0, len(self.orders), len(self.views)))

    def _chunks(
        self, size: int, key: tuple[int, ...], then: Callable[[Floats], T]
    ) -> Iterator[tuple[slice, T]]:
        """What `then` makes of each chunk of null statistics, and the chunk's place among them."""
        step = self._sums.step if self._sums else self._design.chunk_size(len(self.observed))
        places = [slice(i, min(i + step, size)) for i in range(0, size, step)]
        job = partial(_replicates, self._draw, then)
        jobs = [
            partial(job, at.stop - at.start, (self.seed, *key, i)) for i, at in enumerate(places)
        ]
        stage = {_STAGE_ONE: 1, _SUMS: 1, _STAGE_TWO: 2}.get(key[0])
        done = self._runner.run(jobs, f"Null, stage {stage} of 2" if stage else "Null")
        for at, (found, redrawn) in zip(places, done, strict=True):
            self._redraws.add(at.stop - at.start, redrawn)
            yield at, found


def _replicates(
    draw: Draw, then: Callable[[Floats], T], size: int, key: tuple[int, ...]
) -> tuple[T, int]:
    statistics, redrawn = draw(size, seeding.stream(*key))
    return then(statistics), redrawn


def _sums_of(sums: Sums, statistics: Floats) -> Floats:
    return sums(statistics)[1]


def first_replicates(null: NullModel, scorer: Scorer) -> Floats:
    """The (replicate, rule) scores that the model's table begins with, if it has this scorer."""
    _, scores = next(null._chunks(null.n_resamples, (_STAGE_TWO,), scorer))
    return scores.rule


def further_replicates(null: NullModel, scorer: Scorer, block: int, size: int) -> Floats:
    """The (replicate, rule) scores of one block beyond the model's table."""
    return null._gathered(size, (_FURTHER, block), lambda statistics: scorer(statistics).rule)


def as_tested(null: NullModel) -> NullModel:
    """The model in the views that p-values come from. It remembers those to report."""
    design = null._design.tested(null.n, len(null.observed))
    if isinstance(null._shortcut, Shifts):  # which have the leading frequencies alone
        design = design.with_views(view for view in null.views if view.tested)
    return attrs.evolve(null, design=design, reported=tuple(map(exactly, null.views)))


def cached_seed(null: NullModel) -> int | None:
    """The seed of a table in the cache that is this model's but for its seed."""
    return CACHE.any_seed(null._key())


def reported_views(null: NullModel) -> tuple[View, ...]:
    """The views whose statistics the result holds."""
    return null._reported or tuple(map(exactly, null.views))


def known_statistics(null: NullModel, sample: Floats, views: Iterable[View]) -> Floats | None:
    """A sample's (1, subset, view) statistics, if its null has come by them on its way."""
    if isinstance(null._shortcut, Buckets) and sample is null.observed:
        return null._shortcut.reported(views)
    return null._moments.reported(views) if null._moments else None


def notes_of(null: NullModel) -> tuple[str, ...]:
    """The warnings that came with a sample's moments."""
    return null._moments.notes if null._moments else ()


def as_calibrated(null: NullModel, statistics: Floats) -> Floats:
    """The sample's (1, subset, view) statistics as its null samples have them."""
    own = null._sums.observed() if null._sums else None
    return statistics if own is None else own


def method_of(null: NullModel) -> str:
    """What a result calls the Monte Carlo calibration with this model."""
    if null._sums is not None:
        return null._sums.method
    return "monte_carlo" if len(null.observed) == null.n else "surrogate"


def floor_of(null: NullModel) -> float:
    """The least p-value that the null's outcomes allow."""
    return null._sums.floor if null._sums else floor_of_permutations(null._design, null.observed)


def stops_early(null: NullModel) -> bool:
    """Whether the rows are dependent. Groups and cosines need a full first stage, for power."""
    plugin, compares = null.hypothesis, null._design.mixed.compare
    return isinstance(plugin, WithRows) and not compares and plugin.resampler.cosines is None


def check_limits(null: NullModel) -> None:
    """Refuse a simulation that would not fit in memory, or would take hours."""
    check_resamples(null.n_resamples, null.most_resamples, null._cost)
