"""What is computed for each sample: a hypothesis's maps, then T_H for every subset and view."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import attrs
import numpy as np

from edfcore.base.arrays import Floats
from edfcore.base.errors import EdfError
from edfcore.base.threads import Runner
from edfcore.contract import capabilities
from edfcore.contract.protocols import HypothesisMap, View
from edfcore.engine import statistics as engine
from edfcore.engine.kernels import get_kernel
from edfcore.engine.subsets import Subsets


@attrs.frozen(eq=False)
class Design:
    """A hypothesis, with the subsets and views to compute."""

    hypothesis: HypothesisMap
    subsets: Subsets
    views: tuple[View, ...]

    def cost(self, n: int) -> float:
        """The work that one sample takes."""
        return sum(engine.cost(n, self.subsets, get_kernel(view.kernel)) for view in self.views)

    def chunk_size(self, n: int) -> int:
        """Samples in one job: few enough to stay in the cache and let Ctrl-C through.

        Each job has its own random stream, so this must not follow the engine's tuning.
        """
        values = len(self.subsets) * len(self.views)
        limits = (2e9 / (n * n * values), 2**16 / (n * self.subsets.width), 2**18 / values, 250)
        return max(1, int(min(limits)))

    def statistics(self, samples: Floats) -> Floats:
        """T_H shaped (batch, subset, view) for (batch, n, p) samples, on this thread."""
        views = [
            engine.gather((job() for job in jobs), len(samples), len(self.subsets))
            for jobs in self._jobs(samples)
        ]
        return self._stacked(views)

    def statistics_on(self, runner: Runner, samples: Floats) -> Floats:
        """The same, spread over a runner: by samples if they are many, else within each."""
        size = self.chunk_size(samples.shape[1])
        if len(samples) > 1 or size > 1:
            chunks = [samples[i : i + size] for i in range(0, len(samples), size)]
            work = [partial(self.statistics, chunk) for chunk in chunks]
            return np.concatenate(list(runner.run(work, "Statistics")))
        by_view = list(self._jobs(samples))
        parts = runner.run([job for jobs in by_view for job in jobs], "Statistics")
        views = [engine.gather(islice(parts, len(jobs)), 1, len(self.subsets)) for jobs in by_view]
        next(parts, None)  # lets the runner finish
        return self._stacked(views)

    def _jobs(self, samples: Floats) -> Iterator[list[engine.Job]]:
        names = list(dict.fromkeys(view.map for view in self.views))
        points = capabilities.maps(self.hypothesis, samples, names, self.subsets.width)
        columns = {name: engine.to_columns(points.pop(name)) for name in names}
        terms: dict[str, dict[bool, tuple[Floats, Floats]]] = {name: {} for name in names}
        for view in self.views:
            kernel = get_kernel(view.kernel)
            yield engine.jobs(columns[view.map], self.subsets, kernel, terms=terms[view.map])

    def _stacked(self, views: list[Floats]) -> Floats:
        statistics = np.stack(views, axis=-1)
        if not np.isfinite(statistics).all():
            raise EdfError("A statistic overflowed. Pass lower orders, such as orders=[1, 2, 3].")
        return statistics
