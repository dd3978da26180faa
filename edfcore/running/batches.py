"""Running a plan over a batch in memory, and saying what became of its samples."""

import operator
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import islice
from math import prod

import numpy as np

from edfcore.base.errors import EdfError, InputError, counted, warn
from edfcore.base.notes import Note, Severity, as_note
from edfcore.inputs.batch import Batch
from edfcore.inputs.data_table import Array
from edfcore.inputs.suspects import frequency_note, id_notes
from edfcore.results.discoveries import Alarms, Discoveries
from edfcore.results.note_records import for_each
from edfcore.running.constants import constant_notes
from edfcore.running.pipeline import Sequel, Tested, run_samples
from edfcore.running.plan import Plan
from edfcore.running.screen import no_sample_tested

_VALUES_AT_ONCE = 2**22
OF_BATCH = "batch"  # the code of the warning that sums up those of a batch's samples

Arrays = dict[str, np.ndarray]


def run_batch(plan: Plan, batch: Batch, sequel: Sequel | None = None) -> Arrays:
    """The result's arrays, each with the batch's shape in front."""
    size = prod(batch.shape)
    arrays = plan.blank(size).arrays()
    samples = batch.samples()
    values_each = batch.n_observations * len(batch.columns)
    step = prod(batch.group_shape) * max(1, _VALUES_AT_ONCE // max(1, values_each))
    for start in plan.runner.in_turn(range(0, size, step)):  # so that memory follows one slice
        shifted = sequel and partial(_from, start, sequel)
        part = run_samples(plan, list(islice(samples, step)), strict=batch.single, sequel=shifted)
        for name, values in part.arrays().items():
            arrays[name][start : start + step] = values
    return {name: array.reshape(batch.shape + array.shape[1:]) for name, array in arrays.items()}


def _from(start: int, sequel: Sequel, i: int, tested: Tested) -> list[str]:
    return sequel(start + i, tested)


def report(plan: Plan, batch: Batch, arrays: Mapping[str, Array]) -> Array:
    """Raise if no sample was tested. Give one sample's warnings each, and a batch's as one.

    The samples' notes come back with what there is to say of the whole table.
    """
    warnings = list(batch.warnings)
    if not batch.lazy:
        if all(arrays["reason"].flat):
            raise_for_first(plan, batch)
        warnings += _suspect_columns(batch)
    for text in warnings:
        warn(text)
    if not batch.lazy:
        warn_of_samples(arrays, single=batch.single)
    return after_general(arrays["notes"], batch.notes, warnings)


def after_general(notes: Array, remarks: Sequence[str], warnings: Sequence[str]) -> Array:
    """Each sample's notes, lazy or not, after what holds for the whole table."""
    general = (
        *(as_note(remark, Severity.REMARK) for remark in remarks),
        *(as_note(warning, Severity.WARNING) for warning in warnings),
    )
    return for_each(partial(operator.add, general), notes) if general else notes


def _suspect_columns(batch: Batch) -> list[str]:
    """A column has one role throughout a batch, so its first table speaks for all."""
    if batch.structure.kind == "counts" or not batch.values.size:  # bins 1, 2, 3 are no ID
        return []
    table = np.asarray(batch.values[(0,) * len(batch.dims)], dtype=np.float64)
    keys = [] if batch.groups is None else [batch.groups.numbers(len(table))]
    context = batch.context and batch.context.at(slice(None), (0,) * len(batch.dims))
    codes = [table[:, j] for j in batch.levels]
    codes += [context.group_codes] if context and context.group_codes is not None else []
    # With covariates, counts may be the response.
    modelled = context is not None and context.groups is None and bool(context.columns)
    unstated = batch.structure.kind == "unstated" and not modelled
    numbers = [j for j in range(len(batch.columns)) if j not in batch.levels]  # and not codes
    keys += [np.nan_to_num(column, nan=-1).astype(np.intp) for column in codes]
    table, columns = table[:, numbers], [batch.columns[j] for j in numbers]
    note = frequency_note(table, columns, keys) if unstated and columns else None
    return [note] if note else id_notes(table, columns)


def raise_for_first(plan: Plan, batch: Batch) -> None:
    """Where every sample failed, the call is at fault, unless all are empty or constant."""
    for sample in batch.samples():
        try:
            constant_notes(plan.hypothesis, sample.complete("omit"), plan.structure)
        except InputError:
            continue
        try:
            run_samples(plan, [sample], strict=True)
        except EdfError as error:
            raise type(error)(no_sample_tested(error.note)) from error
        return


def warn_of_samples(arrays: Mapping[str, Array], *, single: bool) -> None:
    """Give a single sample's warnings each. Sum up a batch's, but for those of chance alone."""
    if single:
        for note in arrays["notes"].item():
            if note.severity is Severity.WARNING:
                warn(note)
        return
    reasons = [reason for reason in arrays["reason"].flat if reason]
    alarms = Alarms.of(arrays["notes"].flat, Discoveries(arrays["pvalue"][..., -1]))
    samples, parts = counted(arrays["reason"].size, "sample"), []
    for messages, variable, what in (
        (reasons, "reason", "could not be tested, and got NaN"),
        ([own[0] for own in alarms.standing if own], "notes", "came with a warning"),
    ):
        if messages:
            ((commonest, _),) = Counter(messages).most_common(1)
            parts.append(
                f"{len(messages):,} of {samples} {what} (see the result's {variable!r}). For "
                f"example: {commonest}"
            )
    if parts:
        warn(Note(OF_BATCH, " ".join(parts)))
