"""Keeping a diagnosis whose side result can't be computed, without hiding a mistake in the code."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from edfcore.base.errors import FitError, InputError, PluginError
from edfcore.base.notes import Note, Severity

# What sound code meets in degenerate or large data. Any other error is a bug, and is raised.
_UNCOMPUTABLE = InputError, np.linalg.LinAlgError, MemoryError


@contextmanager
def side_result(name: str, notes: list[str]) -> Iterator[None]:
    """Give up the block if the data defeats it, and add why to the `notes`.

    `name` begins that note, as in ``"The effect of 'mass'"``. The variables that the block would
    have filled keep their blank values.
    """
    try:
        yield
    except _UNCOMPUTABLE as error:
        if isinstance(error, InputError):
            cause: str = error.note
        elif isinstance(error, MemoryError):
            cause = "There is too little memory."
        else:
            cause = f"{error}."  # NumPy's are no sentences
        facts = f"{name} could not be computed. " + cause + " The p-values hold."
        notes.append(Note("side_result", facts, severity=Severity.REMARK))


@contextmanager
def unchecked_rows(which: str) -> Iterator[None]:
    """Around the map of rows that the hypothesis never accepted, such as a jackknife's.

    Those may be constant or collinear where the sample is not. A map need not take such rows, so
    its failure is a `FitError`, and no fault of the plugin. `which` ends that error's sentence.
    """
    try:
        with np.errstate(all="ignore"):
            yield
    except (PluginError, ArithmeticError, ValueError) as error:
        raise FitError(f"The hypothesis can't be fitted {which}.") from error
