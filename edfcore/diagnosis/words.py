"""How one group, or one level of a category, differs from the rest, in a few words.

These describe sets that are already known to be at fault. They are not tests.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import attrs
import numpy as np
from scipy.special import xlogy

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.base.errors import listing
from edfcore.base.normal import normal_scores
from edfcore.diagnosis.dependent_errors import Directions
from edfcore.diagnosis.strata import Strata

_CLEAR = 2.5  # standard errors
_CROSSED = 1.0  # standard errors, on each side, by which distribution functions must cross
_STEPS = 40  # at which they are compared
_FEW_LEVELS = 4  # beyond which the strongest level must allow for being the best of many
_NAMED_LEVELS = 2


@attrs.frozen
class Lead:
    """What could be said of a `group`, with its strength in standard errors."""

    strength: float
    words: str
    group: int


@attrs.frozen(eq=False)
class Split:
    """Each row's group, of `count` in all, and the groups that a finding may speak of."""

    codes: Ints
    count: int
    candidates: Ints
    directions: Directions | None = None  # if the rows depend on each other

    def at(self, strata: Strata) -> "Split":
        """The split of the rows of these `strata`."""
        return Split(self.codes[strata.rows], self.count, self.candidates, strata.directions)

    def widening(self, scores: Floats, group: int) -> float:
        """What dependent rows multiply the standard error of this group's difference by."""
        if self.directions is None:
            return 1.0
        inside, means = self.codes == group, self.sums(scores) / np.maximum(self.sums(), 1)
        terms = (inside - inside.mean()) * (scores - means[self.codes])
        return float(self.directions.inflation(terms) ** 0.5)

    def sums(self, scores: Floats | None = None) -> Floats:
        """Each group's sum of the scores, or its number of rows."""
        if scores is None:
            return self._sizes
        return np.bincount(self.codes, scores, self.count).astype(np.float64)

    @cached_property
    def _sizes(self) -> Floats:
        return np.bincount(self.codes, minlength=self.count).astype(np.float64)

    def table(self, cells: Ints) -> Floats:
        """The counts of the rows, shaped (group, cell)."""
        shape = self.count, int(cells.max()) + 1
        counts = np.bincount(self.codes * shape[1] + cells, minlength=shape[0] * shape[1])
        return counts.reshape(shape).astype(np.float64)

    def standard_scores(self, scores: Floats) -> Floats:
        """How far each group's mean lies from that of the rest, in standard errors."""
        sizes = self.sums()
        variances = sizes * (1 - sizes / len(scores)) * scores.var()
        z = self.sums(scores - scores.mean()) / np.sqrt(np.maximum(variances, 1e-12))
        return z / self.widening(scores, self._farthest(z))

    def lead(self, z: Floats, above: str, below: str) -> Lead:
        """The lead for the candidate whose standard score is farthest from 0."""
        group = self._farthest(z)
        return Lead(abs(float(z[group])), above if z[group] > 0 else below, group)

    def _farthest(self, z: Floats) -> int:
        return int(self.candidates[np.argmax(np.abs(z[self.candidates]))])


def strongest(leads: Iterable[Lead]) -> Lead | None:
    """The strongest lead, if it is clear."""
    clear = (lead for lead in leads if lead.strength > _CLEAR)
    return max(clear, key=lambda lead: lead.strength, default=None)


def of_number(ranks: Floats, split: Split) -> list[Lead]:
    """A shift and a change of spread, from pooled ranks in (0, 1)."""
    z = normal_scores(ranks)
    means = split.sums(z) / np.maximum(split.sums(), 1)
    spread = split.standard_scores((z - means[split.codes]) ** 2)
    # A flag, a count or a scale near its end can't move without changing its variance. That is
    # still a shift, unless the distribution functions cross.
    below = _excess(split.table((ranks * _STEPS).astype(np.intp)).cumsum(axis=1), split.sums())
    outward = below * np.sign(spread)[:, None]
    lower_tail = np.maximum.accumulate(outward, axis=1)
    crossed = np.minimum(lower_tail, -outward).max(axis=1) > _CROSSED
    return [
        split.lead(split.standard_scores(z), "higher", "lower"),
        split.lead(np.where(crossed, spread, 0.0), "more spread", "less spread"),
    ]


def of_correlation(first: Floats, second: Floats, split: Split) -> Lead:
    """A change of correlation, from two columns' ranks within the groups.

    It is the score of a normal pair's correlation. The products alone would lose a change from
    0.98 to 0.99 in the noise of the squares.
    """
    a, b = (z - z.mean() for z in map(normal_scores, (first, second)))
    r = 2 * (a @ b) / max(float(a @ a + b @ b), 1e-12)
    z = split.standard_scores((1 + r**2) * a * b - r * (a**2 + b**2))
    return split.lead(z, "higher correlation", "lower correlation")


def of_residual(residual: Floats, name: str, given: str, split: Split) -> Lead:
    """A shift in what is left of the column `name`, once the column `given` is allowed for."""
    above, below = (f"{name} is {side} for its {given}" for side in ("higher", "lower"))
    return split.lead(split.standard_scores(residual), above, below)


def of_gaps(missing: Mask, split: Split) -> Lead:
    """A change in the share of gaps. Of two groups, it names the one with more of them."""
    counts, sizes = split.sums(missing.astype(np.float64)), split.sums()
    z = _excess(counts[:, None], sizes)[:, 0]
    group = int(np.argmax(z if np.count_nonzero(sizes) == 2 else np.abs(z)))
    words = "more missing" if z[group] > 0 else "fewer missing"
    strength = abs(float(z[group])) / split.widening(missing.astype(np.float64), group)
    return Lead(strength, "no values" if counts[group] == sizes[group] else words, group)


def of_levels(codes: Ints, names: Sequence[str], split: Split, later: Ints | None = None) -> Lead:
    """The level whose share in one group is farthest from its share in the rest.

    A level that one of the `later` groups alone has is new, and one that it lacks has vanished.
    """
    table = split.table(codes)
    strength, group, level, more = _farthest_level(table, split.candidates)
    strength /= split.widening((codes == level).astype(np.float64), group)
    lead = Lead(strength, f"{'more' if more else 'fewer'} {names[level]!r}", group)
    if later is None:
        return lead
    strength, group, level, more = _farthest_level(table, later)
    strength /= split.widening((codes == level).astype(np.float64), group)
    if more and table[group, level] == table[:, level].sum():
        lead = Lead(strength, _new_levels(table, group, names), group)
    elif not table[group, level]:
        lead = Lead(strength, f"no {names[level]!r}", group)
    return max(lead, _many_new_levels(table, later, names), key=lambda each: each.strength)


def _farthest_level(table: Floats, groups: Ints) -> tuple[float, int, int, bool]:
    """The oddest level's strength, its group, that level, and whether the group has more."""
    z = _excess(table, table.sum(axis=1))[groups]
    # Of two kinds that are as strong, as they are for two levels, the one with more wins.
    k, level = np.unravel_index(np.argmax(np.where(z > 0, z * (1 + 1e-9), -z)), z.shape)
    allowance = 2 * np.log(max(np.count_nonzero(table.sum(axis=0)) / _FEW_LEVELS, 1))
    strength = max(float(z[k, level] ** 2 - allowance), 0) ** 0.5
    return strength, int(groups[k]), int(level), bool(z[k, level] > 0)


def _many_new_levels(table: Floats, groups: Ints, names: Sequence[str]) -> Lead:
    """The lead of many rare levels in one group. Their number is held against a Poisson law."""
    totals = table.sum(axis=0)
    counts = ((table[groups] == totals) & (totals > 0)).sum(axis=1)
    chances = (table[groups].sum(axis=1, keepdims=True) / totals.sum()) ** totals[totals > 0]
    expected = np.maximum(chances.sum(axis=1), 1e-300)
    deviances = 2 * (xlogy(counts, counts / expected) - counts + expected)
    ratios = np.where(counts > expected, deviances, 0.0)
    group = int(groups[np.argmax(ratios)])
    return Lead(max(float(ratios.max()), 0) ** 0.5, _new_levels(table, group, names), group)


def _new_levels(table: Floats, group: int, names: Sequence[str]) -> str:
    """The words for the levels that this group alone has, the commonest first."""
    totals = table.sum(axis=0)
    new = np.flatnonzero((table[group] == totals) & (totals > 0))
    shown = [repr(names[k]) for k in new[np.argsort(-totals[new], kind="stable")]]
    noun = "levels" if len(new) > 1 else "level"
    return f"new {noun} {listing(shown, most=_NAMED_LEVELS)}"


def _excess(hits: Floats, sizes: Floats) -> Floats:
    """Standard scores of (group, event) counts, each group of `sizes` rows against the rest.

    They are signed roots of likelihood ratios, which one row of a rare level does not inflate.
    """

    def fit(count: Floats, rows: Floats) -> Floats:
        return xlogy(count, count) + xlogy(rows - count, rows - count) - xlogy(rows, rows)

    rows, totals, n = sizes[:, None], hits.sum(axis=0), sizes.sum()
    ratio = 2 * (fit(hits, rows) + fit(totals - hits, n - rows) - fit(totals, n))
    return np.sign(hits * n - totals * rows) * np.sqrt(np.maximum(ratio, 0))
