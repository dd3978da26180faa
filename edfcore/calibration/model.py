"""The null law of a test's statistics, as a calibrator sees it."""

from collections.abc import Hashable, Iterable

import attrs

from edfcore.base import seeding
from edfcore.base.arrays import Floats, Ints
from edfcore.base.threads import Runner
from edfcore.calibration.budget import check_resamples
from edfcore.calibration.cache import CACHE, table_key
from edfcore.calibration.draws import Draws, Stream
from edfcore.calibration.null_table import NullTable
from edfcore.calibration.pvalues import Calibration
from edfcore.calibration.rules import Scorer, Scores
from edfcore.calibration.small_pvalues import extension_of
from edfcore.calibration.stages import fit_scorer, tabulate
from edfcore.contract.protocols import AnyHypothesis
from edfcore.contract.views import View
from edfcore.nulls.choice import Shortcuts, choose_source
from edfcore.nulls.redraws import Redraws
from edfcore.nulls.source import Source


@attrs.frozen(eq=False)
class NullModel:
    """Simulates a test's statistics under the null. Every draw is fixed by `seed`.

    `n_resamples` is the caller's budget, and `most_resamples` is what ``min_pvalue`` allows a small
    p-value to take. The `source` has a ``name``, a ``method`` and the ``floor`` of its outcomes.
    """

    source: Source
    n_resamples: int
    seed: int
    _shareable: bool  # whether the law depends on the shape alone
    _runner: Runner = attrs.field(factory=Runner)
    _redraws: Redraws = attrs.field(factory=Redraws)
    most_resamples: int = 0
    _tables: list[NullTable] = attrs.field(factory=list, init=False)  # `table`, once it is made

    @property
    def hypothesis(self) -> AnyHypothesis:
        """The hypothesis under test. For dependent rows, its ``simulate`` draws such rows."""
        checked = self.source.design.hypothesis
        return checked.plugin if checked.row_null is None else checked

    @property
    def observed(self) -> Floats:
        """The (n, p) sample that replicates are drawn from, which may be a miniature."""
        return self.source.sample

    @property
    def n(self) -> int:
        """The rows of the real sample."""
        return self.source.n

    @property
    def orders(self) -> Ints:
        """The size of each subset."""
        return self.source.design.subsets.orders

    @property
    def views(self) -> tuple[View, ...]:
        """The views along the statistics' last axis."""
        return self.source.design.views

    def with_views(self, views: Iterable[View]) -> "NullModel":
        """The same model, restricted to some of its views."""
        return attrs.evolve(self, source=self.source.with_views(views))

    def settled(self) -> "NullModel":
        """A model whose null samples cost less than the sample, where one is valid; else this one.

        A null that permutes rows then works on sums of features, and any other on a miniature.
        """
        if self.source.is_miniature or self.source.shortcut:
            return self
        shortcuts = Shortcuts(seeding.stream(self.seed, Stream.SHORTCUT), self._shareable)
        source = choose_source(self.source.design, self.observed, self._runner, shortcuts)
        unchanged = type(source) is type(self.source) and not source.is_miniature
        return self if unchanged else attrs.evolve(self, source=source)

    def simulate(self, size: int, stream: int = 0) -> Floats:
        """Null statistics shaped (size, subset, view). Different streams are independent."""
        return self._draws.gathered(size, (Stream.FREE, stream))

    def scorer(self, size: int | None = None, folds: int = 1) -> Scorer:
        """Stage one: fit the function that turns statistics into the rules' `Scores`.

        It draws `size` samples, apart from those of `simulate`: by default `n_resamples`, or fewer
        where subsets share their scales. Several `folds` make up for a small size, by
        cross-fitting, and are used anyway where the scales are many.
        """
        self._check_limits()
        return fit_scorer(self._draws, self.n_resamples, size, folds)

    def table(self) -> NullTable:
        """Both stages, from the cache if the law depends on the shape alone."""
        if self._tables:
            return self._tables[0]
        key = self._key() if self._shareable else None
        table = self._tabulate() if key is None else self._cached(key)
        self._redraws.add(2 * table.n_resamples, table.n_redrawn)
        self._tables.append(table)
        return table

    def refine(
        self, found: Calibration, statistics: Floats, scorer: Scorer, replicates: Scores
    ) -> Calibration:
        """Honour ``min_pvalue``: draw more null samples behind each small p-value of `found`.

        `found` holds the p-values of the `statistics` against the `replicates`, whose scores are
        those of `scorer`. Without ``min_pvalue``, it comes back as it is.
        """
        extension = extension_of(scorer, replicates)
        return extension.resolve(found, statistics, self._draws, self.most_resamples)

    @property
    def _draws(self) -> Draws:
        return Draws(self.source, self.seed, self._runner, self._redraws)

    def _check_limits(self) -> None:
        check_resamples(self.n_resamples, self.most_resamples, self.source.cost)

    def _key(self) -> Hashable:
        return table_key(self.source, self.n_resamples)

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
        self._check_limits()
        return tabulate(self._draws, self.n_resamples)
