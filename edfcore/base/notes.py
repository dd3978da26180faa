"""What there is to tell the user, as values that code sorts without reading their words."""

from enum import StrEnum
from functools import partial

from edfcore.base.wording import Text

OTHER = "other"  # the code of a message that was given as a plain string


class Severity(StrEnum):
    """How much a note matters."""

    REMARK = "remark"  # says how the table was read, or what was left out
    WARNING = "warning"  # the result may mislead
    ERROR = "error"  # there is no result


class Note(Text):
    """A message that is the string of its facts and its remedy, and that a program can sort.

    Parameters
    ----------
    code
        A name for the kind of message, such as ``"heavy_tails"``, which outlasts its wording.
    facts
        What was found, and why it matters, in whole sentences.
    remedy
        What to do about it. Name settings with `option` and `argument`.
    severity
        ``"warning"``, or ``"remark"`` for a note that the result records without a warning.

    Examples
    --------
    >>> note = Note("short_waits", "Some waits are below the timer's step.", "Use a finer timer.")
    >>> note.code, note
    ('short_waits', "Some waits are below the timer's step. Use a finer timer.")
    """

    code: str
    facts: str
    remedy: str
    severity: Severity

    def __new__(
        cls, code: str, facts: str, remedy: str = "", *, severity: str = Severity.WARNING
    ) -> "Note":
        whole = Text(facts) + " " + remedy if remedy else Text(facts)
        note = str.__new__(cls, whole)
        note.command, note.code, note.severity = whole.command, str(code), Severity(severity)
        note.facts, note.remedy = facts, remedy
        return note

    def __reduce__(self) -> tuple[object, ...]:
        return partial(Note, severity=self.severity), (self.code, self.facts, self.remedy)


def as_note(message: str, severity: Severity | None = None) -> Note:
    """Any message as a note, of this `severity` if one is given. A plain string is a warning."""
    if not isinstance(message, Note):
        return Note(OTHER, Text(message), severity=severity or Severity.WARNING)
    if severity in (None, message.severity):
        return message
    return Note(message.code, message.facts, message.remedy, severity=severity)


def introduced(start: str, message: str) -> Note:
    """The same note, with words before its facts that say where it arose."""
    note = as_note(message)
    return Note(note.code, start + note.facts, note.remedy, severity=note.severity)


def note_of(raised: BaseException) -> Note:
    """The message of an error or a warning, with the code and the wordings that it was given."""
    given = raised.args[0] if len(raised.args) == 1 else None
    message = given if isinstance(given, Text) else str(raised)
    return as_note(message, Severity.WARNING if isinstance(raised, Warning) else Severity.ERROR)
