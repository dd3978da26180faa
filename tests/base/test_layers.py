"""The import rules that `make lint` enforces do catch what they are meant to."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LINT = "from importlinter.cli import lint_imports; raise SystemExit(lint_imports(no_cache=True))"


@pytest.mark.parametrize(
    ("file", "statement", "rule"),
    [
        ("engine/kernels.py", "from edfcore.results import summary", "only from those below it"),
        ("engine/subsets.py", "from edfcore.engine import statistics", "in a circle"),
        ("cli/report.py", "import edfcore", "which imports them all"),
        ("running/api.py", "import edfcore_plugins.sphere", "imports no plugin"),
    ],
)
def test_a_forbidden_import_inside_a_function_fails(file, statement, rule, tmp_path):
    sources = shutil.ignore_patterns("__pycache__")
    for package in (ROOT / "edfcore", ROOT / "plugins" / "edfcore_plugins"):
        shutil.copytree(package, tmp_path / package.name, ignore=sources)
    shutil.copy(ROOT / ".importlinter", tmp_path)
    with (tmp_path / "edfcore" / file).open("a", encoding="utf-8") as source:
        source.write(f"\n\ndef late():\n    {statement}\n")
    command = [sys.executable, "-X", "utf8", "-c", LINT]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 1
    assert f"{rule} BROKEN" in done.stdout
    assert statement.split()[1] in done.stdout
