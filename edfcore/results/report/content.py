"""What the report says, and in which order."""

from collections.abc import Sequence
from os import PathLike

import attrs
import xarray as xr

from edfcore._version import __version__
from edfcore.archive.files import write_whole
from edfcore.base.errors import listing
from edfcore.results.findings import has_tolerance, is_diagnosis
from edfcore.results.plots.canvas import require_matplotlib
from edfcore.results.report import about, batch, headline, markup, single
from edfcore.results.report.drawing import Easel
from edfcore.results.report.optional import optional
from edfcore.results.report.terms import Glossary
from edfcore.results.report.writer import Writer
from edfcore.results.summary import summarise
from edfcore.results.summary.phrases import footing
from edfcore.results.window_rows import as_stacked


@attrs.frozen(repr=False)
class Report:
    """A report that a notebook displays. ``str`` gives it as a whole HTML page."""

    _title: str
    _body: tuple[str, ...]

    def __str__(self) -> str:
        return markup.document(self._title, self._body)

    def __repr__(self) -> str:
        return f"<Report {self._title!r}. A notebook displays it; report(path) writes it.>"

    def _repr_html_(self) -> str:
        return markup.fragment(self._body)

    def write(self, path: str | PathLike[str]) -> None:
        """Write the page, whole or not at all."""
        write_whole(path, str(self).encode("utf-8", "replace"))


def report(
    result: xr.Dataset,
    alpha: float,
    *,
    title: str | None = None,
    files: Sequence[str] = (),
    inline: bool = False,
) -> Report:
    """The report of a result that is in memory, whose data came from `files`.

    An `inline` report may share its page.
    """
    require_matplotlib()
    glossary = Glossary(result, alpha)
    writer = Writer(alpha, Easel(alpha, shared=inline), glossary)
    summary, result = summarise(result, alpha, for_page=True), as_stacked(result)
    default = (
        f"{name_of_test(result)} in {listing(files, most=3)}" if files else name_of_test(result)
    )
    sections = batch.sections if result["n"].dims else single.sections
    body = [
        markup.element("h1", title or default),
        markup.element("p", hypothesis(result, named=bool(title))),
        headline.banner(result, summary, alpha),
        *headline.warnings(summary),
        glossary.explain(*_terms_of_verdict(result)),
        markup.element("h2", "The data"),
        *optional("This section", lambda: about.the_data(result, files)),
        *(markup.element("p", text, "fact") for text in summary.notes),
        *sections(result, summary, writer),
        markup.element("h2", "How it was run"),
        markup.facts(
            {
                "Test": footing(result, _spaced) if summary.footing else "",
                "Options": about.settings(result),
                "Written by": f"edfcore {__version__}",
            }
        ),
        glossary.explain("Subset", "Calibration") if summary.footing else "",
    ]
    return Report(title or default, tuple(body))


def name_of_test(result: xr.Dataset) -> str:
    """Such as "Diagnosis of normality"."""
    kind = "Diagnosis" if is_diagnosis(result) else "Test"
    return f"{kind} of {_spaced(result.attrs['hypothesis'])}"


def _spaced(name: str) -> str:
    return name.replace("_", " ")


def hypothesis(result: xr.Dataset, *, named: bool) -> str:
    """What the hypothesis claims, after the test's name if that is to be `named`."""
    claim = result.attrs.get("claim")
    sentences = [
        f"{name_of_test(result)}." if named else "",
        f"Hypothesis: {claim}." if claim else "",
    ]
    return " ".join(filter(None, sentences))


def _terms_of_verdict(result: xr.Dataset) -> list[str]:
    is_batch = bool(result["n"].dims)
    if not is_batch and result["reason"].item():
        return []
    terms = ["p-value", "Rejected"]
    if has_tolerance(result):
        terms = ["Tolerance", "Effect", *terms]
    elif not is_batch and is_diagnosis(result) and result["at_fault"].any():
        terms.append("At fault")
    return ["Sample", *terms, "Discovery"] if is_batch else terms
