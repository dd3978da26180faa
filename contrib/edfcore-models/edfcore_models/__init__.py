"""Three fitted models, each in a short module to copy."""

import edfcore
from edfcore_models.counts import CountColumns
from edfcore_models.mixture import GaussianMixture
from edfcore_models.student import StudentT

__all__ = ["CountColumns", "GaussianMixture", "StudentT"]


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.FittedHypothesis]]:
    return {"student_t": StudentT, "gaussian_mixture": GaussianMixture, "counts": CountColumns}
