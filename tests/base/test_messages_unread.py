"""No code but the loader of old files looks at the text of a message, or loses its flags."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCES = [*ROOT.glob("edfcore/**/*.py"), *ROOT.glob("plugins/edfcore_plugins/**/*.py")]
LOADER = ROOT / "edfcore" / "results" / "old_notes.py"

MESSAGE = re.compile(
    r"\b(\w*notes?|\w*warnings?|messages?|reasons?|refusal|errors?|failures?|why|aside|remarks?"
    r"|remedy|facts|advice|summary|verdict|sentences?)\b"
)
SEARCHES = {"startswith", "endswith", "find", "rfind", "index", "count", "replace", "split"}
SEARCHES |= {"rsplit", "splitlines", "partition", "rpartition", "removeprefix", "removesuffix"}
PATTERNS = {"match", "fullmatch", "search", "findall", "finditer", "sub", "subn", "split"}
PYTHON_SPELLING = re.compile(r"\b(nan_policy|calibrator|rows|orders|tolerance|by)=[\"\[A-Z\d]")
TWO_WORDINGS = re.compile(r"(option|argument|argument_name|note_of)\(|.*\.note$|CLUSTERS|RESIDUALS")


def is_words(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value != ""


def searched(node):
    """The expressions whose text this node looks into."""
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
        method, owner = node.func.attr, node.func.value
        if method in PATTERNS and re.fullmatch(r"re|_?[A-Z_]+", ast.unparse(owner)):
            return node.args
        if method in SEARCHES and (node.args or method == "splitlines"):
            return [owner]
    if isinstance(node, ast.Compare):
        left, right = node.left, node.comparators[0]
        if is_words(left) and isinstance(node.ops[0], ast.In | ast.NotIn):
            return [right]
        if is_words(right) and " " in right.value:
            return [left]
    return []


def readings(source):
    """The code that searches something named as a message, or an item of it."""
    tree, found = ast.parse(source), []
    for scope in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
        loops = [node for node in ast.walk(scope) if isinstance(node, ast.For | ast.comprehension)]
        items = {ast.unparse(x.target) for x in loops if MESSAGE.search(ast.unparse(x.iter))}
        for node in ast.walk(scope):
            texts = [ast.unparse(each) for each in searched(node) if not is_words(each)]
            if any(MESSAGE.search(text) or text in items for text in texts):
                found.append(ast.unparse(node))
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "warnings.filterwarnings":
                found += [ast.unparse(node)] if "EdfWarning" in ast.unparse(node) else []
    return found


@pytest.mark.parametrize(
    "line",
    [
        'note.startswith("Note: ")',
        '[x for x in result["notes"].item().splitlines()]',
        "[x for x in sample.warnings if x.endswith(REMEDY)]",
        '"model" in str(error)',
        'str(refusal).partition(" Run")[0]',
        're.sub("rows=", "--rows ", message)',
        "_KEYWORD.findall(summary)",
        'column.aside != "row labels"',
        'warnings.filterwarnings("ignore", "of samples", EdfWarning)',
    ],
)
def test_the_search_finds_each_way_to_read_a_message(line):
    assert readings(f"def f():\n    return {line}")


def lost_wordings(source):
    """Advice that would reach the command in Python's spelling."""
    tree, found = ast.parse(source), []
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    worded = [call for call in calls if ast.unparse(call.func) == "Text"]
    exempt = {id(node) for call in worded for node in ast.walk(call)}
    exempt |= {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in (node for node in ast.walk(tree) if id(node) not in exempt):
        is_typed = is_words(node) and PYTHON_SPELLING.search(node.value)
        is_field = isinstance(node, ast.FormattedValue)
        if is_typed or (is_field and TWO_WORDINGS.match(ast.unparse(node.value))):
            found.append(ast.unparse(node))
    return found


def test_advice_keeps_its_wording_for_the_command():
    assert lost_wordings("raise InputError('Pass nan_policy=\"omit\".')")
    assert lost_wordings("raise InputError(f'No luck. {error.note}')")
    python_only = {"study", "testing", "components.py"}
    paths = [path for path in SOURCES if not python_only & set(path.relative_to(ROOT).parts)]
    found = {path: lines for path in paths if (lines := lost_wordings(path.read_text("utf-8")))}
    assert found == {}


def test_only_the_loader_reads_a_message():
    assert len(SOURCES) > 100 and LOADER in SOURCES
    found = {
        str(path.relative_to(ROOT)): lines
        for path in SOURCES
        if path != LOADER and (lines := readings(path.read_text("utf-8")))
    }
    assert found == {}
