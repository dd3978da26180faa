"""``edfcore test``."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import attrs
import click
import xarray as xr

from edfcore.base.errors import InputError
from edfcore.calibration.calibrator import Calibrator, get_calibrator
from edfcore.cli.console import note, reporting, say, warning, with_flags
from edfcore.cli.examine import ALPHA, examine
from edfcore.cli.figure import (
    check_figure,
    check_matplotlib,
    check_panels,
    write_figure,
    write_report,
)
from edfcore.cli.files import ReadOptions
from edfcore.cli.files.size import DEFAULT_SIZE, parse_size
from edfcore.cli.parsing import parse_options, parse_orders
from edfcore.cli.report import to_json
from edfcore.cli.rows import RowFlags
from edfcore.cli.source import FILE, Choice, Source, load, locate
from edfcore.cli.targets import check_targets, writing
from edfcore.cli.verdict import FAILED, fails, parse_tolerance, require_a_whole_test
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.protocols import HypothesisMap
from edfcore.contract.registry import catalogue, get_hypothesis
from edfcore.datasets import penguins_path
from edfcore.results.summary import summarise

_PATH = click.Path(path_type=Path)


@click.command("test")
@click.argument("hypothesis")
@click.argument("file", nargs=-1, metavar="[FILE]...")
@click.option(
    "--columns", multiple=True, metavar="A,B", help="Columns to test.  [default: all numeric]"
)
@click.option(
    "--categories", multiple=True, metavar="A,B", help="Columns of labels, whatever they look like."
)
@click.option("--by", metavar="COLUMN", help="Test each group of this column apart.")
@click.option(
    "--missing",
    type=click.Choice(["pairwise", "omit"]),
    help="Use every value, or only whole rows.  [default: pairwise to compare groups, else omit]",
)
@click.option(
    "--rows", type=click.Choice(["independent", "series"]), help="How the rows came about."
)
@click.option("--clusters", multiple=True, metavar="COLUMN", help="The rows lie in these clusters.")
@click.option(
    "--residuals-on", multiple=True, metavar="A,B", help="Test the errors of a model on these."
)
@click.option("--counts", metavar="COLUMN", help="Each row stands for this many observations.")
@click.option("--orders", metavar="1-2", help="Sizes of the subsets of columns to examine.")
@click.option(
    "--option",
    "pairs",
    multiple=True,
    metavar="KEY=VALUE",
    help="An option of the hypothesis or calibrator. Repeatable.",
)
@click.option(
    "--calibrator", default="auto", show_default=True, metavar="NAME", help="How to get p-values."
)
@click.option(
    "--resamples", type=int, default=999, show_default=True, metavar="N", help="Null samples."
)
@click.option("--min-pvalue", type=float, metavar="P", help="Resolve small p-values down to this.")
@click.option("--seed", type=click.IntRange(0), metavar="N", help="Make the run repeatable.")
@click.option("--workers", type=int, metavar="N", help="Threads.  [default: all cores]")
@click.option(
    "--diagnose/--no-diagnose",
    default=None,
    help="Name the columns at fault.  [default: on a rejection, or for --report]",
)
@click.option(
    "--tolerance",
    multiple=True,
    metavar="[COLUMN=]EFFECT",
    help="Name only what is shown to be beyond this effect. Repeatable.",
)
@click.option("--fail", is_flag=True, help="Exit with 1 on a rejection, or beyond the tolerance.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the summary.")
@click.option("--output", type=_PATH, metavar="RESULT.nc", help="Save the result as netCDF.")
@click.option("--plot", type=_PATH, metavar="FIGURE.png", help="Draw the evidence by subset.")
@click.option("--report", type=_PATH, metavar="PAGE.html", help="Write a page with pictures.")
@click.option("--delimiter", metavar="CHAR", help="One character, or tab, space or none.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.")
@click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1250.")
@click.option("--header/--no-header", default=None, help="Whether the first row has names.")
@click.option(
    "--skip-rows", type=click.IntRange(0), default=0, metavar="N", help="Lines to skip at the top."
)
@click.option("--na", multiple=True, metavar="TEXT", help="Also means missing. Repeatable.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.")
@click.option(
    "--variable", "variables", multiple=True, metavar="NAME", help="A netCDF variable. Repeatable."
)
@click.option(
    "--max-size",
    default=DEFAULT_SIZE,
    show_default=True,
    metavar="SIZE",
    help="The largest file, as read and as inflated.",
)
def run_command(
    hypothesis: str,
    file: tuple[str, ...],
    *,
    columns: tuple[str, ...],
    categories: tuple[str, ...],
    by: str | None,
    missing: str | None,
    rows: str | None,
    clusters: tuple[str, ...],
    residuals_on: tuple[str, ...],
    counts: str | None,
    orders: str | None,
    pairs: tuple[str, ...],
    calibrator: str,
    resamples: int,
    min_pvalue: float | None,
    seed: int | None,
    workers: int | None,
    diagnose: bool | None,
    tolerance: tuple[str, ...],
    fail: bool,
    as_json: bool,
    output: Path | None,
    plot: Path | None,
    report: Path | None,
    max_size: str,
    **reading: Any,
) -> None:
    """Test HYPOTHESIS on the columns of FILE, and if it fails, say in which.

    "edfcore list" shows the hypotheses. FILE is CSV or other delimited text, xlsx, Parquet,
    netCDF or npy, or - for standard input. Without it, the bundled Palmer penguins are tested.
    A hypothesis that compares groups takes two or more files as those. With --by COLUMN, a first
    file that lacks the column is the reference for each group of the second.

    The options from --delimiter on are needed only where a file is ambiguous or huge.

    The exit status is 0 for a finished test, and 2 for bad input. With --fail it may be 1.
    """
    with reporting():
        if tolerance and diagnose is False:
            raise InputError("--tolerance needs the diagnosis. Leave --no-diagnose out.")
        sizes = None if orders is None else parse_orders(orders)
        make, method = _build(hypothesis, calibrator, parse_options(pairs), file)
        null_map = make(groups=FILE) if len(file) > 1 else make()
        paths = [locate(name) for name in file or [None]]
        for path in paths:
            check_targets(path, {"--output": output, "--plot": plot, "--report": report})
        if plot is not None:
            check_figure(plot)
        if report is not None:
            check_matplotlib("--report")
            diagnose = diagnose is not False
        flags = RowFlags.of(
            {
                "--rows": (rows,) if rows else (),
                "--clusters": clusters,
                "--residuals-on": residuals_on,
                "--counts": () if counts is None else (counts,),
            }
        )
        if flags.flag is None and paths == [penguins_path()]:  # they are sorted, and no more
            flags = RowFlags("--rows", ("independent",))
        options = ReadOptions(max_size=parse_size(max_size), **reading)
        can_refer = "reference" in catalogue().hypotheses[hypothesis].options
        choice = Choice(
            columns=columns,
            categories=categories,
            by=by,
            rows=flags,
            missing=missing,
            can_refer=can_refer,
        )
        source = load(file, options, choice, CheckedHypothesis(null_map))
        if source.reference is not None:
            null_map = make(reference=source.reference)
            diagnose = diagnose if plot is None else diagnose is not False  # it draws the effects
        elif plot is not None and source.by is not None:
            check_panels(len(source.table[source.by].coded()[1]))

        result = examine(
            source.table,
            null_map,
            diagnose,
            parse_tolerance(tolerance, [*source.roles.table.names, *source.roles.left_out]),
            orders=sizes,
            calibrator=method,
            n_resamples=resamples,
            min_pvalue=min_pvalue,
            rng=seed,
            nan_policy=source.nan_policy,
            by=source.by,
            rows=source.rows,
            workers=workers,
        )

        _print(result, source, as_json)  # first, so that a full disk does not cost the verdict
        _write(result, file, output, plot, report)
        if fail and fails(result, ALPHA):
            raise click.exceptions.Exit(FAILED)
        if fail:
            require_a_whole_test(result, {} if columns else source.roles.left_out)


def _print(result: xr.Dataset, source: Source, as_json: bool) -> None:
    """The result on standard output, and on standard error what has not been said there yet."""
    summary = summarise(result, ALPHA)
    for text in summary.warnings:
        warning(text)
    if as_json:
        say(to_json(result, source.roles, source.by))
    else:
        say(with_flags(attrs.evolve(summary, warnings=[], notes=[]).text()))


def _write(
    result: xr.Dataset,
    files: tuple[str, ...],
    output: Path | None,
    plot: Path | None,
    report: Path | None,
) -> None:
    if output is not None:
        with writing(output):
            result.edf.save(output)
        note(f"Saved the result as {output}.")
    if plot is not None:
        with writing(plot):
            write_figure(result, plot)
        note(f"Saved the picture as {plot}.")
    if report is not None:
        write_report(result, report, files)
        note(f"Saved the report as {report}.")


def _build(
    hypothesis: str, calibrator: str, options: dict[str, object], files: tuple[str, ...]
) -> tuple[Callable[..., HypothesisMap], Calibrator]:
    """What makes the hypothesis, given the options that the files set, and the calibrator.

    An option goes to the calibrator if it alone has one of that name.
    """
    found = catalogue()
    if hypothesis not in found.hypotheses and Path(hypothesis).suffix:
        raise InputError(
            f"{hypothesis!r} looks like a file. Name the hypothesis first: "
            f"edfcore test normality {hypothesis}"
        )
    entry = found.hypotheses.get(hypothesis)
    if len(files) > 1 and entry and ("groups" not in entry.options or "groups" in options):
        raise InputError(
            f"There are {len(files)} files. Name one, or to compare them as groups, run: "
            f"edfcore test homogeneity {' '.join(files)}"
        )
    theirs = {}
    if hypothesis in found.hypotheses and calibrator in found.calibrators:
        keys = set(found.calibrators[calibrator].options) - set(
            found.hypotheses[hypothesis].options
        )
        theirs = {key: value for key, value in options.items() if key in keys}
    ours = {key: value for key, value in options.items() if key not in theirs}
    return partial(get_hypothesis, hypothesis, **ours), get_calibrator(calibrator, **theirs)
