"""A set of the user's columns, under the hypothesis about those columns alone."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import attrs
import numpy as np

from edfcore.base.arrays import Floats, has_gaps
from edfcore.base.errors import InputError
from edfcore.contract.checked import CheckedHypothesis
from edfcore.inputs.rows.structure import Structure
from edfcore.inputs.samples import Sample
from edfcore.nulls.design import Design
from edfcore.running.plan import make_design
from edfcore.running.screen import Accepted, screen

Positions = tuple[int, ...]

_SETS_AT_ONCE = 2**22  # values


@attrs.frozen(eq=False)
class Alone:
    """Some columns, screened and ready to be tested on their own."""

    positions: Positions
    design: Design
    accepted: Accepted

    def to_cube(self, samples: Floats) -> Floats:
        """The (batch, n, d) points of samples of these columns."""
        return self.design.hypothesis.to_cube(samples, self.design.subsets.width)


@attrs.define(eq=False)
class Restrictions:
    """The hypotheses about sets of columns, made once for all the samples of a call."""

    hypothesis: CheckedHypothesis
    structure: Structure
    seed: int
    _by_set: dict[Positions, CheckedHypothesis | None] = attrs.field(factory=dict)
    _designs: dict[tuple[CheckedHypothesis, int, int], Design] = attrs.field(factory=dict)

    def of(self, positions: Positions) -> CheckedHypothesis | None:
        """The hypothesis about these columns."""
        if positions not in self._by_set:
            self._by_set[positions] = self.hypothesis.restrict(positions)
        return self._by_set[positions]

    def alone(
        self, whole: Sample, sets: Sequence[Positions]
    ) -> Iterator[tuple[Positions, Alone | InputError]]:
        """Each set that has a hypothesis, ready to test or with the refusal that it meets."""
        for (hypothesis, order), run in groupby(sets, lambda s: (self.of(s), len(s))):
            if hypothesis is None:
                continue
            alike, step = list(run), max(1, _SETS_AT_ONCE // (order * len(whole.values)))
            for start in range(0, len(alike), step):
                yield from self._screened(hypothesis, whole, alike[start : start + step])

    def _screened(
        self, hypothesis: CheckedHypothesis, whole: Sample, sets: Sequence[Positions]
    ) -> Iterator[tuple[Positions, Alone | InputError]]:
        samples = [_complete_part(whole, positions) for positions in sets]
        found = screen(hypothesis, samples, self.structure, "raise", [self.seed] * len(sets))
        for positions, sample, accepted in zip(sets, samples, found, strict=True):
            try:
                if not isinstance(accepted, Accepted):
                    raise accepted
                design = self._design(hypothesis, sample.columns, accepted.observed)
            except InputError as refusal:
                yield positions, refusal
            else:
                yield positions, Alone(positions, design, accepted)

    def _design(
        self, hypothesis: CheckedHypothesis, columns: tuple[str, ...], observed: Floats
    ) -> Design:
        key = (hypothesis, len(observed), len(columns))
        if key not in self._designs:
            n = len(observed)
            self._designs[key] = make_design(hypothesis, columns, n, None, None, lambda: observed)
        return self._designs[key]


def _complete_part(whole: Sample, positions: Positions) -> Sample:
    """These columns, in the rows where none of them has a gap."""
    names = tuple(whole.columns[j] for j in positions)
    part = Sample(whole.values[:, positions], names, whole.rows, whole.positions)
    return part.at(np.flatnonzero(part.is_complete)) if has_gaps(part.values) else part
