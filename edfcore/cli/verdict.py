"""``--tolerance`` and ``--fail``."""

from collections import defaultdict

import numpy as np
import xarray as xr

from edfcore.base.errors import InputError
from edfcore.results.findings import has_tolerance
from edfcore.running.diagnosis.tolerance import Tolerance

FAILED = 1


def parse_tolerance(texts: tuple[str, ...], columns: list[str]) -> Tolerance:
    """From ``EFFECT`` for all the columns, and ``COLUMN=EFFECT`` for some."""
    given: dict[str | None, float] = {}
    for text in texts:
        name, named, number = text.rpartition("=")
        try:
            value = float(number)
        except ValueError:
            raise InputError(
                f"--tolerance takes an effect such as 0.05, or COLUMN=0.05; got {text!r}."
            ) from None
        if given.setdefault(name if named else None, value) != value:
            raise InputError(f"--tolerance has two values for {name or 'all columns'}. Keep one.")
    usual = given.pop(None, None)
    if not given:
        return usual
    if unknown := [name for name in given if name not in columns]:
        raise InputError(
            f"--tolerance names {unknown[0]!r}, but there is no such column. Choose from "
            f"{', '.join(map(repr, columns))}."
        )
    return given if usual is None else defaultdict(lambda: usual, given)


def fails(result: xr.Dataset, alpha: float) -> bool:
    """Whether a set is beyond the tolerance, or without one whether there is a rejection.

    Among many groups some are rejected by chance, so those must be discoveries.
    """
    from scipy.stats import false_discovery_control

    if has_tolerance(result):
        return bool(result["at_fault"].any())
    pvalues = np.ravel(result["pvalue"].sel(rule="adaptive").values)
    return bool((false_discovery_control(pvalues[~np.isnan(pvalues)]) <= alpha).any())
