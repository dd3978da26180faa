"""Running one test over a grid of samples or the groups of a table, at once or through Dask."""

import warnings
from collections import Counter
from functools import partial
from math import prod
from typing import Any

import attrs
import numpy as np
import xarray as xr

from edfcore import capabilities
from edfcore.arrays import Floats
from edfcore.errors import EdfWarning, InputError, counted
from edfcore.inputs.labelled import Grid, Groups
from edfcore.inputs.tables import Sample
from edfcore.parallel import Runner
from edfcore.procedure import Outcome, Procedure
from edfcore.protocols import HypothesisMap
from edfcore.results.dataset import batch_result, check_batch_names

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
    coords = grid.coords.assign(groups.coords) if groups else grid.coords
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
    _warn_once(arrays["reason"].ravel(), arrays["notes"].ravel())
    return batch_result(arrays, procedure, names, dims, coords)


def _test_block(
    block: np.ndarray, procedure: Procedure, columns: Any, rows: Any, groups: Groups | None
) -> dict[str, np.ndarray]:
    """The result's arrays for values shaped (..., n, p)."""
    outer = block.shape[:-2]
    members: list[Any] = groups.members if groups else [slice(None)]
    labels = [rows[m] if not isinstance(rows, range) or not groups else m for m in members]
    design = procedure.design
    whole = Outcome.blank(prod(outer) * len(members), len(design.subsets), len(design.views))
    arrays = attrs.asdict(whole, recurse=False)
    step = max(1, _VALUES_AT_ONCE // max(1, prod(block.shape[-2:])))
    cells = list(np.ndindex(outer))
    for start in range(0, len(cells), step):  # a slice at a time, so memory follows the slice
        samples = [
            Sample(np.ascontiguousarray(block[cell][member], np.float64), columns, label)
            for cell in cells[start : start + step]
            for member, label in zip(members, labels, strict=True)
        ]
        part = procedure.run(samples, strict=False)
        first = start * len(members)
        for name, array in arrays.items():
            array[first : first + len(samples)] = getattr(part, name)
    shape = outer + tuple(len(levels) for levels in (groups.coords.values() if groups else ()))
    return {name: array.reshape(shape + array.shape[1:]) for name, array in arrays.items()}


def _test_chunk(block: np.ndarray, **settings: Any) -> tuple[np.ndarray, ...]:
    return tuple(_test_block(block, **settings).values())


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
        grid.values.rechunk({grid.values.ndim - 2: -1, grid.values.ndim - 1: -1}),
        output_dtypes=[array.dtype for array in blank.values()],
        output_sizes={
            axis: size
            for names, shape in zip(axes, shapes, strict=True)
            for axis, size in zip(names, shape, strict=True)
        },
    )
    return dict(zip(blank, outputs, strict=True))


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
