"""The engine's public face: T_H and the component processes of points in the unit cube."""

from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from math import prod
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats
from edfcore.base.cores import one_blas_thread
from edfcore.base.errors import InputError
from edfcore.base.memory import require_memory
from edfcore.base.pace import FEWER_SUBSETS
from edfcore.base.threads import Runner
from edfcore.engine import statistics as engine
from edfcore.engine.columns import Columns
from edfcore.engine.low_frequencies import Series
from edfcore.engine.named import get_kernel
from edfcore.engine.subsets import Named, Orders, choose, label, locate
from edfcore.inputs.adapters import as_points
from edfcore.inputs.adapters.arrays import filled, to_masked
from edfcore.inputs.data_table import DataTable
from edfcore.inputs.reading import numbers_of
from edfcore.results.dataset import subset_coords

_MAX_GRID = 10**7


@one_blas_thread()
def decompose(
    points: Any,
    *,
    orders: Orders = None,
    subsets: Iterable[Named] | None = None,
    kernel: str | Series = "cvm",
    workers: int | None = None,
    progress: bool | None = None,
) -> xr.DataArray:
    """The statistic T_H of each subset H, for points in the unit cube.

    Parameters
    ----------
    points
        Shaped (..., n, d). A frame or a DataArray keeps its labels.
    orders, subsets, workers, progress
        As in `edf_test`.
    kernel
        ``"cvm"`` (Cramér-von Mises), ``"watson"``, their empirically centred forms ``"centered"``
        and ``"centered_watson"``, a `Series`, or for pairs ``"scan"`` or ``"spread"``.

    Returns
    -------
    xarray.DataArray
        Shaped (..., subset).

    Examples
    --------
    >>> decompose([[0.25], [0.75]]).round(4).item()  # 1 / (12 n)
    0.0417
    """
    values, names, dims, coords = _read_points(as_points(points))
    n, width = values.shape[-2:]
    family, chosen = choose(names, n, orders, subsets), get_kernel(kernel)
    if chosen.compares:
        raise InputError(
            f"The kernel {kernel!r} compares groups or blocks, which points alone don't have. Use "
            "it in a view of a hypothesis."
        )
    samples = values.reshape(-1, n, width)
    cost = chosen.cost(n, family)
    engine.check_work(len(samples) * cost, "Pass lower orders, such as orders=[1, 2, 3].")
    runner = Runner.of_call(workers, progress, [FEWER_SUBSETS])
    if len(samples) == 1:
        jobs = chosen.jobs(Columns.of(samples), family)
        found = engine.gather(runner.run(jobs, "Statistics"), 1, len(family))
    else:

        def chunk(start: int) -> Floats:
            columns = Columns.of(samples[start : start + step])
            return engine.statistics(columns, family, chosen)

        step = max(1, int(min(4e8 / cost, 2**15 / (n * width))))
        work = [partial(chunk, start) for start in range(0, len(samples), step)]
        found = np.concatenate([np.empty((0, len(family))), *runner.run(work, "Statistics")])
    return xr.DataArray(
        found.reshape(*values.shape[:-2], len(family)),
        dims=(*dims, "subset"),
        coords={**coords, **subset_coords(family, names)},
        name="statistic",
    )


def pillow(points: Any, subset: Named, grid: int | Sequence[float] | Floats = 101) -> xr.DataArray:
    """The component process b_H(t) = n^(-1/2) Σ_i Π_{j∈H} (1{U_ij ≤ t_j} - t_j), on a grid.

    Its squared integral is T_H, and it shows where in the cube the subset departs.

    Parameters
    ----------
    points
        One sample in the unit cube, shaped (n, d).
    subset
        Names or positions of coordinates, or a label such as ``"length:mass"``.
    grid
        The number of evenly spaced values of t from 0 to 1, or increasing values themselves.

    Returns
    -------
    xarray.DataArray
        With one dimension for each member of the subset. ``.edf.plot()`` draws it.
    """
    values, names, dims, _ = _read_points(as_points(points))
    if dims:
        raise InputError("pillow takes one sample, shaped (n, d). Select one from the batch.")
    members = locate(names, subset)
    t = _grid_values(grid, len(members))
    # Count the points in each cell, cumulate, then subtract t times the margin along each axis.
    shape = (len(t) + 1,) * len(members)
    cells = np.ravel_multi_index([np.searchsorted(t, values[:, j]) for j in members], shape)
    process = np.bincount(cells, minlength=prod(shape)).reshape(shape).astype(np.float64)
    for _ in members:
        process = np.cumsum(process, axis=-1)
        process = np.moveaxis(process[..., :-1] - t * process[..., -1:], -1, 0)
    axes = [names[j] for j in members]
    return xr.DataArray(
        process / np.sqrt(len(values)),
        dims=axes,
        coords=dict.fromkeys(axes, t),
        name="pillow" if "pillow" not in axes else None,
        attrs={"subset": label(axes), "n": len(values)},
    )


def _check_grid(size: int, order: int) -> None:
    what, most = f"A grid of {size:,} values in {order} dimensions", int(_MAX_GRID ** (1 / order))
    remedy = f"Pass grid={most} or less." if 2 <= most < size else "Choose a smaller subset."
    if size**order > _MAX_GRID:
        raise InputError(f"{what} has more than {_MAX_GRID:,} nodes. {remedy}")
    require_memory((size + 1) ** order, what, remedy)  # the points are counted between the nodes


def _grid_values(grid: int | Sequence[float] | Floats, order: int) -> Floats:
    if isinstance(grid, Integral) and int(grid) >= 2:
        _check_grid(int(grid), order)
        return np.linspace(0, 1, int(grid))
    t = filled(to_masked(grid))
    _check_grid(t.size, order)
    numeric = t.ndim == 1 and t.size > 0 and t.dtype.kind in "iuf"
    if not (numeric and (np.diff(t) > 0).all() and t[0] >= 0 and t[-1] <= 1):
        raise InputError(
            f"grid must be a count of 2 or more, or increasing values in [0, 1]; got {grid!r}."
        )
    return t.astype(np.float64)


def _read_points(
    table: DataTable,
) -> tuple[Floats, tuple[str, ...], tuple[Hashable, ...], dict[Hashable, xr.Variable]]:
    """The values, the coordinates' names, and the batch's dimensions and labels."""
    values, dims = numbers_of(table)
    names, rows = table.names, table.rows
    coords = {name: coord.variable for name, coord in table.coords.items()}
    if not values.shape[-2]:
        raise InputError("The data has no rows. Pass points shaped (..., n, d).")
    if values.size and not 0 <= values.min() <= values.max() <= 1:
        where = np.argwhere(~((values >= 0) & (values <= 1)))[0]
        value = values[tuple(where)]
        sample_name = f" of sample {tuple(where[:-2].tolist())}" if dims else ""
        raise InputError(
            f"Column {names[where[-1]]!r} has {'a missing value' if np.isnan(value) else value} "
            f"in row {rows[where[-2]]}{sample_name}, but the points must lie in [0, 1]. Map them "
            "to the unit cube first, or use edf_test, which does."
        )
    return values, names, dims, coords
