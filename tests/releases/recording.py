"""Writing a release's records. Run a recorder with that release installed, never a later one.

From a folder that holds a copy of `tests/`: ``python -m tests.releases.release3.record``.
"""

import json
import sys
import tempfile
from pathlib import Path

from tests.releases.answers import DATA


def write(release, name, content):
    """A file of records, one to a line."""
    lines = [
        f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}"
        for key, value in content.items()
    ]
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    (DATA / release / f"{name}.json").write_text(text, encoding="utf-8")


def without_repeats(answers):
    """An answer that repeats an earlier one is replaced by that one's name."""
    first = {json.dumps(found): name for name, found in reversed(answers.items())}
    same = {name: first[json.dumps(found)] for name, found in answers.items()}
    return {name: answers[name] if same[name] == name else same[name] for name in same}


def record(release, **parts):
    """Write the parts that the command line names, or else all of them.

    A part is a function from a scratch folder to the records.
    """
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            write(release, name, parts[name](Path(folder)))
