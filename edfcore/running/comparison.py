"""Testing each window against a reference, and gathering the results in one Dataset.

A window has a plan of its own, as if it had been passed alone. The `layout` is a plan that has
room for any window's subsets. It follows from the tables' shapes, so it serves lazy data too.
"""

from collections.abc import Callable
from functools import partial
from math import prod

import attrs
import numpy as np
import xarray as xr

from edfcore.base.arguments import whole_number
from edfcore.base.arrays import Ints, labels_at
from edfcore.base.errors import InputError, PluginError, collected_warnings, warn
from edfcore.base.seeding import resolve_seed
from edfcore.base.threads import Runner
from edfcore.base.wording import argument_name
from edfcore.calibration.calibrator import CheckedCalibrator
from edfcore.contract.checked import CheckedHypothesis
from edfcore.engine.subsets import Subsets
from edfcore.inputs.batch import Batch
from edfcore.inputs.context import Context
from edfcore.inputs.data_table import left_out_notes
from edfcore.inputs.reading import gaps_under, to_batch
from edfcore.inputs.reference import DATA, REFERENCE
from edfcore.inputs.roles import Roles, assign_roles
from edfcore.inputs.rows.structure import Structure
from edfcore.inputs.samples import Sample, check_nan_policy
from edfcore.inputs.windows import Windows
from edfcore.nulls.design import Design
from edfcore.results.dataset import VARIABLES, check_batch_names, to_dataset
from edfcore.running.batches import (
    Arrays,
    after_general,
    report,
    run_batch,
    warn_of_samples,
)
from edfcore.running.lazy import by_chunks, whole_samples
from edfcore.running.pipeline import Sequel, Tested, runners
from edfcore.running.plan import Plan, check_calibration, make_design, make_plan
from edfcore.running.request import Request
from edfcore.running.rows.groups import order_notes
from edfcore.running.rows.support import require_support
from edfcore.running.screen import no_sample_tested

_FEWEST = 3  # rows that any test has

# Gives the step after each sample's test, for a batch and the place of its first sample.
Follow = Callable[[int, Plan, Batch], Sequel]


@attrs.frozen(eq=False)
class Comparison:
    """What the windows of one call share. The `request` has one seed for them all."""

    hypothesis: CheckedHypothesis
    request: Request
    layout: Plan
    in_memory: Callable[[Batch], Batch] | None = None  # for a caller that needs each window's rows

    def blank(self, size: int) -> Arrays:
        """Room for the results of so many windows."""
        return self.layout.blank(size).arrays() | {"n_reference": np.zeros(size, dtype=np.int64)}


def make_comparison(
    hypothesis: CheckedHypothesis, windows: Windows, request: Request, runner: Runner
) -> Comparison:
    """The plan of a call, or the error that the reference or the arguments already show."""
    if request.null is not None:
        raise InputError(
            f"The null law of {hypothesis.name!r} depends on the two tables, so no null table can "
            "serve. Leave null= out."
        )
    check_nan_policy(request.nan_policy)
    outline = windows.outline()  # each window decides for itself which columns it can test
    roles = assign_roles(
        outline, hypothesis, request.rows, keep_constant=True, keep_identifiers=True
    )
    structure = Structure.of(roles.rows, roles.described)
    require_support(roles.hypothesis, structure)
    layout = Plan(
        design=_widest_design(roles, _fewest_rows(roles, windows, request.nan_policy), request),
        calibrator=CheckedCalibrator.given(request.calibrator),
        n_resamples=whole_number(argument_name("n_resamples"), request.n_resamples),
        seed=resolve_seed(request.rng),
        nan_policy=request.nan_policy,
        runner=runner,
        structure=structure,
        most_resamples=request.most_resamples,
    )
    check_calibration(layout)
    # By name, since a window may lack a column.
    subsets = None if request.subsets is None else _named_subsets(layout.design)
    request = attrs.evolve(request, subsets=subsets, rng=layout.seed)
    return Comparison(hypothesis, request, layout)


def _fewest_rows(roles: Roles, windows: Windows, nan_policy: str) -> int:
    """A lower bound on the rows of any test. Gaps that the policy refuses are refused here."""
    gaps = gaps_under(roles, nan_policy)
    missing = np.column_stack([column.missing for column in roles.tested])
    if nan_policy == "raise" and missing.any():
        names = tuple(column.name for column in roles.tested)
        holes = Sample(np.where(missing, np.nan, 0.0), names, roles.table.rows, gaps=gaps)
        try:
            holes.complete(nan_policy)
        except InputError as error:
            raise InputError("The reference has gaps. " + error.note) from None
    if roles.described:  # a count may be 0, and a label missing
        return _FEWEST
    if nan_policy == "omit":
        return max(int((~missing.any(axis=1)).sum()) + 1, _FEWEST)
    return max(len(missing) + min(map(len, windows.members)), _FEWEST)


def _widest_design(roles: Roles, n: int, request: Request) -> Design:
    """Fewer rows get higher orders by default, and so do columns without levels."""
    assert roles.groups is not None
    label, names = roles.groups.name, [column.name for column in roles.tested]
    context = Context(np.empty(0), (label,), {label: (REFERENCE, DATA)}, label)
    shape = (50, len(names) + roles.hypothesis.capabilities.groups_last)
    example = np.random.default_rng(0).random(shape)
    asked = request.orders, request.subsets
    return make_design(roles.hypothesis, names, n, *asked, lambda: example, context=context)


def run_windows(
    comparison: Comparison, windows: Windows, follow: Follow | None = None
) -> tuple[xr.Dataset, Design]:
    """The result, which is lazy for a lazy batch, and what any of its windows was tested on."""
    layout, (dims, coords) = comparison.layout, windows.labels
    check_batch_names([*dims, *coords] if dims else [])
    for text in windows.warnings:
        warn(text)
    if windows.lazy and not windows.single:
        arrays, design = _run_lazily(comparison, windows), layout.design
    else:
        arrays, planned = _run_each(comparison, windows.computed(), follow)
        _report(arrays, single=windows.single)
        design = _narrowed(layout.design, planned)
        arrays = _at_subsets(arrays, np.flatnonzero(planned), len(dims))
    arrays["notes"] = after_general(arrays["notes"], windows.notes, windows.warnings)
    return to_dataset(arrays, design, dims, coords, layout.settings()), design


def _report(arrays: Arrays, *, single: bool) -> None:
    reasons = arrays["reason"].ravel()
    if len(reasons) and all(reasons):
        raise InputError(no_sample_tested(reasons[int(np.argmax(arrays["n"]))]))
    warn_of_samples(arrays, single=single)


def _run_each(
    comparison: Comparison, windows: Windows, follow: Follow | None = None
) -> tuple[Arrays, np.ndarray]:
    """The arrays of the layout with the windows' shape in front, and the subsets that were used."""
    size, layout = prod(windows.shape), comparison.layout
    arrays, planned = comparison.blank(size), np.zeros(len(layout.design.subsets), dtype=bool)
    view_names = [view.name for view in layout.design.views]
    # A diagnosis takes the windows one at a time, which bounds its memory.
    across, within = runners(layout.runner, size, in_turn=follow is not None)
    jobs = [partial(_run_one, comparison, windows, i, within, follow) for i in range(size)]
    for i, (own, design) in enumerate(across.run(jobs, "Samples")):
        subsets = places(design, layout.design) if design else np.zeros(0, dtype=np.intp)
        views = np.array([view_names.index(view.name) for view in design.views] if design else [])
        planned[subsets] = True
        for name, values in own.items():
            if name == "statistic":
                arrays[name][i][np.ix_(subsets, views)] = values
            elif "subset" in VARIABLES[name][0]:
                arrays[name][i, subsets] = values
            else:
                arrays[name][i] = values[()]
    shaped = {name: each.reshape(windows.shape + each.shape[1:]) for name, each in arrays.items()}
    return shaped, planned if size else ~planned


def _run_one(
    comparison: Comparison, windows: Windows, i: int, runner: Runner, follow: Follow | None
) -> tuple[Arrays, Design | None]:
    """One window's arrays and design. In a batch, one that can't be tested has just its reason."""
    with collected_warnings() as said:
        try:
            arrays, design = _test(comparison, windows, i, runner, follow)
        except (InputError, PluginError) as error:
            if windows.single:
                raise
            ours, theirs = len(windows.reference.rows), len(windows.place(i)[1])
            refused = {"n": ours + theirs, "n_reference": ours, "reason": error.note}
            return {name: np.array(value, dtype=object) for name, value in refused.items()}, None
    # What was left out of this window alone is a warning, which a summary gives with its name.
    remarks = [note for note in arrays["notes"].item() if note not in said]
    arrays["notes"][()] = tuple(dict.fromkeys([*remarks, *said]))
    return arrays, design


def _test(
    comparison: Comparison, windows: Windows, i: int, runner: Runner, follow: Follow | None
) -> tuple[Arrays, Design]:
    """The steps of `edf_test`, on the table of the reference and one window."""
    request, policy = comparison.request, comparison.request.nan_policy
    table = windows.joined(i, keep_empty=policy != "omit")
    for text in left_out_notes(table.left_out):
        warn(text)
    if comparison.layout.structure.kind == "series":  # the joined rows have lost their times
        times = windows.reference.rows, labels_at(windows.data.rows, windows.place(i)[1])
        for text in order_notes(dict(zip((repr(REFERENCE), repr(DATA)), times, strict=True))):
            warn(text)
    listed = request.subsets is not None
    roles = assign_roles(
        table, comparison.hypothesis, request.rows, keep_constant=listed, nan_policy=policy
    )
    batch = to_batch(roles, policy)
    if comparison.in_memory:
        batch = comparison.in_memory(batch)
    plan = make_plan(roles.hypothesis, batch, request, runner)
    plan = attrs.evolve(plan, design=_within(plan.design, comparison.layout.design))
    further, n_reference = follow and follow(i, plan, batch), np.zeros((), dtype=np.int64)

    def sequel(place: int, tested: Tested) -> list[str]:
        n_reference[()] = in_reference(tested.sample)[tested.sample.is_complete].sum()
        return further(place, tested) if further else []

    arrays = run_batch(plan, batch, sequel)
    return arrays | {"notes": report(plan, batch, arrays), "n_reference": n_reference}, plan.design


def in_reference(sample: Sample) -> np.ndarray:
    """Which rows of a joined sample are the reference's."""
    assert sample.context is not None
    return np.asarray(sample.context.group_codes == sample.context.group_names.index(REFERENCE))


def _named_subsets(design: Design) -> list[tuple[str, ...]]:
    return [tuple(design.coordinates[j] for j in subset) for subset in design.subsets.members]


def places(design: Design, layout: Design) -> Ints:
    """Where each subset of a window's design is in a wider one, or -1."""
    known = {subset: i for i, subset in enumerate(_named_subsets(layout))}
    return np.array([known.get(subset, -1) for subset in _named_subsets(design)], dtype=np.intp)


def _within(design: Design, layout: Design) -> Design:
    """A wide table's default orders hold also where leaving out constants makes it narrow."""
    has_room = places(design, layout) >= 0
    if has_room.all():
        return design
    kept = tuple(design.subsets.members[i] for i in np.flatnonzero(has_room))
    return attrs.evolve(design, subsets=Subsets(design.subsets.width, kept))


def _narrowed(layout: Design, planned: np.ndarray) -> Design:
    """Without the subsets and the coordinates that no window has."""
    members = [layout.subsets.members[i] for i in np.flatnonzero(planned)]
    kept = sorted({j for subset in members for j in subset})
    position = {j: k for k, j in enumerate(kept)}
    subsets = Subsets(len(kept), tuple(tuple(position[j] for j in subset) for subset in members))
    names = tuple(layout.coordinates[j] for j in kept)
    return attrs.evolve(layout, coordinates=names, subsets=subsets)


def _at_subsets(arrays: Arrays, kept: Ints, axis: int) -> Arrays:
    return {
        name: values.take(kept, axis) if "subset" in VARIABLES[name][0] else values
        for name, values in arrays.items()
    }


def _run_lazily(comparison: Comparison, windows: Windows) -> Arrays:
    """Each of Dask's chunks is some windows in memory."""
    import dask.array

    columns = [dask.array.asarray(column.values) for column in windows.data.columns]
    values = whole_samples(dask.array.stack(columns, axis=-1))
    labels = windows.holding([np.empty(0, column.dtype) for column in columns])
    labels = attrs.evolve(labels, data=attrs.evolve(labels.data, coords=xr.Coordinates()))
    layout = attrs.evolve(comparison.layout, runner=Runner(1))  # Dask brings the threads
    run = partial(_run_chunk, comparison=attrs.evolve(comparison, layout=layout), labels=labels)
    return by_chunks(run, "(n,p)", [values], comparison.blank(0), windows.group_shape)


def _run_chunk(
    values: np.ndarray, *, comparison: Comparison, labels: Windows
) -> tuple[np.ndarray, ...]:
    dtypes = [column.values.dtype for column in labels.data.columns]
    chunk = labels.holding([values[..., j].astype(dtype) for j, dtype in enumerate(dtypes)])
    return tuple(_run_each(comparison, chunk)[0].values())
