"""Null statistics from shuffling the points themselves, which spares mapping each replicate."""

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.compiling import compiled
from edfcore.calibration.design import Design
from edfcore.engine.columns import Columns


@attrs.frozen(eq=False)
class Shuffles:
    """One sample's columns and their normal scores, sorted, so that its rows' order is lost."""

    design: Design
    group_of: Ints  # (coordinate,)
    values: dict[str, Floats]  # (coordinate, n), for each map
    scores: dict[str, Floats]

    @classmethod
    def of(cls, design: Design, observed: Floats) -> "Shuffles | None":
        """The shuffles of an (n, p) sample, if they are its null and every view has a kernel."""
        width = design.subsets.width
        groups = design.hypothesis.shuffled(width)
        if groups is None or any(view.statistic for view in design.views):
            return None
        points = design.hypothesis.points(observed[None], design.views, width)
        values = {name: found[0].T.copy() for name, found in points.items() if name is not None}
        group_of = np.empty(width, dtype=np.intp)
        for g, group in enumerate(groups):
            group_of[group] = g
            order = np.lexsort(np.vstack([columns[group] for columns in values.values()]))
            for columns in values.values():
                columns[group] = columns[group][:, order]
        scores = {name: Columns(found[None]).normal_scores()[0] for name, found in values.items()}
        return cls(design, group_of, values, scores)

    def __call__(self, size: int, rng: np.random.Generator) -> tuple[Floats, int]:
        """Null statistics, and no redraws."""
        width, n = next(iter(self.values.values())).shape
        places = np.empty((size, width, n), dtype=np.intp)
        _shuffled_places(rng.random((size, self.group_of.max(), n)), self.group_of, places)
        columns = {
            name: Columns(
                values.take(places, mode="clip"),
                known_scores=self.scores[name].take(places, mode="clip"),
            )
            for name, values in self.values.items()
        }
        return self.design.of_columns(columns), 0


@compiled
def _shuffled_places(uniform: Floats, group_of: Ints, out: Ints) -> None:
    """Places in a flat (coordinate, n) array, by Fisher and Yates's shuffle of each group.

    Only the groups' orders relative to each other matter, so the first stays as it is.
    """
    batch, width, n = out.shape
    orders = np.empty((uniform.shape[1] + 1, n), dtype=np.intp)
    for sample in range(batch):
        for g in range(len(orders)):
            for i in range(n):
                other = np.uintp(uniform[sample, g - 1, i] * (i + 1)) if g else np.uintp(i)
                orders[g, i] = orders[g, other]
                orders[g, other] = i
        for j in range(width):
            for i in range(n):
                out[sample, j, i] = orders[group_of[j], i] + j * n
