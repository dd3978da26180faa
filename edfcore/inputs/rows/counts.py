"""How many observations each row of a frequency table stands for."""

import numpy as np
import pandas as pd

from edfcore.base.arrays import Ints, Labels
from edfcore.base.errors import InputError
from edfcore.contract.table import Table
from edfcore.inputs.columns import numbers

MOST_OBSERVATIONS = 10**7


def read_counts(values: pd.DataFrame, rows: Labels) -> Ints:
    """A missing count is 1, so that its row is there to be left out as incomplete."""
    if values.shape[1] != 1:
        raise InputError(f"Counts takes one column, but got {values.shape[1]}. Name one.")
    name = values.columns[0]
    subject = f"The counts in {name!r}" if isinstance(name, str) else "The counts"
    try:
        counts = numbers(values.iloc[:, 0].set_axis(pd.Index(rows)))
    except TypeError as error:
        raise InputError(f"{subject} hold {error}. Give whole numbers, 0 or more.") from None
    counts = np.where(np.isnan(counts), 1, counts)
    whole = counts.round()
    faults = {
        "negative": counts < 0,
        "not whole": ~np.isclose(counts, whole, rtol=1e-12, atol=0) | np.isinf(counts),
    }
    for fault, where in faults.items():
        if where.any():
            place = Table(counts, (), rows).name_rows(where)
            raise InputError(
                f"{subject} are {fault} in {place} ({counts[where][0]:.15g}). Give the number of "
                "observations that each row stands for; weights and shares can't be tested."
            )
    if not 0 < whole.sum() <= MOST_OBSERVATIONS:
        remedy = "Test a random sample of the observations" if whole.any() else "Check the column"
        raise InputError(
            f"{subject} add up to {whole.sum():,.0f}, but the total must be from 1 to "
            f"{MOST_OBSERVATIONS:,}. {remedy}."
        )
    return whole.astype(np.intp)
