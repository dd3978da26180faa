"""Null statistics from a random sign for each cluster of rows."""

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.errors import InputError
from edfcore.calibration.design import Design
from edfcore.contract import answers
from edfcore.contract.dependent import WithRows
from edfcore.engine.kernels import get_kernel
from edfcore.engine.sums import cluster_sums

_MOST_CLUSTERS = 256  # more are joined: they stay independent, and the law hardly changes
_FEW_CLUSTERS = 24
_MOST_VALUES = 4 * 10**8


def flipped_clusters(design: Design) -> Ints | None:
    """Each row's cluster, if the design's null is one of flips."""
    plugin = design.hypothesis.plugin
    return plugin.resampler.flip if isinstance(plugin, WithRows) else None


@attrs.frozen(eq=False)
class Flips:
    """One sample's cluster sums, from which a replicate is a single matrix product."""

    sums: np.ndarray  # (cluster, feature)
    starts: Ints  # where the features of each view's subsets begin
    rest: Floats  # (subset, view): the high frequencies' part of T_H, which every replicate keeps

    @classmethod
    def of(cls, design: Design, observed: Floats, clusters: Ints) -> "Flips":
        """The sums of an (n, p) sample, whose rows lie in these clusters."""
        hypothesis = design.hypothesis
        if np.shape(clusters) != (len(observed),) or any(view.statistic for view in design.views):
            fault = "flip needs one cluster for each row, and a kernel in every view"
            raise answers.broken(hypothesis.plugin, fault)
        clusters = np.asarray(clusters) % _MOST_CLUSTERS
        points = hypothesis.points(observed[None], design.views, design.subsets.width)
        # Few clusters often all get one sign, and that replicate must then tie with the data.
        precision = np.float64 if clusters.max() < _FEW_CLUSTERS else np.float32
        parts, held = [], 0
        for view in design.views:
            columns, kernel = points[view.map][0].T, get_kernel(view.kernel)
            for part in cluster_sums(columns, design.subsets, kernel, clusters):
                parts.append(part.astype(precision))
                held += part.size
                if held > _MOST_VALUES:
                    raise InputError(
                        f"{len(design.subsets):,} subsets are too many for dependent rows. Pass "
                        "lower orders, or fewer columns."
                    )
        starts = np.cumsum([0, *(part.shape[1] for part in parts[:-1])])
        exact = design.statistics(observed[None])[0]
        flips = cls(np.hstack(parts), starts, np.zeros_like(exact))
        return attrs.evolve(flips, rest=exact - flips.signed(np.ones((1, len(flips.sums))))[0])

    def signed(self, signs: Floats) -> Floats:
        """The statistics for (replicate, cluster) signs, shaped (replicate, subset, view)."""
        totals = signs.astype(self.sums.dtype) @ self.sums
        squares = np.add.reduceat(np.square(totals, dtype=np.float64), self.starts, axis=1)
        return squares.reshape(len(signs), -1, len(self.rest)).swapaxes(1, 2) + self.rest

    def __call__(self, size: int, rng: np.random.Generator) -> tuple[Floats, int]:
        """Null statistics, and no redraws."""
        return self.signed(rng.choice([-1.0, 1.0], (size, len(self.sums)))), 0
