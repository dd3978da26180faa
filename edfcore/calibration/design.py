"""What is computed for each sample: a hypothesis's maps, then T_H for every subset and view."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

import attrs
import numpy as np

from edfcore.base.arrays import Floats
from edfcore.base.errors import EdfError
from edfcore.base.threads import Runner
from edfcore.contract.checked import CheckedHypothesis, Points
from edfcore.contract.views import View
from edfcore.engine import statistics as engine
from edfcore.engine.kernels import get_kernel
from edfcore.engine.subsets import Subsets


@attrs.frozen(eq=False)
class Design:
    """A hypothesis, with the names of its coordinates, and the subsets and views to compute."""

    hypothesis: CheckedHypothesis
    coordinates: tuple[str, ...]
    subsets: Subsets
    views: tuple[View, ...]

    def with_views(self, views: Iterable[View]) -> "Design":
        """The same design, with other views."""
        return attrs.evolve(self, views=tuple(views))

    def cost(self, n: int) -> float:
        """The work that one sample takes."""
        kernels = [get_kernel(view.kernel) for view in self._kernel_views]
        return sum(engine.cost(n, self.subsets, kernel) for kernel in kernels)

    def chunk_size(self, n: int) -> int:
        """Samples in one job: few enough to stay in the cache and let Ctrl-C through.

        Each job has its own random stream, so this must not follow the engine's tuning.
        """
        values = len(self.subsets) * len(self.views)
        limits = (2e9 / (n * n * values), 2**16 / (n * self.subsets.width), 2**18 / values, 250)
        return max(1, int(min(limits)))

    def statistics(self, samples: Floats) -> Floats:
        """T_H shaped (batch, subset, view) for (batch, n, p) samples, on this thread."""
        return self._of_points(self._points(samples))

    def null_statistics(
        self, observed: Floats, size: int, rng: np.random.Generator
    ) -> tuple[Floats, int]:
        """The same for `size` null samples, and how many more were drawn because a fit failed."""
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
        by_view = list(self._jobs(points))
        parts = runner.run([job for jobs in by_view for job in jobs], "Statistics")
        found = [engine.gather(islice(parts, len(jobs)), 1, len(self.subsets)) for jobs in by_view]
        next(parts, None)  # lets the runner finish
        return self._stacked(found, whole)

    def _points(self, samples: Floats) -> Points:
        return self.hypothesis.points(samples, self.views, self.subsets.width)

    def _of_points(self, points: Points) -> Floats:
        batch, whole = len(points[None]), self._whole_statistics(points)
        found = [
            engine.gather((job() for job in jobs), batch, len(self.subsets))
            for jobs in self._jobs(points)
        ]
        return self._stacked(found, whole)

    @property
    def _kernel_views(self) -> list[View]:
        return [view for view in self.views if view.statistic is None]

    def _whole_statistics(self, points: Points) -> dict[View, Floats]:
        views = [view for view in self.views if view.statistic is not None]
        return {view: self.hypothesis.whole_statistic(view, points) for view in views}

    def _jobs(self, points: Points) -> Iterator[list[engine.Job]]:
        """The jobs of each view with a kernel. It empties `points`, so no map is held twice."""
        names = {view.map for view in self._kernel_views}
        columns = {name: engine.to_columns(points.pop(name)) for name in names}
        points.clear()
        terms: dict[str | None, engine.Terms] = {name: {} for name in names}
        for view in self._kernel_views:
            kernel = get_kernel(view.kernel)
            yield engine.jobs(columns[view.map], self.subsets, kernel, terms=terms[view.map])

    def _stacked(self, by_kernel: list[Floats], whole: dict[View, Floats]) -> Floats:
        """Every view along the last axis. Each subset repeats a statistic of the whole sample."""
        found = dict(zip(self._kernel_views, by_kernel, strict=True))
        found |= {view: values[:, None] for view, values in whole.items()}
        statistics = np.stack(np.broadcast_arrays(*(found[view] for view in self.views)), axis=-1)
        if not np.isfinite(statistics).all():
            raise EdfError("A statistic overflowed. Pass lower orders, such as orders=[1, 2, 3].")
        return statistics
