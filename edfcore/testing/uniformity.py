"""Checks that p-values are uniform under the null, within the error of counting them."""

from collections.abc import Iterator

import numpy as np
from scipy.special import betaln, gammaln, kolmogi, xlog1py, xlogy

from edfcore.base.arrays import Floats
from edfcore.calibration.pvalues import RULES
from edfcore.testing.calibrator_case import CalibratorCase
from edfcore.testing.cases import HypothesisCase, require

Case = HypothesisCase | CalibratorCase

FALSE_ALARM = 1e-3  # the chance that a sound plugin fails one statistical check
_LEVELS = (0.05, 0.25, 0.5)


def simulate(case: HypothesisCase) -> None:
    """Null samples and their replicates give each statistic the same law.

    P-values can miss a mismatch that raises some statistics and lowers others.
    """
    rng = case.rng(9)
    drawn = [case.ready(sample) for sample in case.draw(case.n_samples, case.n)]
    theirs = np.concatenate([design.statistics(sample[None]) for design, sample in drawn])
    ours = np.concatenate([design.null_statistics(sample, 1, rng)[0] for design, sample in drawn])
    require(
        same_law(theirs, ours, FALSE_ALARM),
        "The statistics of the sampler's samples and of their replicates have different laws. "
        "simulate must draw from the same null, up to what transform estimates in each sample.",
    )


def level(case: Case) -> None:
    """Small p-values are no more frequent than they should be."""
    for name, alpha, count, (_, most) in _counts(case.trial.outcome.pvalue, case):
        require(count <= most, _fault(case, name, alpha, count, f"at most {most}", "small"))


def uniform(case: Case) -> None:
    """Nor are they rarer."""
    for name, alpha, count, (least, _) in _counts(case.trial.outcome.pvalue, case):
        require(count >= least, _fault(case, name, alpha, count, f"at least {least}", "large"))


def count_bounds(
    size: int, alpha: float, tail: float, shared_resamples: int | None = None
) -> tuple[int, int]:
    """The fewest and the most of `size` uniform p-values at or below `alpha`, but for each `tail`.

    The count is binomial. If one table of R resamples gave them all, its own level is Beta with
    mean `alpha` and R + 1 trials, and the count is beta-binomial.
    """
    k = np.arange(size + 1)
    log_mass = gammaln(size + 1) - gammaln(k + 1) - gammaln(size - k + 1)
    if shared_resamples is None:
        log_mass += xlogy(k, alpha) + xlog1py(size - k, -alpha)
    else:
        a, b = alpha * (shared_resamples + 1), (1 - alpha) * (shared_resamples + 1)
        log_mass += betaln(k + a, size - k + b) - betaln(a, b)
    below = np.cumsum(np.exp(log_mass))
    return int(np.searchsorted(below, tail)), int(np.searchsorted(below, 1 - tail))


def same_law(first: Floats, second: Floats, alarm: float) -> bool:
    """Kolmogorov and Smirnov's two-sample test of each statistic, for equally many replicates."""
    size = len(first)
    first, second = (np.sort(law.reshape(size, -1), axis=0).T for law in (first, second))
    gap = 0
    for a, b in zip(first, second, strict=True):
        slack = 1e-9 * max(a[-1], b[-1]) + 1e-20  # rounding must not tell two constants apart
        for ours, theirs in ((a, b), (b, a)):
            lead = np.arange(1, size + 1) - np.searchsorted(theirs, ours + slack, side="right")
            gap = max(gap, lead.max())
    return bool(gap / np.sqrt(2 * size) <= kolmogi(alarm / len(first)))


def _counts(pvalues: Floats, case: Case) -> Iterator[tuple[str, float, int, tuple[int, int]]]:
    tail = FALSE_ALARM / (len(_LEVELS) * len(RULES))
    for alpha in _LEVELS:
        bounds = count_bounds(len(pvalues), alpha, tail, case.trial.shared_resamples)
        for rule, column in zip(RULES, pvalues.T, strict=True):
            yield rule, alpha, int((column <= alpha + 1e-12).sum()), bounds


def _fault(case: Case, rule: str, alpha: float, count: int, allowed: str, too: str) -> str:
    return (
        f"P-values are too {too} under the null: rule {rule} has p ≤ {alpha:g} in {count} of "
        f"{len(case.trial.outcome.pvalue)} samples, and chance allows {allowed}. "
        f"{case.trial.advice}"
    )
