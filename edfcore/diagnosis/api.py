"""The function that runs a test and goes on to diagnose it."""

from collections.abc import Hashable, Iterable
from functools import partial
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from edfcore.base.arguments import level
from edfcore.base.errors import InputError
from edfcore.base.memory import require_memory
from edfcore.base.notes import Note
from edfcore.base.seeding import Seed
from edfcore.base.threads import Runner
from edfcore.base.wording import Text
from edfcore.calibration.calibrator import Calibrator
from edfcore.calibration.null_table import NullTable
from edfcore.contract.protocols import AnyHypothesis
from edfcore.diagnosis.collecting import BatchCollector, WindowCollector
from edfcore.diagnosis.diagnoser import Diagnoser
from edfcore.diagnosis.tolerance import Tolerance, by_column
from edfcore.engine.subsets import Named, Orders
from edfcore.inputs.batch import Batch
from edfcore.inputs.rows.declared import Rows
from edfcore.results.dataset import check_batch_names
from edfcore.results.provenance import stamped
from edfcore.running.keywords import explaining_options
from edfcore.running.preparation import PlannedWindows, prepare
from edfcore.running.request import DEFAULT_RESAMPLES, Request

_MOST_ROW_ENTRIES = 3 * 10**7  # samples times rows; each takes about 70 bytes
_PER_VALUE, _PER_ROW = 6, 16  # the floats that the diagnosis of a sample holds, at the least
_TEST_ALONE = Text("edf_test in place of diagnose", "--no-diagnose")


@explaining_options
def diagnose(
    data: Any,
    hypothesis: str | AnyHypothesis,
    *,
    alpha: float = 0.05,
    tolerance: Tolerance = None,
    orders: Orders = None,
    subsets: Iterable[Named] | None = None,
    calibrator: str | Calibrator = "auto",
    n_resamples: int = DEFAULT_RESAMPLES,
    min_pvalue: float | None = None,
    null: NullTable | None = None,
    rng: Seed = None,
    nan_policy: str = "raise",
    by: Any = None,
    rows: Rows = None,
    sample_dim: Hashable | list[Hashable] = None,
    feature_dim: Hashable | list[Hashable] = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Test a hypothesis, and say in which columns it fails, how much, how, and in which rows.

    Each small set of the columns is tested on its own, and the smallest that fail are named. The
    chance that any named set in truth obeys the hypothesis is at most `alpha`, whatever the other
    columns do. That needs the hypothesis's ``restrict``; without it, no set is named.

    With a `tolerance`, a set is named only if its effect is shown to be beyond that. It is an
    effect, or a mapping from each column to one. The p-values remain those of the exact hypothesis.

    The other arguments are those of `edf_test`. The diagnosis holds the data, for its pictures, so
    Dask input is computed at once.

    Returns
    -------
    xarray.Dataset
        The result of `edf_test`, with ``at_fault``, ``alone_pvalue``, ``effect``, ``effect_low``,
        ``effect_high`` and ``departure`` for each subset, and ``influence`` for each row. With a
        tolerance, each subset also has ``tolerance`` and ``within_tolerance``.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(size=(200, 3))
    >>> x[:, 1] = np.exp(x[:, 0] + x[:, 1] / 3)
    >>> found = diagnose(x, "normality", rng=0)
    >>> found.subset[found.at_fault].item(), found.departure[found.at_fault].item()
    ('1', 'right skew')
    """
    alpha = level(alpha)
    request = Request(
        orders=orders,
        subsets=subsets,
        calibrator=calibrator,
        n_resamples=n_resamples,
        null=null,
        rng=rng,
        nan_policy=nan_policy,
        min_pvalue=min_pvalue,
        by=by,
        rows=rows,
        dims=(sample_dim, feature_dim),
    )
    runner = Runner.of_call(workers, progress, [*request.remedies, _TEST_ALONE])
    planned = prepare(data, hypothesis, request, runner, in_memory=_with_rows)
    tolerances = {} if tolerance is None else by_column(tolerance, planned.columns, planned.names)
    diagnoser = Diagnoser(alpha, tolerances, request.chooses_subsets)
    collector: BatchCollector | WindowCollector
    if isinstance(planned, PlannedWindows):
        collector = WindowCollector(planned.windows, tolerant=bool(tolerances))
    else:
        collector = BatchCollector.of(planned, tolerant=bool(tolerances))
    dims, coords = planned.labels
    check_batch_names([*dims, *coords] if dims else [], collector.reserved)
    result, design = planned.run(partial(diagnoser.follow, collector.keep))
    result = result.drop_vars(collector.reserved & set(coords))
    result.attrs |= diagnoser.attributes()
    return stamped(collector.added_to(result, design), design.views, planned.plan.calibrator.name)


def _with_rows(batch: Batch) -> Batch:
    """The batch in memory, with a row for each of any counts, unless that is too large."""
    if not batch.single and prod(batch.shape) * batch.n_observations > _MOST_ROW_ENTRIES:
        raise InputError(
            Note(
                "large_diagnosis",
                f"A diagnosis of {prod(batch.shape):,} samples with {batch.n_observations:,} rows "
                "is too large to hold.",
                "Run edf_test on the batch, and diagnose the samples it rejects.",
            )
        )
    n, p = batch.n_observations // max(prod(batch.group_shape), 1), len(batch.columns)
    what = f"A diagnosis of {n:,} rows and {p:,} columns"
    remedy = "Diagnose a random sample of the rows, or fewer columns."
    require_memory(n * (_PER_VALUE * p + _PER_ROW), what, remedy, copies=1)
    return batch.holding(np.asarray(batch.values)).expanded()
