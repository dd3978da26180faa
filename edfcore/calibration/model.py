"""The null law of a test's statistics, as a calibrator sees it."""

import hashlib
import json
import pickle
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial
from io import BytesIO
from math import ceil, sqrt
from typing import Any

import attrs
import numpy as np

from edfcore.base import seeding
from edfcore.base.arrays import Floats, Ints
from edfcore.base.errors import InputError
from edfcore.base.threads import Runner
from edfcore.calibration.design import Design
from edfcore.calibration.rules import Scorer, Scores
from edfcore.calibration.tables import CACHE, NullTable
from edfcore.contract import capabilities
from edfcore.contract.protocols import HypothesisMap, View
from edfcore.engine.statistics import check_work

MAX_NULL_VALUES = 10**9
_STAGE_ONE_VALUES = 2**24  # a wide family gets a shorter stage one, which bounds its memory
_STAGE_ONE, _STAGE_TWO, _MINIATURE, _FREE = range(1, 5)  # random streams


@attrs.frozen(eq=False)
class NullModel:
    """Simulates a test's statistics under the null. Every draw is fixed by `seed`."""

    _design: Design
    observed: Floats  # (n, p): what the hypothesis simulates from
    n: int  # rows of the real sample, which `observed` may be a miniature of
    n_resamples: int
    seed: int
    _shareable: bool  # whether the law depends on the shape alone
    _runner: Runner = attrs.field(factory=Runner)

    @property
    def hypothesis(self) -> HypothesisMap:
        """The hypothesis under test."""
        return self._design.hypothesis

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
        return attrs.evolve(self, design=attrs.evolve(self._design, views=tuple(views)))

    def settled(self) -> "NullModel":
        """A model that simulates a miniature of the sample, where that is valid; else this one."""
        size = settling_size(self.orders, self.observed.shape[1])
        if 5 * size >= 4 * len(self.observed) or not self.views[0].settles:
            return self
        rng = seeding.stream(self.seed, _MINIATURE)
        small = capabilities.miniature(self.hypothesis, self.observed, size, rng)
        if small is None or len(small) >= len(self.observed):
            return self
        return attrs.evolve(self, observed=small).with_views(v for v in self.views if v.settles)

    def simulate(self, size: int, stream: int = 0) -> Floats:
        """Null statistics shaped (size, subset, view). Different streams are independent."""
        return self._statistics(size, (_FREE, stream))

    def scorer(self, size: int | None = None) -> Scorer:
        """Stage one: fit the function that turns statistics into the rules' `Scores`.

        It draws `size` samples, by default `n_resamples`, apart from those of `simulate`.
        """
        self._check_limits()
        most = max(99, _STAGE_ONE_VALUES // (len(self.orders) * len(self.views)))
        null = self._statistics(min(size or self.n_resamples, most), (_STAGE_ONE,))
        return Scorer.fit(null, self.orders, self.views)

    def table(self) -> NullTable:
        """Both stages, from the cache if the law depends on the shape alone."""
        key = self._key()
        if key is None:
            return self._tabulate()
        with CACHE.turn(key, self.seed):
            table = CACHE.get(key, self.seed)
            if table is None:
                table = self._tabulate()
                CACHE.put(key, table)
        return table

    def _cached_seed(self) -> int | None:
        key = self._key()
        return None if key is None else CACHE.any_seed(key)

    def _key(self) -> Hashable | None:
        state = _state(self.hypothesis) if self._shareable else None
        if state is None:
            return None
        shape = (self.n, self.observed.shape, self.n_resamples)
        return type(self.hypothesis), state, self._design.subsets, self.views, shape

    def _tabulate(self) -> NullTable:
        scorer = self.scorer()
        null = Scores(
            np.empty((self.n_resamples, 3)),
            np.empty((self.n_resamples, len(self.orders)), dtype=np.float32, order="F"),
        )
        for where, scores in self._chunks(self.n_resamples, (_STAGE_TWO,), scorer):
            null.rule[where], null.subset[where] = scores.rule, scores.subset
        return NullTable(
            hypothesis=self.hypothesis.name,
            options=capabilities.options(self.hypothesis),
            n=self.n,
            p=self.observed.shape[1],
            n_simulated=len(self.observed),
            seed=self.seed,
            subsets=self._design.subsets,
            views=tuple(view.name for view in self.views),
            definition=describe(self.views),
            scorer=scorer,
            null=null,
        )

    def _check_limits(self) -> None:
        values = self.n_resamples * len(self.orders)
        if values > MAX_NULL_VALUES:
            raise InputError(
                f"{self.n_resamples:,} resamples of {len(self.orders):,} subsets are too many to "
                f"hold: the limit is {MAX_NULL_VALUES:,} values. Pass fewer n_resamples or lower "
                "orders."
            )
        check_work(
            2 * self.n_resamples * self._design.cost(len(self.observed)),
            "Pass lower orders, such as orders=[1, 2] or orders=[2], or fewer n_resamples, or use "
            'calibrator="auto" or "asymptotic" if the hypothesis allows it.',
        )

    def _statistics(self, size: int, key: tuple[int, ...]) -> Floats:
        out = np.empty((size, len(self.orders), len(self.views)))
        for where, statistics in self._chunks(size, key, None):
            out[where] = statistics
        return out

    def _chunks(
        self, size: int, key: tuple[int, ...], then: Scorer | None
    ) -> Iterator[tuple[slice, Any]]:
        step = self._design.chunk_size(len(self.observed))
        places = [slice(i, min(i + step, size)) for i in range(0, size, step)]
        jobs: list[Callable[[], Any]] = [
            partial(
                _replicates, self._design, self.observed, at.stop - at.start,
                (self.seed, *key, i), then,
            )
            for i, at in enumerate(places)
        ]  # fmt: skip
        label = {_STAGE_ONE: "Null, stage 1 of 2", _STAGE_TWO: "Null, stage 2 of 2"}
        return zip(places, self._runner.run(jobs, label.get(key[0], "Null")), strict=True)


def _replicates(
    design: Design, observed: Floats, size: int, key: tuple[int, ...], then: Scorer | None
) -> Floats | Scores:
    samples = capabilities.simulate(design.hypothesis, observed, size, seeding.stream(*key))
    statistics = design.statistics(samples)
    return statistics if then is None else then(statistics)


def settling_size(orders: Ints, p: int) -> int:
    """The sample size from which the statistics' joint null law is taken to stay the same.

    A sum over K subsets magnifies each one's O(1/n) bias by √K, estimated parameters add a bias
    that grows with p, and high orders have heavy tails until n is large.
    """
    return ceil(max(400, 40 * sqrt(len(orders)), 40 * p, 400 * 3.0 ** (int(orders[-1]) - 3)))


def describe(views: Iterable[View]) -> str:
    """Text that differs whenever the views do.

    Saved tables hold it, so it leaves out fields at their defaults: a new field changes nothing.
    """
    changed = [attrs.asdict(view, filter=lambda f, value: value != f.default) for view in views]
    return json.dumps(changed, sort_keys=True, default=str)


def _state(hypothesis: Any) -> Hashable | None:
    """A key to everything the hypothesis holds now, or None if there is no safe one."""

    class Pickler(pickle.Pickler):
        def persistent_id(self, item: Any) -> str | None:
            # The class is a key of its own. One from a script has no name to pickle on a worker.
            return "class" if item is type(hypothesis) else None

    try:
        state = BytesIO()
        Pickler(state).dump(hypothesis)
        return hashlib.sha256(state.getvalue()).digest()
    except (pickle.PicklingError, AttributeError, TypeError):
        # Closures don't pickle. The object itself is a key while it is unchanged.
        try:
            hash(hypothesis)
        except TypeError:
            return None
        return hypothesis, capabilities.options(hypothesis)
