"""``--fail``: the exit status that a result's verdicts give."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from edfcore.base.errors import InputError, counted, listing
from edfcore.base.notes import as_note
from edfcore.cli.console import warning
from edfcore.cli.examine import ALPHA
from edfcore.cli.status import Status
from edfcore.inputs.joining import LACKING
from edfcore.results.verdict import Verdict, failing, verdicts


def status_of(result: xr.Dataset, left_out: Mapping[str, str]) -> Status:
    """A job must not pass for what was never tested. One with too few rows to say only warns."""
    if failing(result, ALPHA).any():
        return Status.FAILING_VERDICT
    if lacking := [repr(name) for name, why in left_out.items() if as_note(why).code == LACKING]:
        raise InputError(
            f"Not every file has {listing(lacking)}, so --fail can't pass them. Add what is "
            "missing, or name the columns to compare with --columns."
        )
    each = verdicts(result, ALPHA)
    if untested := int(np.count_nonzero(each == Verdict.NOT_TESTED)):
        raise InputError(
            f"{counted(untested, 'group')} could not be tested, so --fail can't pass them. Correct "
            "their rows, or take them out."
        )
    if (each == Verdict.UNDECIDED).any():
        warning(
            "Nothing is shown to be beyond the tolerance, but not all is shown to be within it."
        )
    return Status.FINISHED
