"""What a finished run hands over: the summary or the JSON, and the files that its flags name."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import attrs
import xarray as xr

from edfcore.cli.console import note, say, warning
from edfcore.cli.examine import ALPHA
from edfcore.cli.figure import write_figure, write_report
from edfcore.cli.json_result import to_json
from edfcore.cli.source import Source
from edfcore.cli.status import explain_failure
from edfcore.results.summary import summarise


@attrs.frozen(kw_only=True)
class Outputs:
    """The flags that say where the result goes."""

    as_json: bool
    output: Path | None
    plot: Path | None
    report: Path | None

    def deliver(self, result: xr.Dataset, source: Source, files: tuple[str, ...]) -> bool:
        """Try every output, so that one failure costs no other. Say whether all succeeded."""
        writers: dict[str, tuple[Path | None, Callable[[Path], None]]] = {
            "result": (self.output, result.edf.save),
            "picture": (self.plot, partial(write_figure, result)),
            "report": (self.report, partial(write_report, result, files=files)),
        }
        steps = [partial(self._print, result, source)]
        steps += [partial(_save, what, path, how) for what, (path, how) in writers.items() if path]
        succeeded = True
        for step in steps:
            try:
                step()
            except Exception as error:
                explain_failure(error)
                succeeded = False
        return succeeded

    def _print(self, result: xr.Dataset, source: Source) -> None:
        """The result on standard output, and on standard error what is not said there yet."""
        summary = summarise(result, ALPHA)
        for text in summary.warnings:
            warning(text)
        if self.as_json:
            say(to_json(result, source.roles, source.by))
        else:
            say(attrs.evolve(summary, warnings=[], notes=[]).text())


def _save(what: str, path: Path, write: Callable[[Path], None]) -> None:
    write(path)
    note(f"Saved the {what} as {path}.")
