"""The function that runs a test and goes on to diagnose it."""

import json
from collections.abc import Callable, Hashable, Iterable, Sequence
from math import prod
from typing import Any

import attrs
import numpy as np
import xarray as xr

from edfcore.base.arguments import level
from edfcore.base.arrays import Floats, Ints
from edfcore.base.errors import InputError
from edfcore.base.seeding import Seed
from edfcore.base.threads import Runner
from edfcore.calibration.calibrator import Calibrator
from edfcore.calibration.null_table import NullTable
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.protocols import AnyHypothesis
from edfcore.diagnosis.alone import AloneTests
from edfcore.diagnosis.evenness import Evenness
from edfcore.diagnosis.examination import Examination
from edfcore.diagnosis.gathering import WindowFindings, with_windows
from edfcore.diagnosis.measure import Findings
from edfcore.diagnosis.naming import Naming, by_tests
from edfcore.diagnosis.of_moments import OfMoments
from edfcore.diagnosis.of_points import OfPoints
from edfcore.diagnosis.sets import Restrictions
from edfcore.diagnosis.subject import Examiner, Subject
from edfcore.diagnosis.tolerance import ByTolerance, Tolerance, by_column
from edfcore.engine.subsets import Named, Orders
from edfcore.inputs.adapters import as_table
from edfcore.inputs.batch import Batch
from edfcore.inputs.reading import to_batch
from edfcore.inputs.roles import assign_roles, describing
from edfcore.inputs.rows.declared import Rows
from edfcore.inputs.rows.structure import INDEPENDENT
from edfcore.inputs.windows import Windows, to_windows
from edfcore.results import findings
from edfcore.results.dataset import check_batch_names
from edfcore.results.provenance import stamped
from edfcore.running.api import run
from edfcore.running.comparison import Comparison, make_comparison, run_windows
from edfcore.running.keywords import explaining_options
from edfcore.running.pipeline import Sequel, Tested
from edfcore.running.plan import DEFAULT_RESAMPLES, Plan, Request, make_plan

_LARGEST_SET = 3  # that is tested on its own, unless the caller asks for larger ones
_MOST_ROW_ENTRIES = 3 * 10**7  # samples times rows; each takes about 70 bytes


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
    sample_dim: Hashable = None,
    feature_dim: Hashable = None,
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
    checked = CheckedHypothesis.given(hypothesis)
    request = Request(orders, subsets, calibrator, n_resamples, null, rng, nan_policy, min_pvalue)
    if checked.has_reference:
        windows = to_windows(data, checked, by, rows, (sample_dim, feature_dim), nan_policy)
        comparison = make_comparison(checked, windows, rows, request, Runner(workers, progress))
        return _of_windows(comparison, windows.computed(), alpha, tolerance)
    table = as_table(data, describing(checked, by, rows), sample_dim, feature_dim)
    roles = assign_roles(
        table, checked, rows, keep_constant=subsets is not None, nan_policy=nan_policy
    )
    batch = to_batch(roles, nan_policy)
    reserved = findings.NAMES | (set() if tolerance is None else findings.OF_TOLERANCE)
    reserved |= findings.OF_MOMENTS if checked.has_moments else set()
    _check_batch(batch, reserved)
    batch = batch.holding(np.asarray(batch.values)).expanded()
    plan = make_plan(roles.hypothesis, batch, request, Runner(workers, progress))
    examiner = _examiner(plan, batch, alpha, asked=_asks(request))
    tolerances = _tolerances(tolerance, batch.columns, table.names)
    examination_of = _examining(examiner, tolerances)
    found: dict[int, tuple[Ints, Findings]] = {}
    values = np.array(batch.values, dtype=np.float64)  # a copy, which the caller can't change
    modelled = checked.has_covariates and not checked.has_moments  # which keep pairs' residuals
    if modelled:
        values[:] = np.nan  # until each sample's complete rows get their residuals

    def examine(i: int, tested: Tested) -> list[str]:
        examination = examination_of(tested)
        found[i] = tested.sample.complete_positions, examination.findings()
        if batch.structure.covariates is not None or modelled:
            # The pictures show what was tested.
            cell = np.unravel_index(i // prod(batch.group_shape), values.shape[:-2])
            values[cell][found[i][0]] = examination.measure.shown
        return _few(examination.subject.notes)

    result = run(plan, batch, examine)
    result = result.drop_vars(reserved & set(batch.coords))
    result.attrs |= {"alpha": alpha, "can_name_columns": int(examiner.eligible.any())}
    observed, columns = _observed(batch, values)
    if modelled and plan.design.subsets.width == len(batch.columns):
        observed.attrs["long_name"] = findings.QUANTILE_RESIDUALS
    names = findings.variables(checked.compares, bool(tolerances), checked.has_moments)
    arrays = _gather(found, names, batch, len(plan.design.subsets), len(columns))
    result = findings.with_findings(result, arrays, observed, columns, batch.rows)
    if checked.capabilities.columnwise and not checked.compares:
        result["excess"].attrs["against"] = "margins"
    return stamped(result, plan.design.views, plan.calibrator.name)


def _of_windows(
    comparison: Comparison, windows: Windows, alpha: float, tolerance: Tolerance
) -> xr.Dataset:
    """The diagnosis of each window against the reference."""
    dims, coords = windows.labels
    tolerances = _tolerances(tolerance, comparison.layout.design.coordinates, windows.data.names)
    reserved = findings.NAMES | findings.REFERENCE_NAMES
    reserved |= findings.OF_TOLERANCE if tolerances else set()
    check_batch_names([*dims, *coords] if dims else [], reserved)
    found: dict[int, WindowFindings] = {}
    can_name: list[bool] = []

    def follow(i: int, plan: Plan, batch: Batch) -> Sequel:
        examiner = _examiner(plan, batch, alpha, asked=_asks(comparison.request))
        can_name.append(bool(examiner.eligible.any()))
        examination_of = _examining(examiner, tolerances)

        def examine(_: int, tested: Tested) -> list[str]:
            examination = examination_of(tested)
            found[i] = WindowFindings.of(plan.design, tested, examination.findings())
            return _few(examination.subject.notes)

        return examine

    result, design = run_windows(comparison, windows, follow)
    result = result.drop_vars(reserved & set(coords))
    result.attrs |= {"alpha": alpha, "can_name_columns": int(any(can_name))}
    result = with_windows(result, design, windows.expanded(), found, tolerant=bool(tolerances))
    return stamped(result, design.views, comparison.layout.calibrator.name)


def _observed(batch: Batch, values: Floats) -> tuple[xr.Variable, tuple[str, ...]]:
    """The data as a diagnosis stores it, with the codes of any groups last, and its columns."""
    columns, context = batch.columns, batch.context
    levels = {columns[j]: names for j, names in batch.levels.items()}
    if context is not None and context.groups is not None:
        codes = np.broadcast_to(context.values[..., -1:], (*values.shape[:-1], 1))
        values, columns = np.concatenate([values, codes], axis=-1), (*columns, context.groups)
        levels[context.groups] = context.group_names
    attributes = {"long_name": "the data"} | ({"levels": json.dumps(levels)} if levels else {})
    attributes |= {"orders": json.dumps(batch.orders)} if batch.orders else {}
    return xr.Variable((*batch.dims, "row", "column"), values, attributes), columns


def _check_batch(batch: Batch, reserved: set[str]) -> None:
    dims, coords = batch.labels
    check_batch_names([*dims, *coords] if dims else [], reserved)
    if not batch.single and prod(batch.shape) * batch.n_observations > _MOST_ROW_ENTRIES:
        raise InputError(
            f"A diagnosis of {prod(batch.shape):,} samples with {batch.n_observations:,} rows "
            "is too large to hold. Run edf_test on the batch, and diagnose the samples it rejects."
        )


def _asks(request: Request) -> bool:
    return request.orders is not None or request.subsets is not None


def _examiner(plan: Plan, batch: Batch, alpha: float, *, asked: bool) -> Examiner:
    structure = plan.structure if plan.structure.dependent else INDEPENDENT  # it is checked once
    restrictions = Restrictions(plan.hypothesis, structure, plan.seed)
    capabilities, subsets = plan.hypothesis.capabilities, plan.design.subsets
    can_restrict = capabilities.restrict is not None and plan.design.coordinates == batch.columns
    if plan.hypothesis.has_moments:
        eligible = np.ones(len(subsets), dtype=bool)
    elif not can_restrict or (plan.design.mixed and not capabilities.columnwise):
        eligible = np.zeros(len(subsets), dtype=bool)
    elif capabilities.columnwise:
        eligible = np.ones(len(subsets), dtype=bool)
    else:
        small = asked | (subsets.orders <= _LARGEST_SET)
        pairs = zip(subsets.members, small, strict=True)
        eligible = np.array([wanted and restrictions.of(s) is not None for s, wanted in pairs])
    plan = attrs.evolve(plan, structure=structure)
    quiet = attrs.evolve(plan, runner=attrs.evolve(plan.runner, progress=False))
    later = plan if batch.single else quiet
    tests, evenness = AloneTests(later, restrictions), Evenness(plan.seed)
    return Examiner(later, alpha, eligible, restrictions, tests, batch.levels, evenness)


def _tolerances(
    tolerance: Tolerance, columns: Sequence[str], untested: Sequence[str]
) -> dict[str, float]:
    return {} if tolerance is None else by_column(tolerance, columns, untested)


def _examining(examiner: Examiner, tolerances: dict[str, float]) -> Callable[[Tested], Examination]:
    """What makes each sample's examination."""
    if tolerances and not examiner.eligible.any():
        raise InputError(
            f"The hypothesis {examiner.plan.hypothesis.name!r} gives no effects for sets of these "
            "columns, so it can't be held to a tolerance. Leave tolerance= out."
        )
    measure_of = OfMoments if examiner.plan.hypothesis.has_moments else OfPoints
    naming: Naming = ByTolerance(tolerances) if tolerances else by_tests

    def examination_of(tested: Tested) -> Examination:
        subject = Subject(examiner.for_sample(tested.accepted), tested)
        return Examination(subject, measure_of(subject), naming)

    return examination_of


def _few(notes: list[str]) -> list[str]:
    """One fault can stop many sets, so keep the first and the last of a long list."""
    notes = list(dict.fromkeys(notes))
    if len(notes) <= 5:
        return notes
    return [*notes[:2], f"{len(notes) - 4:,} more warnings about sets are left out.", *notes[-2:]]


def _gather(
    found: dict[int, tuple[Ints, Findings]],
    names: list[str],
    batch: Batch,
    subsets: int,
    columns: int,
) -> dict[str, np.ndarray]:
    """Each variable for the whole batch, with every sample's rows at their places in the data."""
    widths = [np.shape(each["direction"])[1] for _, each in found.values() if "direction" in each]
    sizes = {
        "subset": subsets,
        "row": len(batch.rows),
        "column": columns,
        "axis": max(widths, default=1),
        **findings.FIXED_SIZES,
    }
    arrays = {name: findings.blank(name, sizes, (prod(batch.shape),)) for name in names}
    for i, (rows, each) in found.items():
        for name in arrays.keys() & each.keys():
            values, dims = each[name], findings.FINDINGS[name][0]
            if "row" in dims:
                arrays[name][i][tuple(rows if dim == "row" else slice(None) for dim in dims)] = (
                    values
                )
            else:
                arrays[name][i] = values
    return {name: array.reshape(batch.shape + array.shape[1:]) for name, array in arrays.items()}
