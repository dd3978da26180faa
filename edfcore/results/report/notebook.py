"""What a notebook displays for ``result.edf``: the verdict, the findings and one picture."""

import xarray as xr

from edfcore.base.errors import InputError
from edfcore.results.report import about, batch, headline, lists, markup, single
from edfcore.results.report.content import hypothesis
from edfcore.results.report.drawing import Easel
from edfcore.results.report.optional import optional
from edfcore.results.summary import summarise
from edfcore.results.window_rows import as_stacked


def card(result: xr.Dataset, alpha: float) -> str:
    """The HTML for a result that is in memory. It needs no matplotlib."""
    summary, result = summarise(result, alpha, for_page=True), as_stacked(result)
    if result["n"].dims:
        findings = batch.findings(result, summary, alpha)
    else:
        findings = lists.findings(result, summary.findings, alpha)
    body = [
        markup.element("p", hypothesis(result, named=True)),
        headline.banner(result, summary, alpha),
        *headline.warnings(summary),
        *about.the_data(result, ()),
        *(markup.element("p", text, "fact") for text in summary.notes),
        *findings,
        *optional("The picture", lambda: [_main_picture(result, alpha)]),
        markup.element("p", ".edf.report() shows more, and explains the terms.", "fact"),
    ]
    return markup.fragment(body)


def _main_picture(result: xr.Dataset, alpha: float) -> str:
    is_batch = bool(result["n"].dims)
    if not (result["n"].size if is_batch else single.is_tested(result)):
        return ""
    picture = (batch if is_batch else single).pictures(result)[0]
    try:
        return Easel(alpha, shared=True).gallery(result, [picture])
    except InputError as refusal:  # such as that matplotlib is missing
        return markup.element("p", str(refusal), "fact")
