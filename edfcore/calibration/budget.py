"""The limits on a simulation."""

from edfcore.base.errors import InputError
from edfcore.engine.statistics import check_work

MAX_RESAMPLES = 10**8


def check_resamples(n_resamples: int, most_resamples: int, cost: float) -> None:
    """Refuse too many to hold, or too many at this `cost` of each."""
    if n_resamples > MAX_RESAMPLES:
        raise InputError(
            f"{n_resamples:,} resamples are too many to hold: the limit is {MAX_RESAMPLES:,}. "
            "Pass fewer n_resamples."
        )
    drawn = max(2 * n_resamples, most_resamples)
    remedy = (
        "Pass lower orders, such as orders=[1, 2] or orders=[2], or fewer n_resamples, or use "
        'calibrator="auto" or "asymptotic" if the hypothesis allows it.'
    )
    remedy = "Pass a larger min_pvalue, or lower orders." if drawn > 2 * n_resamples else remedy
    check_work(drawn * cost, remedy)
