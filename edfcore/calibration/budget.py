"""The limits on a simulation."""

from edfcore.base.errors import InputError
from edfcore.base.wording import argument, argument_name
from edfcore.engine.statistics import check_work

MAX_RESAMPLES = 10**8
_FEWER = "fewer " + argument_name("n_resamples")


def check_resamples(n_resamples: int, most_resamples: int, cost: float) -> None:
    """Refuse too many to hold, or too many at this `cost` of each."""
    if n_resamples > MAX_RESAMPLES:
        raise InputError(
            f"{n_resamples:,} resamples are too many to hold: the limit is {MAX_RESAMPLES:,}. "
            "Pass " + _FEWER + "."
        )
    drawn = max(2 * n_resamples, most_resamples)
    if drawn > 2 * n_resamples:
        remedy = "Pass a larger " + argument_name("min_pvalue") + ", or lower orders."
    else:
        remedy = "Pass lower orders, such as " + argument("orders", [1, 2], [2]) + ", or " + _FEWER
        remedy += ", or use " + argument("calibrator", "auto", "asymptotic")
        remedy += " if the hypothesis allows it."
    check_work(drawn * cost, remedy)
