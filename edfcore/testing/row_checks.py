"""The checks of the nulls for rows that are not independent draws."""

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np
import pandas as pd

from edfcore.base import seeding
from edfcore.calibration.calibrator import CheckedCalibrator
from edfcore.inputs.adapters import as_table
from edfcore.inputs.rows.structure import Structure
from edfcore.running.pipeline import run_samples
from edfcore.running.plan import Plan
from edfcore.testing.cases import HypothesisCase, require
from edfcore.testing.uniformity import FALSE_ALARM, count_bounds

_RESAMPLES = 39
_APPROXIMATE = {0.05: 0.08, 0.25: 0.3}  # these nulls are estimated, so they get some room


def level(kind: str, case: HypothesisCase) -> None:
    """Small p-values are no more frequent than they should be, on the author's dependent rows."""
    sampler = case.row_samplers.get(kind)
    require(
        sampler is not None,
        f"It has for_{kind}, whose level can't be checked without such rows. Pass "
        f"rows={{{kind!r}: sampler}}.",
    )
    assert sampler is not None
    plan = Plan(case.design, CheckedCalibrator.given("monte_carlo"), _RESAMPLES, case.seed)
    rng, pvalues = case.rng(10), []
    for _ in range(case.n_samples):
        drawn, structure = _read(kind, sampler(case.n, rng))
        each = attrs.evolve(plan, structure=structure, seed=seeding.resolve_seed(rng))
        pvalues.append(run_samples(each, [case.sample_of(drawn)], strict=True).pvalue[0, -1])
    for alpha, allowed in _APPROXIMATE.items():
        count = int(np.sum(np.array(pvalues) <= alpha + 1e-12))
        most = count_bounds(case.n_samples, allowed, FALSE_ALARM / len(_APPROXIMATE))[1]
        require(
            count <= most,
            f"P-values are too small for {kind}: p ≤ {alpha:g} in {count} of {case.n_samples} "
            f"samples, and chance allows {most}. The null samples must depend as the rows do.",
        )


def _read(kind: str, drawn: object) -> tuple[object, Structure]:
    if kind == "series":
        return drawn, Structure.of(kind)
    require(
        isinstance(drawn, tuple) and len(drawn) == 2,
        f"The sampler for {kind} must return the sample, and then its labels or covariates.",
    )
    assert isinstance(drawn, tuple)
    return drawn[0], Structure.of(kind, as_table(pd.DataFrame(drawn[1])).columns)


CHECKS: dict[str, Callable[[HypothesisCase], None]] = {
    f"for_{kind}": partial(level, kind) for kind in ("series", "clusters", "residuals")
}
