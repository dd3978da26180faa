"""The notes of each sample, as variables of the result and back as values.

``notes`` and ``reason`` hold the text for a reader. ``note_records`` holds the same messages as
JSON, with their codes, their severities and their wordings for the command.
"""

import json
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import attrs
import numpy as np
import xarray as xr

from edfcore.base.notes import Note, Severity, as_note
from edfcore.base.wording import Text, command_wording
from edfcore.results import old_notes

RECORDS = "note_records"

Objects = Any  # an array of Python objects, of NumPy or of Dask


@attrs.frozen
class SampleNotes:
    """What a result says of one sample besides its numbers."""

    notes: Sequence[Note]
    reason: Note | None  # why it was not tested

    @property
    def warnings(self) -> list[Note]:
        """The notes that say why the result may mislead."""
        return [note for note in self.notes if note.severity is Severity.WARNING]

    @property
    def remarks(self) -> list[Note]:
        """The notes that say how the table was read, or what was left out."""
        return [note for note in self.notes if note.severity is Severity.REMARK]


def as_variables(notes: Objects, reasons: Objects) -> dict[str, Objects]:
    """The values of the three variables, from each sample's tuple of notes and its reason."""
    return {
        "notes": for_each(_as_lines, notes),
        "reason": for_each(str, reasons),
        RECORDS: for_each(_as_json, notes, reasons),
    }


def for_each(function: Callable[..., object], *arrays: Objects) -> Objects:
    """`function` of each sample's objects, lazy if they are. Samples alike share one answer."""
    first = arrays[0]
    if hasattr(first, "map_blocks"):
        meta = np.empty((0,) * first.ndim, object)
        return first.map_blocks(partial(for_each, function), *arrays[1:], meta=meta)
    answers: dict[tuple[int, ...], object] = {}

    def answer(*items: object) -> object:
        key = tuple(map(id, items))  # equal text may still differ in its severity
        if key not in answers:
            answers[key] = function(*items)
        return answers[key]

    found = map(answer, *(array.flat for array in arrays))
    return np.fromiter(found, object, first.size).reshape(first.shape)


def notes_of_samples(result: xr.Dataset) -> list[SampleNotes]:
    """The notes of each sample, in the flat order of ``result["n"]``."""
    sizes, variables = result.variables["n"].sizes, result.variables
    columns = [
        variables.get(name, xr.Variable((), "")).set_dims(sizes).values.ravel().tolist()
        for name in ("notes", "reason", RECORDS)
    ]
    return list(map(cache(_read), *columns))


def notes_of_sample(result: xr.Dataset) -> SampleNotes:
    """The notes of a result that has one sample."""
    (found,) = notes_of_samples(result)
    return found


def records_for(result: xr.Dataset) -> np.ndarray:
    """The values of ``note_records`` for a result that was saved without them."""
    texts = [_as_json(each.notes, each.reason or "") for each in notes_of_samples(result)]
    samples = result.variables["n"]
    return np.array(texts, dtype=object if samples.dims else str).reshape(samples.shape)


def _as_lines(notes: Sequence[Note]) -> str:
    return "\n".join(
        f"Note: {note}" if note.severity is Severity.REMARK else str(note) for note in notes
    )


def _as_json(notes: Sequence[Note], reason: str) -> str:
    if reason:
        notes = [*notes, as_note(reason, Severity.ERROR)]
    return json.dumps([_as_record(note) for note in notes])


def _as_record(note: Note) -> dict[str, object]:
    words = {"facts": note.facts, "remedy": note.remedy}
    record: dict[str, object] = {"code": note.code, "severity": note.severity, **words}
    if note.command != note:
        record["command"] = {part: command_wording(text) for part, text in words.items()}
    return record


def _from_record(record: dict[str, Any]) -> Note:
    command = record.get("command", record)
    facts, remedy = (Text(record[part], command[part]) for part in ("facts", "remedy"))
    return Note(record["code"], facts, remedy, severity=record["severity"])


def _read(lines: object, reason: object, records: object) -> SampleNotes:
    """One sample's notes. The text holds where the records are masked, absent or out of date."""
    lines, reason, records = (x if isinstance(x, str) else "" for x in (lines, reason, records))
    recorded = [_from_record(record) for record in json.loads(records or "[]")]
    notes = [note for note in recorded if note.severity is not Severity.ERROR]
    if _as_lines(notes) != lines:
        notes = old_notes.from_lines(lines)
    if not reason:
        return SampleNotes(notes, None)
    reason = next((note for note in recorded if note == reason), reason)
    return SampleNotes(notes, as_note(reason, Severity.ERROR))
