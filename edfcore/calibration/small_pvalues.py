"""Further null samples for small p-values, by the rule of Besag and Clifford (1991).

Drawing goes on until ten null samples are as extreme as the data, or the wanted floor is reached.
That is exact, and costs little for the many samples that obey the hypothesis.
"""

import heapq
from itertools import count
from weakref import WeakKeyDictionary

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.base.locks import ProcessLock
from edfcore.calibration.draws import Draws, Stream
from edfcore.calibration.pvalues import Calibration
from edfcore.calibration.rules import Scorer, Scores, lowered

EXCEEDANCES = 10  # that settle a p-value, to about a third of itself
_FIRST_BLOCK, _LARGEST_BLOCK = 500, 32_000


@attrs.define(eq=False)
class Extension:
    """The rules' null scores in the order that they were drawn. The blocks have fixed sizes."""

    scorer: Scorer
    _blocks: list[Floats]  # each shaped (replicate, rule). The first is that of `n_resamples`.
    _lock: ProcessLock = attrs.field(factory=ProcessLock)

    def resolve(
        self, found: Calibration, statistics: Floats, draws: Draws, most: int
    ) -> Calibration:
        """The p-values, with up to `most` null samples behind each that has fewer than ten."""
        first = len(self._blocks[0])
        samples = np.flatnonzero(found.pvalue.min(axis=1) * (first + 1) < EXCEEDANCES + 0.5)
        if not len(samples) or most <= first:
            return found
        scores = self.scorer(statistics[samples])
        drawn = self._until(scores.rule.max(axis=0), draws, most)
        pvalue, adjusted = found.pvalue.copy(), found.adjusted_pvalue.copy()
        for rule, replicates in enumerate(drawn.T):
            pvalue[samples, rule] = sequential_pvalues(replicates, scores.rule[:, rule], first)
        adjusted[samples] = sequential_pvalues(drawn[:, 0], scores.subset, first)
        return attrs.evolve(found, pvalue=pvalue, adjusted_pvalue=adjusted)

    def _until(self, highest: Floats, draws: Draws, most: int) -> Floats:
        """Enough null scores to settle each rule's `highest` score, or as many as may be drawn."""
        drawn, reached = 0, np.zeros(len(highest), dtype=np.intp)
        with self._lock():  # so that threads which share a null draw each block once
            for number in count():
                if number == len(self._blocks):
                    size = min(_FIRST_BLOCK << (number // 2), _LARGEST_BLOCK)
                    key = Stream.SMALL_PVALUES, number
                    self._blocks.append(draws.gathered(size, key, self._rule_scores))
                drawn += len(self._blocks[number])
                reached += (self._blocks[number] >= lowered(highest)).sum(axis=0)
                if drawn >= most or reached.min() >= EXCEEDANCES:
                    break
            return np.concatenate(self._blocks[: number + 1])[:most]

    def _rule_scores(self, statistics: Floats) -> Floats:
        return self.scorer(statistics).rule


_KEPT: WeakKeyDictionary[Scores, Extension] = WeakKeyDictionary()


def extension_of(scorer: Scorer, replicates: Scores) -> Extension:
    """The extension of these replicates. It lives as long as they do, so a batch draws it once."""
    return _KEPT.setdefault(replicates, Extension(scorer, [replicates.rule]))


def sequential_pvalues(null: Floats, scores: Floats, first: int) -> Floats:
    """From the `first` null scores if ten of those are as extreme, and else from as many as do."""

    def plain(replicates: Floats) -> Floats:
        below = np.searchsorted(np.sort(replicates), lowered(scores))
        return (1 + len(replicates) - below) / (1 + len(replicates))

    tenth, drawn = _tenth_largest(null)
    taken = np.append(drawn, 0)[np.searchsorted(tenth, lowered(scores))]  # 0: never ten
    further = np.where(taken, EXCEEDANCES / np.maximum(taken, 1), plain(null))
    return np.where((taken > 0) & (taken <= first), plain(null[:first]), further)


def _tenth_largest(null: Floats) -> tuple[Floats, Ints]:
    """Each value that the tenth largest replicate so far takes, and how many were drawn by then."""
    largest: list[float] = []
    values, drawn = [], []
    for i, score in enumerate(null.tolist(), start=1):
        if len(largest) < EXCEEDANCES:
            heapq.heappush(largest, score)
        elif score > largest[0]:
            heapq.heapreplace(largest, score)
        else:
            continue
        if len(largest) == EXCEEDANCES:
            values.append(largest[0])
            drawn.append(i)
    return np.array(values), np.array(drawn, dtype=np.intp)
