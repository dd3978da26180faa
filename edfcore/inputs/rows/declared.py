"""The values of ``rows=``."""

from typing import Any, TypeAlias

import attrs

from edfcore.base.errors import InputError, choices


@attrs.frozen(eq=False)
class Clusters:
    """The rows lie in independent clusters, such as the repeated measures of each subject.

    Parameters
    ----------
    labels
        The name of a column, or several that together tell the cluster; or a label for each row.
        A named column is not itself tested.
    """

    labels: Any


@attrs.frozen(eq=False)
class Residuals:
    """Test the errors of a linear model of the columns, with an intercept and these covariates.

    Parameters
    ----------
    covariates
        The name of a column or a list of names; or a frame or an array with values for each row.
        Numbers enter as they are, and each level of text, booleans or categories gets its own mean.
        A named column is not itself tested.
    """

    covariates: Any


@attrs.frozen(eq=False)
class Counts:
    """The data is a frequency table: each row stands for that many independent observations.

    The result is that of the table with each row repeated.

    Parameters
    ----------
    counts
        The name of a column, or a count for each row: whole numbers, 0 or more, that add up to at
        most 10,000,000. A named column is not itself tested.

    Examples
    --------
    >>> import edfcore
    >>> table = {"dose": [0, 0, 1, 1], "cured": [0, 1, 0, 1], "Freq": [30, 10, 12, 28]}
    >>> int(edfcore.edf_test(table, "independence", rows=Counts("Freq"), rng=0).n)
    80
    """

    counts: Any


Rows: TypeAlias = str | Clusters | Residuals | Counts | None
_WORDS = ("independent", "series")


def kind_of(rows: object) -> str:
    """``"unstated"`` for None, and else the word for the value, or an error."""
    if isinstance(rows, Clusters | Residuals | Counts):
        return type(rows).__name__.lower()
    if rows is None or (isinstance(rows, str) and rows in _WORDS):
        return rows or "unstated"
    shown = repr(rows) if isinstance(rows, str) else f"a {type(rows).__name__}"
    raise InputError(
        f"rows must be {choices(_WORDS)}, or edfcore.Clusters(labels), "
        f"edfcore.Residuals(covariates) or edfcore.Counts(counts); got {shown}."
    )
