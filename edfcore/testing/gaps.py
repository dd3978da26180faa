"""The check of a hypothesis that can test a sample with its gaps."""

import attrs
import numpy as np

from edfcore.base.arrays import Floats, read_only
from edfcore.calibration.calibrator import CheckedCalibrator
from edfcore.inputs.samples import Gaps
from edfcore.running.plan import Plan
from edfcore.testing.cases import HypothesisCase, close, require, seeds_for
from edfcore.testing.uniformity import FALSE_ALARM, count_bounds

_SHARE = 0.2  # of each column's values that are blanked
_RESAMPLES, _LEVELS = 19, (0.05, 0.25)


def takes_gaps(case: HypothesisCase) -> None:
    """With gaps, the map leaves them in place, the null samples are usable, and the level holds."""
    if not case.capabilities.takes_gaps:  # a subclass loses what it merely inherits
        require(
            vars(type(case.plugin)).get("takes_gaps") is not True,
            "takes_gaps counts only with columnwise = True. Declare that too, or drop takes_gaps.",
        )
        return
    _map_keeps_them(case, _with_null_samples(case))
    _level_holds(case)


def _with_null_samples(case: HypothesisCase) -> Floats:
    """A sample with gaps and a few of its null samples, as a test would map them."""
    observed = read_only(_blanked(case.observed, case.rng(12)))
    drawn = np.asarray(case.unchecked.simulate(observed, 4, case.rng(5)))
    require(
        drawn.shape == (4, *observed.shape) and np.isfinite(drawn).any(axis=1).all(),
        "Given a sample with gaps, simulate must return samples of its shape, with values in every "
        "column. Estimate from the known values, as np.nanmean does.",
    )
    return read_only(np.stack([observed, *case.hypothesis.simulate(observed, 4, case.rng(5))]))


def _map_keeps_them(case: HypothesisCase, holed: Floats) -> None:
    points = case.points(holed)
    gaps = np.tile(np.isnan(holed), points.shape[-1] // holed.shape[-1])  # once for each map
    require(
        np.array_equal(np.isnan(points), gaps),
        "The map must return NaN in the sample's gaps, and nowhere else. Fill none, and estimate "
        "from the known values, as np.nanmean does.",
    )
    require(
        points[~gaps].min() >= 0 and points[~gaps].max() <= 1,
        "With gaps, the map returned values outside [0, 1]. Count only the known values.",
    )
    require(
        close(points, np.concatenate([case.points(sample[None]) for sample in holed])),
        "With gaps, a batch is mapped differently from its samples one by one. Where simulate "
        "moves the gaps, each sample has its own.",
    )


def _level_holds(case: HypothesisCase) -> None:
    rng = case.rng(13)
    drawn = [
        attrs.evolve(sample, values=_blanked(sample.values, rng), gaps=Gaps.KEPT)
        for sample in case.draw(case.n_samples // 5, case.n)
    ]
    calibrator = CheckedCalibrator.given("monte_carlo")
    plan = Plan(case.design, calibrator, _RESAMPLES, case.seed, nan_policy="pairwise")
    pvalues = case.tested(plan, drawn, seeds_for(drawn, rng)).pvalue[:, -1]
    for alpha in _LEVELS:
        count = int(np.sum(pvalues <= alpha + 1e-12))
        most = count_bounds(len(drawn), alpha, FALSE_ALARM / len(_LEVELS))[1]
        require(
            count <= most,
            f"P-values are too small with gaps: p ≤ {alpha:g} in {count} of {len(drawn)} samples, "
            f"and chance allows {most}. simulate must draw from the null law of the known values.",
        )


def _blanked(values: Floats, rng: np.random.Generator) -> Floats:
    """An (n, p) sample with equally many gaps in each column, at random."""
    places = rng.random(values.shape).argsort(axis=0)
    return np.where(places < _SHARE * len(values), np.nan, values)
