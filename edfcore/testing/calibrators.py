"""The checks that every calibrator gets."""

import attrs
import numpy as np

from edfcore.base.arrays import Floats
from edfcore.base.threads import Runner
from edfcore.calibration.calibrator import Calibrator
from edfcore.calibration.model import NullModel
from edfcore.inputs.samples import Sample
from edfcore.nulls.choice import choose_source
from edfcore.running.pipeline import run_samples
from edfcore.testing.calibrator_case import CalibratorCase
from edfcore.testing.cases import close, require
from edfcore.testing.maps import through_pickle
from edfcore.testing.uniformity import FALSE_ALARM, count_bounds

_RESAMPLES = 199


def output(case: CalibratorCase) -> None:
    """It returns a Calibration of the right shapes, inside (0, 1]."""
    run_samples(case.plan(_RESAMPLES), [Sample.of(case.samples[0])], strict=True)


def batch(case: CalibratorCase) -> None:
    """A sample's p-values do not depend on the others in its batch."""
    statistics, null = _problem(case)
    singly = [_pvalues(case.calibrator, row[None], null) for row in statistics]
    require(
        close(_pvalues(case.calibrator, statistics, null), np.concatenate(singly)),
        "A batch gets other p-values than its samples one by one. Let no sample decide what is "
        "drawn for another.",
    )


def seeding(case: CalibratorCase) -> None:
    """The null model's seed fixes the result."""
    require(
        close(*(_pvalues(case.calibrator, *_problem(case)) for _ in range(2))),
        "Two calls with one seed differ. Draw through null.simulate, or from null.seed.",
    )


def unchanged_input(case: CalibratorCase) -> None:
    """It does not write to the statistics."""
    statistics, null = _problem(case)
    given = statistics.copy()
    case.calibrator.calibrate(given, null)
    require(np.array_equal(given, statistics), "calibrate changed the statistics. Work on a copy.")


def pickling(case: CalibratorCase) -> None:
    """A copy that went through pickle behaves the same."""
    problem = _problem(case)
    require(
        close(*(_pvalues(c, *problem) for c in (case.calibrator, through_pickle(case.calibrator)))),
        "A pickled copy behaves differently. Its pickle must hold all of its state.",
    )


def adapt(case: CalibratorCase) -> None:
    """It returns the null model of the same test, with some or all of its views."""
    before = NullModel(
        choose_source(case.design, case.samples[0], Runner()), _RESAMPLES, case.seed, False
    )
    after = case.plan(_RESAMPLES).calibrator.adapt(before)
    require(
        isinstance(after, NullModel) and after.views and set(after.views) <= set(before.views),
        "adapt must return the NullModel, or what its settled or with_views makes of it.",
    )


def simulates(case: CalibratorCase) -> None:
    """It keeps to the floor that results report, or else does not depend on resamples."""
    statistics, null = _problem(case)
    pvalue = case.calibrator.calibrate(statistics, null).pvalue
    declared = case.plan(_RESAMPLES).calibrator
    if declared.has_floor:
        require(
            np.min(pvalue) >= (1 - 1e-9) / (_RESAMPLES + 1),
            "A p-value is below 1 / (n_resamples + 1). If no resamples are drawn, declare "
            "simulates = False. If a tail is fitted beyond them, declare extrapolates = True.",
        )
    elif not declared.simulates:
        other = attrs.evolve(null, seed=null.seed + 1, n_resamples=99)
        require(
            close(pvalue, case.calibrator.calibrate(statistics, other).pvalue),
            "It declares simulates = False, but its p-values depend on the seed or on n_resamples.",
        )


def takes_min_pvalue(case: CalibratorCase) -> None:
    """A gross departure gets a p-value near the ``min_pvalue`` that is asked for, if it says so."""
    if not case.plan(_RESAMPLES).calibrator.takes_min_pvalue:
        return
    statistics, null = _problem(case)
    asked = attrs.evolve(null, most_resamples=10 * _RESAMPLES)
    require(
        np.max(case.calibrator.calibrate(statistics[-1:], asked).pvalue) < 0.5 / _RESAMPLES,
        "It declares takes_min_pvalue, but draws no more for a small p-value. Pass its p-values "
        "through null.refine.",
    )


def power(case: CalibratorCase) -> None:
    """A gross departure in one column is rejected, and blamed on that column."""
    statistics, null = _problem(case)
    found = case.calibrator.calibrate(statistics[-1:], null)
    worst = max(np.max(found.pvalue), found.subset_pvalue[0, 0], found.adjusted_pvalue[0, 0])
    require(
        worst <= 0.05,
        f"A column that is far from uniform got p = {worst:.3g}. Large statistics are evidence.",
    )


def subset_level(case: CalibratorCase) -> None:
    """Under the null, subsets are blamed no more often than their p-values allow."""
    outcome = case.trial.outcome
    columns = [("A subset_pvalue", column) for column in outcome.subset_pvalue.T]
    columns.append(("The smallest adjusted_pvalue", outcome.adjusted_pvalue.min(axis=1)))
    for alpha in (0.05, 0.25):
        most = count_bounds(case.n_samples, alpha, FALSE_ALARM / (2 * len(columns)))[1]
        for name, column in columns:
            count = int((column <= alpha + 1e-12).sum())
            require(
                count <= most,
                f"{name} is at most {alpha:g} in {count} of {case.n_samples} null samples, and "
                f"chance allows {most}. Compare it with its own null law.",
            )


def _problem(case: CalibratorCase) -> tuple[Floats, NullModel]:
    """The statistics of four null samples and of one with a skewed first column, and their law."""
    null = case.plan(_RESAMPLES).null_model(case.samples[0], shareable=False)
    samples = case.samples[:5].copy()
    samples[-1, :, 0] **= 4
    return case.design.with_views(null.views).statistics(samples), null


def _pvalues(calibrator: Calibrator, statistics: Floats, null: NullModel) -> Floats:
    found = calibrator.calibrate(statistics, null)
    return np.hstack([found.pvalue, found.subset_pvalue, found.adjusted_pvalue])


CHECKS = {
    "output": output,
    "batch": batch,
    "seeding": seeding,
    "unchanged_input": unchanged_input,
    "pickling": pickling,
    "adapt": adapt,
    "simulates": simulates,
    "takes_min_pvalue": takes_min_pvalue,
    "power": power,
    "subset_level": subset_level,
}
