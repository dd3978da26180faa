"""The manual's examples run. As a script, this file redraws the pictures that they save."""

import importlib
import re
import shlex
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import edfcore
from edfcore.cli import main
from programs import run_program

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run(page, folder):
    """In a process of its own, since an example may register a plugin."""
    program = "import matplotlib; matplotlib.use('agg')\n" + "".join(blocks(page, "python"))
    with tempfile.TemporaryDirectory() as scratch:
        script = Path(scratch, "examples.py")
        script.write_text(program, encoding="utf-8")
        done = run_program(script, cwd=folder)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    return done.stdout


# The plugin guide builds a package, and has a test of its own.
EXAMPLES = [page for page in PAGES if blocks(page, "python") and page.name != "plugins.md"]


@pytest.mark.parametrize("page", EXAMPLES, ids=lambda page: page.name)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path):
    printed = run(page, tmp_path)
    for shown in blocks(page, "text"):
        assert shown in printed


def test_command_lines_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame(
        np.random.default_rng(0).random((30, 3)), columns=["length", "mass", "depth"]
    )
    for name in ("data.csv", "mine.csv"):
        table.to_csv(name, index=False)
    table.to_excel("data.xlsx", index=False)
    pages = [page for page in PAGES if page.name != "plugins.md"]
    lines = "".join(block for page in pages for block in blocks(page, "sh")).splitlines()
    commands = [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("edfcore")
    ]
    assert len(commands) > 5
    for arguments in commands:
        result = CliRunner().invoke(main, arguments)
        assert result.exit_code == 0, result.output


def test_the_readme_opens_with_what_the_demo_prints():
    demo = re.search(r"^demo:.*\n.*/edfcore (.*)", (ROOT / "Makefile").read_text("utf-8"), re.M)
    assert blocks(PAGES[0], "console")[0] in CliRunner().invoke(main, demo[1].split()).output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    """Its table is the site's navigation."""
    listed = re.findall(r"^\| \[.+?\]\((docs/.+?)\)", PAGES[0].read_text("utf-8"), re.M)
    assert sorted(ROOT / path for path in listed) == PAGES[1:]


def test_the_reference_has_every_public_name(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs/site")
    pages = importlib.import_module("manual_reference").pages()
    for module in (edfcore, edfcore.transforms, edfcore.testing, edfcore.study.samplers):
        for name in module.__all__:
            assert f"edfcore.{name}" in pages or f":: {name}\n" in pages[module.__name__]
    assert re.findall(r"autofunction:: (\w+)", pages["edfcore"])[:2] == ["edf_test", "diagnose"]
    assert pages["hypotheses"].count("autoclass") >= 7


if __name__ == "__main__":
    for example in EXAMPLES:
        print(run(example, ROOT / "docs/figures"))
    for report in (ROOT / "docs/figures").glob("*.html"):
        report.unlink()
