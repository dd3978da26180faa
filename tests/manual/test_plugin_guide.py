"""The code of the plugin guide, and the completeness of the reference.

Run as a script, it writes the guide's files and its shell commands (steps.sh) into a folder,
for .ci/plugins to install and run.
"""

import importlib
import inspect
import re
import runpy
import sys
from pathlib import Path

import attrs
import pytest

import edfcore
from edfcore.contract import capabilities, members
from edfcore.testing import running

DOCS = Path(__file__).parents[2] / "docs"
GUIDE = (DOCS / "plugins.md").read_text(encoding="utf-8")
REFERENCE = (DOCS / "plugin_reference.md").read_text(encoding="utf-8")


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


@pytest.fixture
def pages(monkeypatch):
    monkeypatch.syspath_prepend(DOCS / "site")
    return importlib.import_module("manual_reference").plugin_pages()


def test_each_optional_member_is_explained_on_the_page_of_its_part():
    rows = re.findall(r"members/(\w+)\.py\) \|.*\| (.*) \|", REFERENCE)
    listed = {file: set(re.findall(r"`(\w+)`", names)) for file, names in rows}
    assert set().union(*listed.values()) == set(capabilities.NAMES)
    for part in members.PARTS:
        own = {*vars(part), *inspect.get_annotations(part)}
        names = listed[part.__module__.split(".")[-1]] - {"maps"}  # which differs with the base
        assert names == {name for name in own if not name.startswith("_")}


def test_the_site_has_each_part_and_each_check(pages):
    for part in members.PARTS:
        assert sum(f".{part.__name__}\n" in source for source in pages.values()) == 1
    for name in (*running.HYPOTHESIS_CHECKS, *running.CALIBRATOR_CHECKS):
        assert re.search(f"``{name}``\n +\\S", pages["checks"])


@pytest.mark.parametrize("name", ["View", "Resampler", "Series", "Scores", "Calibration"])
def test_a_class_explains_its_fields(name):
    cls = getattr(edfcore, name)
    fields = [field.name for field in attrs.fields(cls) if not field.name.startswith("_")]
    assert [field for field in fields if not re.search(rf"\b{field}\b", cls.__doc__)] == []


if __name__ == "__main__":
    target = Path(sys.argv[1])
    (target / "steps.sh").write_text(lay_out(target)["sh"], encoding="utf-8")
