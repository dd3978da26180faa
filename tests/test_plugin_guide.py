"""The code and the reference tables of docs/plugins.md.

Run as a script, it writes the guide's files and its shell commands (steps.sh) into a folder,
for .ci/plugins to install and run.
"""

import re
import runpy
import sys
from pathlib import Path

import attrs
import pytest

import edfcore
from edfcore.contract import capabilities
from edfcore.testing import running

GUIDE = (Path(__file__).parents[1] / "docs" / "plugins.md").read_text(encoding="utf-8")


def lay_out(folder):
    """Write the blocks that begin with a file name, and return the others by language."""
    rest = {"python": "", "sh": ""}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", GUIDE, re.MULTILINE | re.DOTALL):
        if named := re.match(r"# (\w+\.\w+)\n", code):
            (folder / named[1]).write_text(code, encoding="utf-8")
        else:
            rest[language] += code
    return rest


def test_the_python_of_the_guide_runs(tmp_path, monkeypatch, fresh_registry):
    code = lay_out(tmp_path)["python"]
    (tmp_path / "notebook_cells.py").write_text(code, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    runpy.run_module("notebook_cells", alter_sys=True)  # as a module, so that its classes pickle
    assert "exponential" in edfcore.list_hypotheses()


def members(cls):
    names = {field.name for field in attrs.fields(cls)} | set(vars(cls))
    return sorted(name for name in names if not name.startswith("_"))


CLASSES = ("Table", "View", "Resampler", "Series", "NullModel", "Scores", "Calibration")
SECTIONS = {
    **{name: members(getattr(edfcore, name)) for name in CLASSES},
    "Optional capabilities": capabilities.NAMES,
    "edfcore.transforms": edfcore.transforms.__all__,
    "edfcore.authoring": edfcore.authoring.__all__,
    "The conformance kit": [*edfcore.testing.__all__, *running._HYPOTHESIS, *running._CALIBRATOR],
}


@pytest.mark.parametrize("heading", SECTIONS)
def test_the_reference_is_complete(heading):
    section = GUIDE.split(f"# {heading}\n")[1].split("\n#")[0]
    assert SECTIONS[heading]
    assert [name for name in SECTIONS[heading] if not re.search(f"`{name}[`(]", section)] == []


if __name__ == "__main__":
    target = Path(sys.argv[1])
    (target / "steps.sh").write_text(lay_out(target)["sh"], encoding="utf-8")
