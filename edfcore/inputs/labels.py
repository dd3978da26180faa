"""The check that labels can tell groups or clusters apart."""

import pandas as pd

from edfcore.base.errors import InputError, warn

_EXACT_UP_TO = {4: 2**24, 8: 2**53}  # whole numbers, by the bytes of a float


def check_labels(labels: pd.Series, subject: str) -> None:
    """Refuse what is no label, and warn of IDs that have been through floats."""
    if labels.dtype == object and not all(map(pd.api.types.is_hashable, labels)):
        raise InputError(f"{subject} holds lists or arrays. Give each row one label.")
    exact = _EXACT_UP_TO.get(getattr(labels.dtype, "itemsize", 0))
    if labels.dtype.kind == "f" and exact and labels.abs().between(exact, 1e30).any():
        warn(
            f"{subject} holds labels as floats that are too large to keep every digit, so "
            "different labels may have become one. Store and read them as integers or text."
        )
