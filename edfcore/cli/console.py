"""What the command prints on its two streams."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import click

from edfcore.base.errors import EdfError, EdfWarning

_FLAGS = {
    "orders": "--orders",
    "n_resamples": "--resamples",
    "min_pvalue": "--min-pvalue",
    "tolerance": "--tolerance",
    "calibrator": "--calibrator",
    "by": "--by",
    "rng": "--seed",
    "workers": "--workers",
}
# Advice that is replaced where it stands, since no one flag takes the place of a keyword.
_ADVICE = {
    r'rows="(series|independent)"': r"--rows \1",
    r"rows=Clusters\(\.\.\.\)": "--clusters COLUMN",
    r"by=(?=\s+or\s+rows=|,\s+or\s+take)": "--by",
    r"rows=Residuals\(\.\.\.\)": "--residuals-on A,B",
    r"rows=Counts\(('.*?'|\".*?\")\)": r"--counts \1",
    r'replace\s+them\s+with\s+NaN\s+and\s+pass\s+nan_policy="omit"': (
        "pass --na=inf --na=-inf to leave those rows out"
    ),
    r"tolerance=(?=\d)": "--tolerance ",
    r"Leave tolerance= out": "Leave --tolerance out",
    r"a collections.defaultdict that has one": "a plain --tolerance",
    r'nan_policy="(omit|pairwise)"': r"--missing \1",
    r"make ('.*?'|\".*?\") a category": r"pass --categories \1",
    r"(?s)(Column ('.*?') holds numbers as text.*)Convert it with pandas.*": (
        r"\1If they are labels, pass --categories \2."
    ),
    r"pass only the numeric columns, as frame\S+ does": "choose others with --columns",
    r"Leave\s+it\s+out\s+of\s+the\s+data": "Choose the others with --columns",
}
# Arguments of edf_test and diagnose that the command sets itself or does not offer.
_PYTHON_ONLY = {
    "alpha",
    "rows",
    "subsets",
    "null",
    "nan_policy",
    "sample_dim",
    "feature_dim",
    "progress",
}
_KEYWORD = re.compile(r"""(?<![\w-])([a-z_]{2,})=(?:["']([\w.-]+)["']|(True|False|\d+\b))?""")
_SAID: set[str] = set()  # in this run of the command
_BROKEN: set[str] = set()  # the streams that could not be written in it


def begin() -> None:
    """Forget what an earlier run in this process printed, or failed to print."""
    _SAID.clear()
    _BROKEN.clear()


def all_was_printed() -> bool:
    """Whether both streams took all that this run gave them."""
    return not _BROKEN


def say(text: str, *, err: bool = False) -> None:
    """Print text, escaping whatever the terminal's encoding lacks.

    A closed pipe or a full disk does not stop the run, which may still have files to save.
    """
    name, stream = ("error", sys.stderr) if err else ("output", sys.stdout)
    if name in _BROKEN or (err and stream is None):
        return
    encoding = getattr(stream, "encoding", None) or "utf-8"
    try:
        if stream is None:
            raise OSError("it is closed")
        click.echo(text.encode(encoding, "backslashreplace").decode(encoding), err=err)
    except OSError as failure:
        _BROKEN.add(name)
        say(f"Error: Can't write to standard {name}: {failure.strerror or failure}.", err=True)


def error(refusal: EdfError) -> None:
    """Print an error on standard error."""
    say(f"Error: {with_hint(str(refusal))}", err=True)


def note(text: str) -> None:
    """Print a remark on standard error."""
    _once("Note", text)


def warning(text: str) -> None:
    """Print a warning on standard error."""
    _once("Warning", text)


def _once(kind: str, text: str) -> None:
    if text not in _SAID:
        _SAID.add(text)
        say(f"{kind}: {with_hint(text) if kind == 'Warning' else text}", err=True)


def with_hint(message: str) -> str:
    """Add the command line's spelling of the Python keywords that a message suggests."""
    message = respelt(message)
    flags: dict[str, str] = {}
    # Quoted text is a name or a cell from the user's file, not advice.
    for key, text, literal in _KEYWORD.findall(re.sub(r"(?<![=\w])'[^']*'", "", message)):
        if key not in _PYTHON_ONLY:
            flags.setdefault(key, _FLAGS.get(key, f"--option {key}={text or literal or 'VALUE'}"))
    for key in (key for key in ("n_resamples", "min_pvalue") if key in message):
        flags.setdefault(key, _FLAGS[key])
    if not flags and "the option" in message:
        flags["option"] = "--option KEY=VALUE"
    if not flags or " --" in message:
        return message
    return f"{message} (On the command line: {', '.join(flags.values())})"


def respelt(text: str) -> str:
    """Text whose advice works on the command line."""
    for python, flag in _ADVICE.items():
        text = re.sub(python, flag, text)
    return text


def with_flags(summary: str) -> str:
    """A summary whose advice is in the command line's spelling."""
    summary = re.sub(r"\bedfcore\.diagnose(?=\s+(names|looks)\s)", "--diagnose", summary)
    return re.sub(r"\bn_resamples=(?=\d)", "--resamples ", respelt(summary))


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Show each warning as a plain line."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", EdfWarning)
        # It sums up those of a batch's samples, which the command lists one by one.
        warnings.filterwarnings("ignore", r"[\d,]+ of [\d,]+ samples? ", EdfWarning)
        warnings.showwarning = lambda message, *details, **more: warning(str(message))
        yield
