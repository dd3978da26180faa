"""The notes of results that were saved as text alone. No other module reads a message's words."""

from edfcore.base.notes import OTHER, Note, Severity

_REMARK = "Note: "
# How the warnings whose codes change a summary began in releases before 0.3.
_CODES = {
    "Neighbouring rows are correlated": "alike_rows",
    "The gaps are not at random": "uneven_gaps",
    "The series has a trend": "trend",
    "The series has a cycle": "cycle",
    "The data has heavy tails": "heavy_tails",
}


def from_lines(lines: str) -> list[Note]:
    """The notes that one sample's ``notes`` hold, one to a line."""
    return [_from_line(line) for line in lines.splitlines()]


def _from_line(line: str) -> Note:
    if line.startswith(_REMARK):
        return Note(OTHER, line.removeprefix(_REMARK), severity=Severity.REMARK)
    code = next((code for start, code in _CODES.items() if line.startswith(start)), OTHER)
    facts, _, remedy = line.rpartition(". ")  # those five ended in a sentence of remedy
    return Note(code, f"{facts}.", remedy) if facts and code != OTHER else Note(code, line)
