"""A column's order as small whole numbers, from which any rows' ranks follow without a sort."""

import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.transforms import midranks

_SPARSE = 4  # grades for each row, from which sorting the rows is faster than counting


def graded(values: Floats) -> Ints:
    """Each value's place among the distinct ones."""
    order, ordered = sorting(values)
    grades = np.zeros(len(values), np.intp)
    grades[order[1:]] = np.cumsum(ordered[1:] > ordered[:-1])
    return grades


def sorting(values: Floats) -> tuple[Ints, Floats]:
    """An order that sorts the values, and the values in it.

    A sort is several times as fast as an argsort, so the rows' numbers ride in the last bits.
    """
    values = np.ascontiguousarray(values, dtype=np.float64)
    bits, last = values.view(np.int64), 2 ** len(values).bit_length() - 1
    keys = np.where(bits < 0, bits ^ np.iinfo(np.int64).max, bits) & ~last
    keys |= np.arange(len(values))
    keys.sort()
    order = keys & last
    ordered = values.take(order)
    if (ordered[1:] < ordered[:-1]).any():  # some differ in those bits alone
        nearly = np.argsort(ordered, kind="stable")  # which is fast for what is nearly sorted
        return order[nearly], ordered[nearly]
    return order, ordered


def unit_ranks(grades: Ints) -> Floats:
    """The midranks over n + 1."""
    if grades.max() > _SPARSE * len(grades):
        return midranks(grades[:, None].astype(np.float64))[:, 0] / (len(grades) + 1)
    counts = np.bincount(grades)
    return ((np.cumsum(counts) - (counts - 1) / 2) / (len(grades) + 1)).take(grades)
