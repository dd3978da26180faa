"""Null statistics from shuffling the points themselves, which spares mapping each replicate."""

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.compiling import compiled
from edfcore.engine.columns import Columns
from edfcore.nulls.design import Design


@attrs.frozen(eq=False)
class Shuffles:
    """One sample's columns and their normal scores, sorted, so that its rows' order is lost."""

    design: Design
    group_of: Ints  # (coordinate,)
    values: dict[str, Floats]  # (coordinate, n), for each map
    scores: dict[str, Floats]
    orders: dict[str, dict[int, Ints]]  # that sort the first group's columns, which never move
    shared: dict[str, dict[str, object]]  # what the engine derives that no shuffle changes

    @classmethod
    def of(cls, design: Design, observed: Floats) -> "Shuffles | None":
        """The shuffles of an (n, p) sample, if its points move, and every view has a kernel."""
        width = design.subsets.width
        if not design.kind.points_move or any(view.statistic for view in design.views):
            return None
        if design.mixed.gaps and not design.mixed.compare:  # the gaps stay, and the values move
            return None
        points = design.hypothesis.points(observed[None], design.views, width)
        values = {
            name: design.with_groups(found, observed[None])[0].T.copy()
            for name, found in points.items()
            if name is not None
        }
        groups = list(map(list, design.kind.blocks))
        if design.mixed.compare:
            groups.append([width])  # the labels are shuffled on their own
        group_of = np.empty(sum(map(len, groups)), dtype=np.intp)
        for g, group in enumerate(groups):
            group_of[group] = g
            order = np.lexsort(np.vstack([columns[group] for columns in values.values()]))
            for columns in values.values():
                columns[group] = columns[group][:, order]
        scores = {name: Columns(found[None]).normal_scores()[0] for name, found in values.items()}
        still = groups[0] if design.mixed.compare else []
        orders = {name: {j: np.argsort(found[j]) for j in still} for name, found in values.items()}
        return cls(design, group_of, values, scores, orders, {name: {} for name in values})

    def __call__(self, size: int, rng: np.random.Generator) -> tuple[Floats, int]:
        """Null statistics, and no redraws."""
        n = next(iter(self.values.values())).shape[1]
        # Only the groups' orders relative to each other matter, so the first stays as it is.
        uniform = rng.random((size, self.group_of.max(), n))
        columns = {}
        for name, values in self.values.items():
            shuffled, scores = np.empty((2, size, *values.shape))
            _shuffle(uniform, self.group_of, values, self.scores[name], shuffled, scores)
            columns[name] = Columns(
                shuffled,
                bool(self.design.mixed.gaps),
                known_scores=scores,
                still=self.orders[name],
                shared=self.shared[name],
            )
        return self.design.of_columns(columns), 0


@compiled
def _shuffle(
    uniform: Floats, group_of: Ints, values: Floats, scores: Floats, out: Floats, out_scores: Floats
) -> None:
    """Fisher and Yates's shuffle of each group but the first."""
    batch, width, n = out.shape
    order = np.empty(n, dtype=np.uint32)
    for sample in range(batch):
        for j in range(width):
            group = group_of[j]
            for i in range(n if j == 0 or group != group_of[j - 1] else 0):
                other = np.uintp(uniform[sample, group - 1, i] * (i + 1)) if group else np.uintp(i)
                order[i] = order[other]
                order[other] = i
            for i in range(n):
                out[sample, j, i], out_scores[sample, j, i] = (
                    values[j, order[i]],
                    scores[j, order[i]],
                )
