"""Running one test over a grid of samples or the groups of a table, at once or through Dask."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from math import prod
from typing import Any

import attrs
import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats
from edfcore.base.errors import EdfError, EdfWarning, InputError, counted
from edfcore.base.threads import Runner
from edfcore.calibration.reuse import check_data
from edfcore.contract import capabilities
from edfcore.contract.protocols import HypothesisMap
from edfcore.inputs.labelled import Grid, Groups
from edfcore.inputs.tables import Sample
from edfcore.results.dataset import batch_result, check_batch_names
from edfcore.running.procedure import Outcome, Procedure

_VALUES_AT_ONCE = 2**22


def example(grid: Grid, hypothesis: HypothesisMap) -> Floats:
    """A sample of the grid's width, to learn how many coordinates the map has."""
    n, p = grid.values.shape[-2:]
    rng = np.random.default_rng(0)
    return capabilities.simulate(hypothesis, rng.uniform(size=(min(n, 1000), p)), 1, rng)[0]


def run(
    procedure: Procedure, grid: Grid, groups: Groups | None, names: tuple[str, ...]
) -> xr.Dataset:
    """One result with the batch's dimensions in front. Dask input gives a lazy one."""
    dims = (*grid.dims, *(groups.coords if groups else ()))
    check_batch_names([*dims, *grid.coords])
    for name in groups.coords if groups else ():
        if name in (*grid.dims, *grid.coords):
            raise InputError(f"The groups and the batch both have the name {name!r}. Rename one.")
    coords = grid.coords.assign(groups.coords) if groups else grid.coords
    _check_sizes(procedure, grid, groups)
    if groups and groups.unassigned:
        if procedure.nan_policy == "raise":
            raise InputError(
                f"The group is missing in {counted(groups.unassigned, 'row')} (by "
                f'{", ".join(groups.coords)}). Pass nan_policy="omit" to leave those rows out.'
            )
        message = f"Left out {counted(groups.unassigned, 'row')} whose group is missing."
        warnings.warn(message, EdfWarning, stacklevel=3)
    if grid.lazy:
        return batch_result(_lazy(procedure, grid, groups), procedure, names, dims, coords)
    arrays = _test_block(grid.values, procedure, grid.columns, grid.rows, groups)
    if all(arrays["reason"].flat):
        _raise_for_first(_samples(grid.values, grid.columns, grid.rows, groups), procedure)
    _warn_once(arrays["reason"].ravel(), arrays["notes"].ravel())
    return batch_result(arrays, procedure, names, dims, coords)


def _sizes(n: int, groups: Groups | None) -> set[int]:
    return set(map(len, groups.members)) if groups else {n}


def _check_sizes(procedure: Procedure, grid: Grid, groups: Groups | None) -> None:
    """Refuse a batch whose shape alone rules out every sample, before any value is read."""
    n, p = grid.values.shape[-2:]
    sizes = _sizes(n, groups)
    largest, table = max(sizes), procedure.table
    rows = np.arange(min(largest, p + 3), dtype=float)  # more rows than these can't be too few
    try:
        Sample(np.tile(rows[:, None], p), grid.columns, range(largest)).complete("raise")
    except InputError as error:
        if groups:
            raise InputError(
                f"The largest group has {counted(largest, 'row')}, which is too few to test. "
                "Group by a column with fewer distinct values."
            ) from None
        raise InputError(f"{error} Check sample_dim and feature_dim.") from None
    if table and table.n not in sizes and (table.n > largest or procedure.nan_policy == "raise"):
        check_data(table, np.empty((largest, 0)), shareable=True)


def _raise_for_first(samples: Iterable[Sample], procedure: Procedure) -> None:
    """Where every sample failed, the call is at fault, unless all are empty or constant."""
    for sample in samples:
        try:
            sample.complete("omit")
        except InputError:
            continue
        try:
            procedure.run([sample], strict=True)
        except EdfError as error:
            raise type(error)(f"No sample of the batch can be tested. {error}") from error
        return


def _fails_under_the_null(procedure: Procedure, columns: tuple[str, ...], n: int) -> bool:
    """Whether even a sample that obeys the hypothesis can't be tested."""
    n = procedure.table.n if procedure.table else n
    rng = np.random.default_rng(0)
    template = rng.uniform(size=(n, len(columns)))
    try:
        values = capabilities.simulate(procedure.design.hypothesis, template, 1, rng)[0]
    except (EdfError, ValueError):
        return True
    return bool(procedure.run([Sample(values, columns, range(n))], strict=False).reason[0])


def _samples(block: np.ndarray, columns: Any, rows: Any, groups: Groups | None) -> Iterator[Sample]:
    """The samples of values shaped (..., n, p), in the result's order."""
    members: list[Any] = groups.members if groups else [slice(None)]
    labels = [m if groups and isinstance(rows, range) else rows[m] for m in members]
    for cell in np.ndindex(block.shape[:-2]):
        for member, label in zip(members, labels, strict=True):
            yield Sample(np.ascontiguousarray(block[cell][member], np.float64), columns, label)


def _test_block(
    block: np.ndarray, procedure: Procedure, columns: Any, rows: Any, groups: Groups | None
) -> dict[str, np.ndarray]:
    """The result's arrays for values shaped (..., n, p)."""
    levels = [len(level) for level in groups.coords.values()] if groups else []
    shape, design = (*block.shape[:-2], *levels), procedure.design
    whole = Outcome.blank(prod(shape), len(design.subsets), len(design.views))
    arrays = attrs.asdict(whole, recurse=False)
    samples = _samples(block, columns, rows, groups)
    step = prod(levels) * max(1, _VALUES_AT_ONCE // prod(block.shape[-2:]))
    for start in range(0, prod(shape), step):  # a slice at a time, so memory follows the slice
        part = procedure.run(list(islice(samples, step)), strict=False)
        for name, array in arrays.items():
            array[start : start + step] = getattr(part, name)
    return {name: array.reshape(shape + array.shape[1:]) for name, array in arrays.items()}


def _test_chunk(
    block: np.ndarray, procedure: Procedure, columns: Any, rows: Any, groups: Groups | None
) -> tuple[np.ndarray, ...]:
    arrays = _test_block(block, procedure, columns, rows, groups)
    # A chunk can't see whether the others were tested, so it asks whether any could have been.
    n = max(_sizes(block.shape[-2], groups))
    failed = all(arrays["reason"].flat) and arrays["n"].any()
    if failed and _fails_under_the_null(procedure, columns, n):
        _raise_for_first(_samples(block, columns, rows, groups), procedure)
    return tuple(arrays.values())


def _lazy(procedure: Procedure, grid: Grid, groups: Groups | None) -> dict[str, Any]:
    import dask.array

    # Dask brings the threads. Each process simulates a shared null once, and then has it cached.
    procedure = attrs.evolve(procedure, runner=Runner(1))
    design = procedure.design
    blank = attrs.asdict(Outcome.blank(0, len(design.subsets), len(design.views)), recurse=False)
    levels = [len(level) for level in groups.coords.values()] if groups else []
    shapes = [[*levels, *array.shape[1:]] for array in blank.values()]
    axes = [[f"a{i}x{k}" for k in range(len(shape))] for i, shape in enumerate(shapes)]
    outputs = dask.array.apply_gufunc(
        partial(
            _test_chunk, procedure=procedure, columns=grid.columns, rows=grid.rows, groups=groups
        ),
        "(n,p)->" + ",".join(f"({','.join(names)})" for names in axes),
        _whole_samples(grid.values),
        output_dtypes=[array.dtype for array in blank.values()],
        output_sizes={
            axis: size
            for names, shape in zip(axes, shapes, strict=True)
            for axis, size in zip(names, shape, strict=True)
        },
    )
    return dict(zip(blank, outputs, strict=True))


def _whole_samples(values: Any) -> Any:
    """Each sample in one chunk, with the batch cut finer if joining would make chunks too large."""
    from dask import config
    from dask.utils import parse_bytes

    batch = values.ndim - 2
    joined = values.rechunk({batch: -1, batch + 1: -1})
    size = prod(joined.chunksize) * values.dtype.itemsize
    if joined.chunks == values.chunks or size <= parse_bytes(config.get("array.chunk-size")):
        return joined
    return values.rechunk(("auto",) * batch + (-1, -1))


def _warn_once(reasons: np.ndarray, notes: np.ndarray) -> None:
    parts = []
    for texts, variable, what in (
        (reasons, "reason", "could not be tested, and got NaN"),
        (notes, "notes", "came with a warning"),
    ):
        counts = Counter(filter(None, texts))
        if counts:
            commonest = counts.most_common(1)[0][0].splitlines()[0]
            parts.append(
                f"{counts.total():,} of {counted(len(texts), 'sample')} {what} (see the result's "
                f"{variable!r}). For example: {commonest}"
            )
    if parts:
        warnings.warn(" ".join(parts), EdfWarning, stacklevel=4)
