"""The m, s and adaptive rules, and stage two's comparison of them with their null values."""

from collections.abc import Sequence

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.calibration.pvalues import Calibration
from edfcore.calibration.scale import Scale
from edfcore.contract.views import View

SMALLEST_PVALUE = 1e-300
_SHARE_OF_M = 0.1  # in the adaptive rule, whose sums would drown one subset among many
_TIE = 1e-6  # scores this close are equal; wide enough for null scores kept as float32


@attrs.frozen(eq=False)
class Scores:
    """Evidence, larger for stronger: `rule` is (batch, rule) and `subset` is (batch, subset)."""

    rule: Floats
    subset: Floats

    @classmethod
    def concatenate(cls, parts: Sequence["Scores"]) -> "Scores":
        """Join batches."""
        return cls(
            np.concatenate([p.rule for p in parts]), np.concatenate([p.subset for p in parts])
        )

    def reaches(self, observed: Floats) -> Mask:
        """Where these rule scores are as extreme as `observed` ones, near-ties included."""
        return self.rule >= lowered(observed)

    def calibrate(self, observed: "Scores") -> Calibration:
        """Monte Carlo p-values of `observed`, taking these scores for the null replicates."""
        size = len(self.rule)
        null = np.sort(self.rule, axis=0)

        def pvalue(rule: int, scores: Floats) -> Floats:
            return (1 + size - np.searchsorted(null[:, rule], lowered(scores))) / (size + 1)

        subset = np.empty(observed.subset.shape)
        for j in range(observed.subset.shape[1]):
            subset[:, j] = _continuous(np.sort(self.subset[:, j]), observed.subset[:, j])
        return Calibration(
            pvalue=np.stack([pvalue(k, scores) for k, scores in enumerate(observed.rule.T)], 1),
            subset_pvalue=subset,
            adjusted_pvalue=pvalue(0, observed.subset),
        )


def lowered(scores: Floats) -> Floats:
    """The scores, less the difference that counts as a tie."""
    return scores - _TIE * (1 + np.abs(scores))


def _continuous(null: Floats, scores: Floats) -> Floats:
    """The Monte Carlo p-value, interpolated between replicates and extrapolated past the last."""
    size = len(null)
    below = np.searchsorted(null, lowered(scores))
    lower, upper = null[np.maximum(below - 1, 0)], null[np.minimum(below, size - 1)]
    clear = (below > 0) & (lowered(upper) > scores)  # strictly between two replicates
    share = np.divide(upper - scores, upper - lower, out=np.ones(len(scores)), where=clear)
    past = below == size
    share[past] = np.exp((lower[past] - scores[past]) / 2)  # the tail of χ²₁
    return np.maximum((size - below + share) / (size + 1), SMALLEST_PVALUE)


@attrs.frozen(eq=False)
class Scorer:
    """Stage one, fitted: turns statistics shaped (batch, subset, view) into `Scores`."""

    starts: Ints  # (order,): where each order's subsets begin
    attributable: Mask  # (view,)
    members: Mask  # (sum, order * view): what each sum adds up; none stands for the m statistic
    offsets: Floats  # (2, sum): the log-weights of the sums in s and adaptive; -inf leaves one out
    subset_scale: Scale
    sum_scale: Scale

    @classmethod
    def fit(cls, null: Floats, orders: Ints, views: Sequence[View], folds: int = 1) -> "Scorer":
        """Fit to null statistics shaped (replicate, subset, view).

        A replicate scores less on a scale that it helped to fit than a new one would. With few
        replicates and many subsets, that lets the largest score drown the sums. With several
        `folds`, the sums' scale is fitted to scores that each fold gets from the others.
        """
        sizes, starts = np.unique(orders, return_index=True)
        members, offsets = _sums(sizes, views)
        attributable = np.array([view.attributable for view in views])
        flat = null.reshape(len(null), -1)
        unit = np.repeat(12.0**-orders, len(views))
        scale = _scale_of(flat, unit)
        if folds == 1:
            step = max(1, 2**16 // len(unit))
            blocks = (scale(flat[i : i + step]) for i in range(0, len(null), step))
        else:
            fold = np.arange(len(null)) % folds
            blocks = (_scale_of(flat[fold != k], unit)(flat[fold == k]) for k in range(folds))
        sums = np.vstack([_combine(scores, starts, members, attributable)[1] for scores in blocks])
        return cls(starts, attributable, members, offsets, scale, Scale.fit(sums.T.copy(), 1.0))

    def __call__(self, statistics: Floats) -> Scores:
        """Score a batch."""
        scores = self.subset_scale(statistics.reshape(len(statistics), -1))
        subset, sums = _combine(scores, self.starts, self.members, self.attributable)
        s, adaptive = (self.sum_scale(sums) + self.offsets[:, None]).max(axis=-1)
        return Scores(np.stack([subset.max(axis=1), s, adaptive], axis=1), subset)


def _scale_of(null: Floats, unit: Floats) -> Scale:
    """The scale of each column of (replicate, statistic), fitted a few thousand at a time."""
    parts = [
        Scale.fit(null[:, i : i + 4096].T.copy(), unit[i : i + 4096])
        for i in range(0, len(unit), 4096)
    ]
    return Scale(np.vstack([p.knots for p in parts]), np.vstack([p.scores for p in parts]))


def _combine(
    scores: Floats, starts: Ints, members: Mask, attributable: Mask
) -> tuple[Floats, Floats]:
    """Each subset's best score, and the sums, from scores shaped (batch, subset * view)."""
    scores = scores.reshape(len(scores), -1, len(attributable))
    subset = np.maximum.reduce([scores[..., v] for v in np.flatnonzero(attributable)])
    by_order = np.add.reduceat(scores, starts, axis=1).reshape(len(scores), -1)
    sums = [by_order[:, row].sum(axis=1) if row.any() else subset.max(axis=1) for row in members]
    return subset, np.stack(sums, axis=1)


def _sums(sizes: Ints, views: Sequence[View]) -> tuple[Mask, Floats]:
    """Every sum that the s or the adaptive rule looks at."""
    tested = tuple(int(h) for h in sizes)
    found: dict[tuple[int, tuple[int, ...]], list[float]] = {}
    for v, view in enumerate(views):
        wanted = (tested[:1], tested[:2], tested) if view.sums is None else view.sums
        present = [tuple(h for h in tested if orders == "all" or h in orders) for orders in wanted]
        present = [orders for orders in present if orders]
        if view.statistic is not None:  # one number, so all of its sums are the same
            if not present:
                continue
            present = [tested]
        found[v, tested] = [0.0, -np.inf]
        # The first view always counts, so the rule exists whichever orders are tested.
        for orders in present or ([tested] if v == 0 else []):
            # A score is about -2 log p, so this multiplies the sum's p-value by 1 / weight.
            found.setdefault((v, orders), [-np.inf, -np.inf])[1] = 2 * np.log(view.weight)
    total = sum(np.exp(offsets[1] / 2) for offsets in found.values())
    found[0, ()] = [-np.inf, 2 * np.log(_SHARE_OF_M * total)]
    members = np.zeros((len(found), len(tested), len(views)), dtype=bool)
    for i, (v, orders) in enumerate(found):
        members[i, np.isin(sizes, orders), v] = True
    return members.reshape(len(found), -1), np.array(list(found.values())).T
