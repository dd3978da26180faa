"""Taking one case through `diagnose`, the summary, saving and loading."""

import re
import tempfile
import traceback
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import attrs
import xarray as xr

import edfcore
from combinations.cases import Case
from combinations.checks import disagreements

_OF_DIAGNOSIS = ("alpha", "tolerance")  # the arguments that `edf_test` lacks
_DRAWN = 25  # one case in so many gets its report, with every picture
_RETESTED = 4  # one case in so many is also run by `edf_test`
_UNFORMATTED = re.compile(r"\b(nan|inf)\b(?![,)])")  # which is right in a support, as in "(0, inf)"
_BLAME = "is at fault:"  # in a `PluginError`, which a batch keeps as its sample's reason
_OPTIONAL = ("sklearn", "statsmodels")  # which only some of edfcore-models needs


@attrs.frozen
class Fault:
    """What went wrong. Faults of one `kind` probably have one cause."""

    kind: str
    detail: str = ""


@attrs.frozen
class Trial:
    """How a case ended, with the words of any refusal."""

    ending: Literal["result", "refusal", "skipped", "error"]
    faults: tuple[Fault, ...] = ()
    refusal: str = ""


def try_case(case: Case) -> Trial:
    """Run a case. Any error but an `InputError` is a fault, as is any warning but our own."""
    raw: list[Fault] = []

    def record(message: Warning | str, category: type[Warning], *_: object) -> None:
        raw.append(_raised(category, message, traceback.extract_stack()[:-1]))

    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", edfcore.EdfWarning)
        warnings.showwarning = record
        try:
            trial = _run(case)
        except Exception as error:
            if isinstance(error, ModuleNotFoundError) and str(error.name).startswith(_OPTIONAL):
                return Trial("skipped")
            frames = traceback.extract_tb(error.__traceback__)
            trial = Trial("error", (_raised(type(error), error, frames),))
    first_of_kind = {fault.kind: fault for fault in reversed(raw)}
    return attrs.evolve(trial, faults=(*trial.faults, *first_of_kind.values()))


def _raised(kind: type, message: object, frames: list[traceback.FrameSummary]) -> Fault:
    """The fault of an error or a warning, named for the last function of ours that it passed."""
    ours = [frame for frame in frames if Path(frame.filename).match("edfcore*/*.py")]
    ours += [frame for frame in frames if Path(frame.filename).match("edfcore*/*/*.py")]
    last = max(ours, key=frames.index, default=frames[-1])
    place = f"{last.name} of {Path(last.filename).name}"
    return Fault(
        f"{kind.__name__} in {place}", f"{''.join(traceback.format_list(frames))}{message}"
    )


def _run(case: Case) -> Trial:
    try:
        found = edfcore.diagnose(case.data, case.hypothesis(), **case.arguments)
    except edfcore.InputError as refusal:
        return Trial("refusal", tuple(_of_refusal(case, str(refusal))), str(refusal))
    faults = [*map(Fault, disagreements(found)), *_of_summary(found), *_of_storage(found)]
    blamed = [reason for reason in found["reason"].values.ravel() if _BLAME in reason]
    faults += [Fault("PluginError in a sample of a batch", reason) for reason in blamed[:1]]
    if case.number % _DRAWN == 0:
        found.edf.report()
    if case.number % _RETESTED == 0 and not _plain_test(case)["pvalue"].equals(found["pvalue"]):
        faults.append(Fault("the p-values are not those of edf_test"))
    return Trial("result", tuple(faults))


def _plain_test(case: Case) -> xr.Dataset:
    arguments = {name: value for name, value in case.arguments.items() if name not in _OF_DIAGNOSIS}
    return edfcore.edf_test(case.data, case.hypothesis(), **arguments)


def _of_refusal(case: Case, words: str) -> Iterator[Fault]:
    """A refusal is a sentence, and is the test's own unless it is of the tolerance."""
    if _BLAME in words:
        yield Fault("PluginError in every sample of a batch", words)
    if not words.endswith((".", "?")):
        yield Fault("a refusal is not a clear sentence", words)
    if "tolerance" in case.arguments:
        arguments = {name: value for name, value in case.arguments.items() if name != "tolerance"}
        yield from _run(attrs.evolve(case, arguments=arguments)).faults
        return
    try:
        _plain_test(case)
    except edfcore.InputError:
        return
    yield Fault("diagnose refuses what edf_test takes", words)


def _of_summary(found: xr.Dataset) -> Iterator[Fault]:
    """The summary of the whole, and of the first and the last sample of a batch."""
    shown = [found]
    if batch := found["n"].dims:
        shown += [found.isel(dict.fromkeys(batch, place)) for place in (0, -1)]
    for summary in (each.edf.summary() for each in shown):
        if _UNFORMATTED.search(summary):
            yield Fault("a summary shows nan or inf", summary)


def _of_storage(found: xr.Dataset) -> Iterator[Fault]:
    with tempfile.TemporaryDirectory() as folder:
        found.edf.save(Path(folder, "found.nc"))
        loaded = edfcore.load(Path(folder, "found.nc"))
    try:
        xr.testing.assert_identical(loaded, found)
    except AssertionError as difference:
        yield Fault("the loaded result is not the saved one", str(difference))
    if loaded.edf.summary() != found.edf.summary():
        yield Fault("the loaded result has another summary", loaded.edf.summary())
