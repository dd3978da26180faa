"""What a smooth additive fit has missed: finer curves, jumps, and covariates that act together."""

from collections.abc import Callable
from functools import reduce
from itertools import islice
from math import comb

import attrs
import numpy as np

from edfcore.authoring import Floats
from edfcore_plugins._conditional import patterns, shapes
from edfcore_plugins._conditional.corners import corner
from edfcore_plugins._conditional.covariates import Covariate, Given
from edfcore_plugins._conditional.ridge import Fit, orthonormal, without

_ROUNDS, _PAIRS_IN_A_ROUND = 2, 3
_CLEAR_PAIR, _CLEAR_JUMP = 3.0, 4.0  # standard deviations
_STRAINED = 0.6  # the share of a group's degrees of freedom from which it gets finer functions
_MOST_CURVES, _FINER = 40, 3
_COARSE_SURFACE, _FINE_SURFACE = 5, 10  # functions of each covariate
_ROWS_FOR_FINE_SURFACE = 500
_MOST_CORNERS = 3
_MOST_CYCLES = 3  # of each covariate
_MOST_BY_LEVEL, _PLAIN_BY_LEVEL = 3, 4.0  # groups, and standard deviations
_CLEAR_TRIPLE, _STRAINED_TRIPLE = 3.5, 13  # standard deviations, and degrees of freedom
_MOST_TRIPLES, _MOST_FOR_TRIPLES, _COARSE_TRIPLE = 2, 40, 3  # added, covariates, functions of each


@attrs.define(eq=False)
class Details:
    """A fit of one (1, row) target that grows where its residuals ask for more."""

    fit: Fit
    target: Floats
    given: Given
    _beyond_reach: bool = attrs.field(default=False, init=False)  # if an interaction is
    _bent_triples: list[int] = attrs.field(factory=list, init=False)  # groups, beyond the products
    _jumps: dict[Covariate, list[Floats]] = attrs.field(factory=dict)

    def found(self) -> Fit:
        """The fit with every detail."""
        self._add_jumps()
        self._add_finer_curves()
        self._add_cycles()
        self._add_by_level()
        if len(self.given.columns) > 1:
            self._add_surfaces()
        if 2 < len(self.given.columns) <= _MOST_FOR_TRIPLES:
            self._add_triples()
        if self.given.n < _ROWS_FOR_FINE_SURFACE:
            self._add_corners()  # last, or they would hide a smooth interaction
        return self.fit

    def is_rough(self, final: Fit) -> bool:
        """Whether a fit that goes on from this one still needs more detail than there is."""
        bent = final.used[self._bent_triples] > _STRAINED_TRIPLE
        return self._beyond_reach or bool(bent.any())

    def _add(self, groups: list[Floats]) -> range:
        """Fit these as well, and return their places among the groups."""
        first = len(self.fit.penalties)
        if groups:
            self.fit = self.fit.basis.extended(groups).fit(self.target, 2, start=self.fit)
        return range(first, len(self.fit.penalties))

    def _is_strained(self, group: int) -> bool:
        return bool(self.fit.used[group] > _STRAINED * np.sum(self.fit.basis.groups == group))

    def _add_finer_curves(self) -> None:
        count = self.given.curve_count
        strained = (c for group, c in enumerate(self.given.curved) if self._is_strained(group))
        finer = (column.curves(min(_FINER * count, _MOST_CURVES))[count:] for column in strained)
        self._add([curves for curves in finer if len(curves)])

    def _add_jumps(self) -> None:
        """The first groups are the curves of the additive fit."""
        for _ in range(_ROUNDS):
            new = []
            for group, column in enumerate(self.given.curved):
                jump = _jump(column, self.fit.residuals[0], self.fit.used[group])
                if jump is not None:
                    self._jumps.setdefault(column, []).append(jump)
                    new.append(jump)
            if not self._add(new):
                return

    def _add_corners(self) -> None:
        """Add corners, sought beside the linear model alone, since the curves would blur them."""
        fixed, found = self.fit.basis.fixed, []
        for _ in range(_MOST_CORNERS):
            if (new := corner(self.given, fixed, without(fixed, self.target)[0])) is None:
                break
            fixed = np.vstack([fixed, orthonormal(without(fixed, new))])
            found.append(new)
        self._add(found)

    def _add_cycles(self) -> None:
        for column in self.given.curved:
            for _ in range(_MOST_CYCLES):
                if not self._add(patterns.cycle(column, self.fit.residuals[0])):
                    break

    def _add_by_level(self) -> None:
        asked = patterns.by_level(self.given, self.fit.residuals[0])
        for evidence, functions in islice(asked, _MOST_BY_LEVEL):
            if functions is None:
                self._beyond_reach |= evidence > _PLAIN_BY_LEVEL
            else:
                self._add([functions])

    def _add_surfaces(self) -> None:
        columns, used = self.given.columns, dict[tuple[int, int], int]()
        factors = [np.vstack([c.factor(_COARSE_SURFACE), *self._jumps.get(c, ())]) for c in columns]
        evidence_in = _pair_scores(factors, self.fit.residuals[0])
        least = max(_CLEAR_PAIR, np.log(len(columns) ** 2))  # the best of many pairs looks better
        for _ in range(_ROUNDS):
            evidence = evidence_in(self.fit.residuals[0])
            clear = [(j, k) for j, k in np.argwhere(evidence > least) if (j, k) not in used]
            if not (new := sorted(clear, key=lambda pair: -evidence[pair])[:_PAIRS_IN_A_ROUND]):
                break
            groups = self._add([shapes.products(factors[j], factors[k]) for j, k in new])
            used |= zip(new, groups, strict=True)
        strained = [pair for pair, group in used.items() if self._is_strained(group)]
        if strained and self.given.n >= _ROWS_FOR_FINE_SURFACE:
            surface = shapes.products(*(columns[j].factor(_FINE_SURFACE) for j in strained[0]))
            (group,) = self._add([surface])
            self._beyond_reach |= bool(self.fit.used[group] > _STRAINED * _FINE_SURFACE**2)

    def _add_triples(self) -> None:
        """A product of three covariates leaves no trace in any pair of them."""
        factors = [c.factor(_COARSE_SURFACE)[:_COARSE_TRIPLE] for c in self.given.columns]
        evidence = _triple_scores(np.stack([each[0] for each in factors]), self.fit.residuals[0])
        least = _CLEAR_TRIPLE**2 + 2 * np.log(comb(len(factors), 3))
        clear = sorted(np.argwhere(evidence > least).tolist(), key=lambda at: -evidence[*at])
        for triple in clear[:_MOST_TRIPLES]:
            functions = reduce(shapes.products, (factors[j] for j in triple))
            self._bent_triples += self._add([functions[:1], functions[1:]])[1:]


def _triple_scores(lines: Floats, residuals: Floats) -> Floats:
    """The squared score test of each product of three, at its ascending positions."""
    count, functions = len(lines), lines.astype(np.float32)
    squares, errors = np.square(functions), shapes.standardised(residuals).astype(np.float32)
    scores = np.zeros((count, count, count))
    for j in range(count - 2):
        rest = slice(j + 1, None)
        sums = (functions[rest] * (functions[j] * errors)) @ functions[rest].T
        variances = (squares[rest] * squares[j]) @ squares[rest].T
        scores[j, rest, rest] = np.triu(np.square(sums) / np.maximum(variances, 1), 1)
    return scores


def _jump(column: Covariate, residuals: Floats, bends: float) -> Floats | None:
    """The (1, row) step where the running sum of a curve's residuals peaks, if it plainly does."""
    order, ends = column.runs
    sums = np.abs(np.cumsum(residuals[order])[ends])
    # The sum's variance is the part of a Brownian bridge's that lies above the curve's frequencies.
    variance = residuals @ residuals / (np.pi**2 * (bends + 1))
    if sums.max() ** 2 <= _CLEAR_JUMP**2 * variance:
        return None
    place = column.values[order[ends[sums.argmax()]]]
    return shapes.standardised((column.values > place).astype(np.float64))[None]


def _pair_scores(factors: list[Floats], first: Floats) -> Callable[[Floats], Floats]:
    """From residuals to each pair's score test, in standard deviations, above the diagonal.

    The variances are those of the `first` residuals, in proportion.
    """
    starts = np.cumsum([0, *map(len, factors[:-1])])
    functions = np.concatenate(factors, dtype=np.float32)
    shape = np.sqrt((1 + np.square(shapes.standardised(first))) / 2).astype(np.float32)
    squares = np.square(functions) * shape
    variances = (squares @ squares.T).astype(np.float64)

    def by_pair(matrix: Floats) -> Floats:
        return np.add.reduceat(np.add.reduceat(matrix, starts, axis=0), starts, axis=1)

    def scores(residuals: Floats) -> Floats:
        sums = (functions * shapes.standardised(residuals).astype(np.float32)) @ functions.T
        spread = np.sqrt(2 * by_pair(np.square(variances)))
        return np.triu(by_pair(np.square(sums) - variances) / np.maximum(spread, 1e-300), 1)

    return scores
