"""Signs that a column of numbers, or a row, is not a measurement."""

import numpy as np

from edfcore.inputs.suspects import words_of

_YEAR_WORDS = {"year", "yr", "jahr", "année", "año", "ano"}
_MISSING_CODES = (-99.0, -999.0, -9999.0, -99999.0, -99.9, -999.9, 999.0, 9999.0, 99999.0)
_PRINTED_FILL = 9.96921e36  # netCDF's default, as a program prints it


def likeness(name: str, numbers: np.ndarray) -> str | None:
    """Say what a column looks like, if it looks like a year or a date."""
    values = numbers[np.isfinite(numbers)]
    if not len(values) or np.any(values != np.round(values)):
        return None
    words = words_of(name)
    if "date" in words:
        return "a date"
    if values.min() >= 1900 and values.max() <= 2100:
        return "a year"
    if _YEAR_WORDS & set(words) and values.min() >= 1000 and values.max() <= 2500:
        return "a year"
    return None


def missing_code(numbers: np.ndarray) -> float | None:
    """Find a value such as -999 that lies far from all the others."""
    values = numbers[np.isfinite(numbers)]
    for code in (values.min(), values.max()) if len(values) else ():
        if code in (*_MISSING_CODES, _PRINTED_FILL):
            rest = values[values != code]
            if len(rest) and np.abs(rest - code).min() > np.ptp(rest) / 4:
                return float(code)
    return None


def ends_in_sums(values: np.ndarray) -> bool:
    """Say whether the last row of `values`, (n, p), is the sum of the others."""
    if len(values) < 8 or not np.isfinite(values[-1]).all() or np.isinf(values).any():
        return False
    rest = np.nan_to_num(values[:-1])
    # A column of zeros and a single one adds up by chance, and a centred one sums to nothing.
    beyond = np.abs(values[-1]) > 2 * np.abs(rest).max(axis=0)
    return bool(beyond.any() and np.allclose(values[-1], rest.sum(axis=0), rtol=1e-4, atol=0))
