"""What is computed for each sample: a hypothesis's maps, then T_H for every subset and view."""

from collections.abc import Hashable, Iterable
from functools import cached_property, partial
from itertools import islice

import attrs
import numpy as np

from edfcore.base.arrays import Floats, has_gaps
from edfcore.base.errors import EdfError
from edfcore.base.threads import Runner
from edfcore.base.wording import argument
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.checked_maps import Points
from edfcore.contract.identity import identity
from edfcore.contract.null_kind import NullKind
from edfcore.contract.resampling import Resampler
from edfcore.contract.views import View, exactly, kernel_of
from edfcore.engine import statistics as engine
from edfcore.engine.columns import Columns
from edfcore.engine.kernels import Job
from edfcore.engine.mixed import Mixed
from edfcore.engine.subsets import Subsets
from edfcore.engine.truncated import HIGHEST_ORDER

Found = dict[View, Floats]

_QUICK = 1.5e6  # the work of one exact kernel on a null sample, about a quarter of a millisecond
_USUAL_REPLICATES = 2000


@attrs.frozen(eq=False, slots=False)
class Design:
    """A hypothesis, with the names of its coordinates, and the subsets and views to compute."""

    hypothesis: CheckedHypothesis
    coordinates: tuple[str, ...]
    subsets: Subsets
    views: tuple[View, ...]
    mixed: Mixed = attrs.field(factory=Mixed)

    @cached_property
    def kind(self) -> NullKind:
        """The kind of the hypothesis's null."""
        return self.hypothesis.null_kind(self.subsets.width)

    @property
    def resampler(self) -> Resampler:
        """The resampler of a null for dependent rows, or of moments."""
        assert self.hypothesis.row_null is not None
        return self.hypothesis.row_null.resampler

    def key(self, *more: Hashable) -> Hashable:
        """A key to all that the design holds now, and to `more`. None if there is no safe one."""
        hypothesis = identity(self.hypothesis.plugin)
        if hypothesis is None:
            return None
        return hypothesis, self.subsets, self.views, self.mixed, *more

    def with_views(self, views: Iterable[View]) -> "Design":
        """The same design, with other views."""
        return attrs.evolve(self, views=tuple(views))

    def for_gaps_of(self, observed: Floats) -> "Design":
        """The design for an (n, p) sample, which may have gaps."""
        if not self.mixed.gaps and not has_gaps(observed):
            return self
        gaps = tuple(np.flatnonzero(np.isnan(observed).any(axis=0)).tolist())
        return attrs.evolve(self, mixed=attrs.evolve(self.mixed, gaps=gaps))

    def tested(self, n: int, simulated: int) -> "Design":
        """The design that p-values come from, for `n` rows and null samples of `simulated` rows."""
        views = [view for view in self.views if view.tested]
        return self.with_views(
            views if self._gains_by_truncating(n, simulated) else map(exactly, views)
        )

    def _gains_by_truncating(self, n: int, simulated: int) -> bool:
        if not any(view.truncate for view in self.views) or self.subsets.sizes[-1] > HIGHEST_ORDER:
            return False
        each, once = (engine.choose_route(rows, self.subsets).cost for rows in (simulated, n))
        # High frequencies show only in very long samples, and those cost more than their null.
        if once > _USUAL_REPLICATES * each:
            return False
        return each > _QUICK or self._scans  # a scan has the coefficients at hand

    def cost(self, n: int) -> float:
        """The work that one sample takes."""
        return sum(self.mixed.cost(n, self.subsets, kernel_of(view)) for view in self._kernel_views)

    def chunk_size(self, n: int) -> int:
        """Samples in one job: few enough to stay in the cache and let Ctrl-C through.

        Each job has its own random stream, so this must not follow the engine's tuning.
        """
        values = len(self.subsets) * len(self.views)
        width = self.subsets.width
        if self._pairwise:
            limits = (2e9 / (n * n * values), 2**16 / (n * width))
        else:
            limits = (2**15 / width**2, 2**17 / (n * width))
        return max(1, int(min(*limits, 2**18 / values, 250)))

    def statistics(self, samples: Floats) -> Floats:
        """T_H shaped (batch, subset, view) for (batch, n, p) samples, on this thread."""
        return self._of_points(self._points(samples))

    def null_statistics(
        self, observed: Floats, size: int, rng: np.random.Generator
    ) -> tuple[Floats, int]:
        """T_H for `size` null samples, and how many more were drawn because a fit failed."""
        width = self.subsets.width
        points, redrawn = self.hypothesis.null_points(observed, size, rng, self.views, width)
        return self._of_points(points), redrawn

    def statistics_on(self, runner: Runner, samples: Floats) -> Floats:
        """T_H, spread over a runner: by samples if they are many, else within each."""
        size = self.chunk_size(samples.shape[1])
        if len(samples) > 1 or size > 1:
            chunks = [samples[i : i + size] for i in range(0, len(samples), size)]
            work = [partial(self.statistics, chunk) for chunk in chunks]
            return np.concatenate(list(runner.run(work, "Statistics")))
        points = self._points(samples)
        whole = self._whole_statistics(points)
        by_view = self._jobs(self._columns(points))
        parts = runner.run([job for jobs in by_view.values() for job in jobs], "Statistics")
        found = {
            view: engine.gather(islice(parts, len(jobs)), 1, len(self.subsets))
            for view, jobs in by_view.items()
        }
        next(parts, None)  # lets the runner finish
        return self._stacked(found, whole)

    def of_columns(self, columns: dict[str, Columns], whole: Found | None = None) -> Floats:
        """T_H from each map's columns, on this thread, beside any statistics of the whole."""
        batch = len(next(iter(columns.values())).values)
        found = {
            view: engine.gather((job() for job in jobs), batch, len(self.subsets))
            for view, jobs in self._jobs(columns).items()
        }
        return self._stacked(found, whole or {})

    def with_groups(self, points: Floats, samples: Floats) -> Floats:
        """The (batch, n, d) points, and after them the samples' groups, if those are compared."""
        if not self.mixed.compare:
            return points
        assert self.hypothesis.binding is not None
        groups = self.hypothesis.binding.groups_of(samples)
        return np.concatenate([points.swapaxes(1, 2), groups[:, None]], axis=1).swapaxes(1, 2)

    def _points(self, samples: Floats) -> Points:
        return self.hypothesis.points(samples, self.views, self.subsets.width)

    def _of_points(self, points: Points) -> Floats:
        whole = self._whole_statistics(points)
        return self.of_columns(self._columns(points), whole)

    @cached_property
    def _kernel_views(self) -> list[View]:
        """A scan comes first, since its coefficients include those of the others."""
        views = [view for view in self.views if view.statistic is None]
        return sorted(views, key=lambda view: not kernel_of(view).scans)

    @property
    def _scans(self) -> bool:
        return kernel_of(self._kernel_views[0]).scans

    @property
    def _pairwise(self) -> bool:
        exact = any(kernel_of(view).exact for view in self._kernel_views)
        return exact and not self.mixed.compare and not self.mixed.gaps

    def _whole_statistics(self, points: Points) -> Found:
        views = [view for view in self.views if view.statistic is not None]
        return {view: self.hypothesis.whole_statistic(view, points) for view in views}

    def _columns(self, points: Points) -> dict[str, Columns]:
        """The maps that the kernels use. It empties `points`, so that none is held twice."""
        names = {view.map for view in self._kernel_views}
        of = partial(Columns.of, has_gaps=bool(self.mixed.gaps))
        columns = {name: of(self.with_groups(points.pop(name), points[None])) for name in names}
        points.clear()
        return columns

    def _jobs(self, columns: dict[str, Columns]) -> dict[View, list[Job]]:
        return {
            view: self.mixed.jobs(columns[view.map], self.subsets, kernel_of(view))
            for view in self._kernel_views
        }

    def _stacked(self, by_kernel: Found, whole: Found) -> Floats:
        """Every view along the last axis. Each subset repeats a statistic of the whole sample."""
        found = by_kernel | {view: values[:, None] for view, values in whole.items()}
        statistics = np.stack(np.broadcast_arrays(*(found[view] for view in self.views)), axis=-1)
        if not np.isfinite(statistics).all():
            raise EdfError(
                "A statistic overflowed. Pass lower orders, such as "
                + argument("orders", [1, 2, 3])
                + "."
            )
        return statistics
