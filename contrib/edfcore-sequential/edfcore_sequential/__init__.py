"""Sequential Monte Carlo p-values (Besag and Clifford, 1991)."""

from collections.abc import Callable

import attrs
import numpy as np

import edfcore
from edfcore import Calibration, NullModel, Scores
from edfcore.authoring import Floats, Mask, whole_number


@attrs.frozen(kw_only=True)
class Sequential:
    """Monte Carlo that stops early when the null is plainly not rejected.

    Replicates are drawn until `exceedances` of them are as extreme as the data, or until there are
    ``n_resamples``. Before that, `pilot` replicates put the subsets on a common scale.
    """

    name = "sequential"

    exceedances: int = attrs.field(default=20, validator=whole_number())
    pilot: int = attrs.field(default=199, validator=whole_number())

    def adapt(self, null: NullModel) -> NullModel:
        """Simulate a miniature of a large sample, as the default calibrator does."""
        return null.settled()

    def calibrate(self, statistics: Floats, null: NullModel) -> Calibration:
        """P-values for statistics shaped (batch, subset, view)."""
        most = null.n_resamples
        score = null.scorer(min(self.pilot, most))
        observed = score(statistics)
        blocks: list[Scores] = []
        drawn, counts = 0, np.zeros(observed.rule.shape, dtype=int)
        while drawn < most and counts.min() < self.exceedances:
            # The blocks' sizes are fixed in advance, so no sample decides what another one sees.
            size = min(most - drawn, max(2 * self.exceedances, drawn // 2))
            blocks.append(score(null.simulate(size, stream=len(blocks))))
            counts += [blocks[-1].reaches(rules).sum(axis=0) for rules in observed.rule]
            drawn += size
        replicates = Scores.concatenate(blocks)
        rows = [
            self._one_sample(rules, subsets, replicates, most)
            for rules, subsets in zip(observed.rule, observed.subset, strict=True)
        ]
        pvalue, subset, adjusted = (np.stack(part) for part in zip(*rows, strict=True))
        surrogate = len(null.observed) < null.n
        return Calibration(pvalue, subset, adjusted, "sequential_surrogate" if surrogate else None)

    def _one_sample(
        self, rules: Floats, subsets: Floats, replicates: Scores, most: int
    ) -> list[Floats]:
        by_rule = replicates.reaches(rules)
        # Only the replicates that this sample would have drawn on its own.
        used = 1 + np.count_nonzero(by_rule.cumsum(axis=0).min(axis=1) < self.exceedances)
        own, largest = replicates.subset[:used], replicates.rule[:used, :1]
        by_subset = [Scores(null, own).reaches(subsets) for null in (own, largest)]
        return [self._pvalues(exceeds, most) for exceeds in (by_rule[:used], *by_subset)]

    def _pvalues(self, exceeds: Mask, most: int) -> Floats:
        """h / L if replicate L is the h-th to exceed, else the usual (1 + count) / (1 + most).

        A column that is undecided when drawing stops gets the largest p-value that going on could
        have given, as if every further replicate exceeded. That keeps it valid.
        """
        h, counts = self.exceedances, exceeds.cumsum(axis=0)
        stop = (counts < h).sum(axis=0) + np.maximum(h - counts[-1], 1)
        return np.where(stop <= most, h / stop, (1 + counts[-1] + most - len(counts)) / (1 + most))


@edfcore.hookimpl
def edfcore_calibrators() -> dict[str, Callable[..., edfcore.Calibrator]]:
    return {"sequential": Sequential}
