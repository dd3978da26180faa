"""``--tolerance`` and ``--fail``."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import xarray as xr

from edfcore.base.errors import InputError, counted, listing
from edfcore.cli.console import warning
from edfcore.diagnosis.tolerance import Tolerance
from edfcore.inputs.joining import LACKING
from edfcore.results.discoveries import Discoveries
from edfcore.results.findings import has_tolerance, undecided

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


def require_a_whole_test(result: xr.Dataset, left_out: Mapping[str, str]) -> None:
    """A job must not pass for what was never tested. One with too few rows to say only warns."""
    if lacking := [repr(name) for name, why in left_out.items() if why.startswith(LACKING)]:
        raise InputError(
            f"Not every file has {listing(lacking)}, so --fail can't pass them. Add what is "
            "missing, or name the columns to compare with --columns."
        )
    if untested := int(np.count_nonzero(result["reason"].values)):
        raise InputError(
            f"{counted(untested, 'group')} could not be tested, so --fail can't pass them. Correct "
            "their rows, or take them out."
        )
    if has_tolerance(result) and undecided(result).any():
        warning(
            "Nothing is shown to be beyond the tolerance, but not all is shown to be within it."
        )


def fails(result: xr.Dataset, alpha: float) -> bool:
    """Whether a set is beyond the tolerance, or without one whether there is a rejection.

    Among many groups some are rejected by chance, so those must be discoveries.
    """
    if has_tolerance(result):
        return bool(result["at_fault"].any())
    return bool(Discoveries.of(result, alpha).found.any())
