"""``edfcore test``."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from edfcore.base.errors import InputError
from edfcore.calibration.calibrator import Calibrator, get_calibrator
from edfcore.cli.examine import examine
from edfcore.cli.fail import status_of
from edfcore.cli.figure import (
    check_figure,
    check_matplotlib,
    check_panels,
)
from edfcore.cli.files import ReadOptions
from edfcore.cli.files.size import DEFAULT_SIZE, parse_size
from edfcore.cli.outputs import Outputs
from edfcore.cli.parsing import parse_options, parse_orders, parse_tolerance
from edfcore.cli.rows import RowFlags
from edfcore.cli.source import FILE, Choice, load, locate
from edfcore.cli.status import Status
from edfcore.cli.targets import check_targets
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.protocols import HypothesisMap
from edfcore.contract.registry import catalogue, get_hypothesis
from edfcore.datasets import penguins_path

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
) -> Status:
    """Test HYPOTHESIS on the columns of FILE, and if it fails, say in which.

    "edfcore list" shows the hypotheses. FILE is CSV or other delimited text, xlsx, Parquet,
    netCDF or npy, or - for standard input. Without it, the bundled Palmer penguins are tested.
    A hypothesis that compares groups takes two or more files as those. With --by COLUMN, a first
    file that lacks the column is the reference for each group of the second.

    The options from --delimiter on are needed only where a file is ambiguous or huge.

    The exit status is 0 for a finished test, 2 for bad input, and 3 if the command itself fails or
    can't write its output. With --fail, a verdict may make it 1.
    """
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

    outputs = Outputs(as_json=as_json, output=output, plot=plot, report=report)
    if not outputs.deliver(result, source, file):
        return Status.COMMAND_FAILED
    return status_of(result, {} if columns else source.roles.left_out) if fail else Status.FINISHED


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
