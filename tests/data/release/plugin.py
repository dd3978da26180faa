"""A plugin as the release's guide has it, with every optional member and no base class.

It uses what the three packages of contrib/ used at that release. Do not modernise it.
"""

import attrs
import numpy as np

import edfcore
from edfcore import Calibration, InputError, Scores, Series, View
from edfcore.transforms import midranks

CALLED = set()


@attrs.frozen(kw_only=True)
class EveryMember:
    name = "every_member"
    claim = "the rows are flat"
    ordered = False
    lowest_order = 2
    uniform_limit = False
    views = (
        View("cvm", "centered", sums=[[2], "all"], weight=2),
        View("folded", Series("legendre", 2, centered=True), map="folded", attributable=False),
        View("drifting", "centered_watson", settles=False),
    )

    upper: float = 1.0

    @property
    def options(self):
        return {"bound": self.upper}

    def fit(self, samples):
        """A helper of the author's own, whose name meant nothing to the release."""
        return midranks(samples) / (samples.shape[-2] + 1)

    def transform(self, samples):
        return self.fit(samples)

    def maps(self, samples, names):
        CALLED.add("maps")
        points = self.transform(samples)
        return {name: np.abs(2 * points - 1) if name == "folded" else points for name in names}

    def simulate(self, observed, size, rng):
        return self.upper * rng.random((size, *observed.shape))

    def coordinates(self, columns):
        return ["ABC"[j] for j in range(len(columns))]

    def informative(self, subset):
        return subset[0] == 0

    def check(self, table):
        CALLED.add("check")
        if table.values.max() > self.upper:
            raise InputError("Set upper higher.")
        first = np.arange(len(table.rows)) == 0
        return f"See {table.name_rows(first)} of {table.name_columns(np.ones(3, dtype=bool))}."

    def prepare(self, table, rng):
        CALLED.add("prepare")
        return rng.permutation(table.values)

    def routine(self, samples):
        return np.zeros(len(samples), dtype=bool)

    def shape_only(self, observed):
        CALLED.add("shape_only")
        return True

    def miniature(self, observed, size, rng):
        CALLED.add("miniature")
        return observed[:size]


@attrs.frozen
class Pilot:
    name = "pilot"
    simulates = True

    def adapt(self, null):
        return null.settled()

    def calibrate(self, statistics, null):
        assert isinstance(null.hypothesis, EveryMember)
        assert statistics.shape[1:] == (len(null.orders), len(null.views))
        score = null.scorer(19)
        blocks = [score(null.simulate(null.n_resamples // 3, stream=k)) for k in range(3)]
        replicates, observed = Scores.concatenate(blocks), score(statistics)
        found = replicates.calibrate(observed)
        exceeding = Scores(replicates.rule, replicates.subset).reaches(observed.rule[0]).sum(axis=0)
        assert np.allclose(found.pvalue[0], (1 + exceeding) / (1 + null.n_resamples))
        method = f"pilot at {len(null.observed)} of {null.n} rows"
        return Calibration(found.pvalue, found.subset_pvalue, found.adjusted_pvalue, method)


@edfcore.hookimpl
def edfcore_hypotheses():
    return {"every_member": EveryMember}


@edfcore.hookimpl
def edfcore_calibrators():
    return {"pilot": Pilot}
