"""Four fitted models, each in a module of its own."""

import edfcore
from edfcore_models.counts import CountColumns
from edfcore_models.mixture import GaussianMixture
from edfcore_models.regression import Regression
from edfcore_models.student import StudentT

__all__ = ["CountColumns", "GaussianMixture", "Regression", "StudentT"]


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.FittedHypothesis]]:
    return {
        "student_t": StudentT,
        "gaussian_mixture": GaussianMixture,
        "counts": CountColumns,
        "regression": Regression,
    }
