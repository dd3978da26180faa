"""What a constant column means for one sample: evidence, nothing, or a refusal."""

import numpy as np

from edfcore.base.errors import InputError
from edfcore.base.notes import Note
from edfcore.contract.checked import CheckedHypothesis
from edfcore.inputs.rows.structure import Structure
from edfcore.inputs.samples import Sample, constant_columns


def constant_notes(
    hypothesis: CheckedHypothesis, sample: Sample, structure: Structure
) -> list[str]:
    """Refuse a constant column, unless the hypothesis fixes its law or the ranks do without it."""
    _check_groups(sample)
    table = sample.table
    constant = constant_columns(table.values)
    if not constant.any():
        return []
    varying = tuple(np.flatnonzero(~constant).tolist())
    can_do_without = (
        hypothesis.capabilities.columnwise and varying and hypothesis.restrict(varying) is not None
    )
    idle, refused = np.zeros_like(constant), constant.copy()
    if hypothesis.has_moments and len(varying) >= hypothesis.capabilities.lowest_order > 1:
        idle, refused = refused, idle  # it has no link, whatever the rows
    for j in np.flatnonzero(refused).tolist() if not structure.dependent else ():
        idle[j] = bool(can_do_without) and hypothesis.ranks_only(j)
        refused[j] = not (idle[j] or hypothesis.known_margin(j))
    if refused.any():
        raise InputError(
            f"The data is constant in {table.name_columns(refused)}, so there is no "
            "distribution to test there. Leave out what is constant."
        )
    note = Note(
        "constant_column",
        f"The data is constant in {table.name_columns(idle)}, which has no part in the test.",
    )
    return [note] if idle.any() else []


def checked_notes(hypothesis: CheckedHypothesis, sample: Sample, structure: Structure) -> list[str]:
    """The same, and then the hypothesis's own check, whose refusal a constant may explain."""
    notes, table = constant_notes(hypothesis, sample, structure), sample.table
    try:
        return notes + hypothesis.check(hypothesis.as_taken(table))
    except InputError as refusal:
        if not (constant := constant_columns(table.values)).any():
            raise
        also = f"The data is also constant in {table.name_columns(constant)}."
        raise InputError(refusal.note + " " + also) from refusal


def _check_groups(sample: Sample) -> None:
    context = sample.context
    if context is not None and context.group_codes is not None and not np.ptp(context.group_codes):
        raise InputError(
            f"The complete rows all have the same label in column {context.groups!r}, so there is "
            "nothing to compare. Pass rows from two or more groups."
        )
