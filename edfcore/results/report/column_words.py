"""A column's typical value and its gaps, in a few words."""

import json

import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats


def typical(column: Floats, levels: list[str], order: list[str] | None = None) -> str:
    """The median and the quartiles, or the commonest of a category's `levels`.

    A column of dates or ordered levels holds only their places in their `order`, if that is known.
    """
    known = column[~np.isnan(column)]
    if not len(known) or order == []:
        return "-"
    if levels:
        counts = np.bincount(known.astype(np.intp))
        return f"{levels[counts.argmax()]} ({percentage(counts.max() / len(known))})"
    # Values of the column itself, so that a scale of 1 to 5 has no 2.5, and infinity does no harm.
    quartiles = np.quantile(known, [0.25, 0.5, 0.75], method="inverted_cdf").tolist()
    low, middle, high = [at_place(x, order) for x in quartiles] if order else _numbers(quartiles)
    return f"{middle} ({low} to {high})"


def orders(found: xr.Dataset) -> dict[str, list[str]]:
    """For each column that a diagnosis holds as places between 0 and 1, what those stand for."""
    return json.loads(found["observed"].attrs.get("orders", "{}"))


def at_place(place: float, order: list[str]) -> str:
    """The value of a column that has only an order."""
    number = place * (len(order) + 1)
    is_one = order and abs(number - round(number)) < 1e-6  # not so if it is another result's order
    return order[round(number) - 1] if is_one else "-"


def gaps(column: Floats) -> str:
    """How many cells have no value."""
    count = int(np.isnan(column).sum())
    return f"{count:,} ({percentage(count / len(column))})" if count else "none"


def percentage(share: float) -> str:
    """With the digits that tell it from none and from all."""
    nearest = round(min(share, 1 - share), 12)
    digits = int(np.ceil(-np.log10(nearest))) - 1 if nearest else 0
    return f"{share:.{digits}%}"


def _numbers(rising: list[float]) -> list[str]:
    """Rounded alike, so that their range shows two digits."""
    width, largest = rising[-1] - rising[0], max(map(abs, rising))
    if not 0 < width < np.inf:
        texts = [f"{x:.7g}" for x in rising]
    elif width < 1e-4 or largest > 1e12:
        digits = 2 + max(int(np.log10(largest / width)), 0)
        texts = [f"{x:.{digits}g}" for x in rising]
    else:
        is_whole = all(x.is_integer() for x in rising)
        decimals = 0 if is_whole else max(1 - int(np.floor(np.log10(width))), 0)
        texts = [f"{x:z.{decimals}f}" for x in rising]
    return [f"−{text[1:]}" if text.startswith("-") else text for text in texts]
