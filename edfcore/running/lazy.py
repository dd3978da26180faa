"""Running a plan over a batch in Dask: each chunk is a batch in memory."""

from collections.abc import Callable
from functools import partial
from math import prod
from typing import TYPE_CHECKING

import attrs
import numpy as np
import xarray as xr

from edfcore.base.errors import EdfError
from edfcore.base.threads import Runner
from edfcore.inputs.batch import Batch
from edfcore.inputs.rows.structure import INDEPENDENT
from edfcore.inputs.samples import Sample
from edfcore.running.batches import raise_for_first, run_batch
from edfcore.running.pipeline import run_samples
from edfcore.running.plan import Plan

if TYPE_CHECKING:
    from dask.array import Array


def run_lazily(plan: Plan, batch: Batch) -> dict[str, np.ndarray]:
    """The arrays of `run_batch`, still to be computed."""
    import dask.array

    # Dask brings the threads. Each process simulates a shared null once, and then has it cached.
    plan = attrs.evolve(plan, runner=Runner(1))
    context = batch.context and attrs.evolve(batch.context, values=np.empty(0))
    labels = attrs.evolve(batch, values=np.empty(0), coords=xr.Coordinates(), context=context)
    inputs = [whole_samples(dask.array.asarray(batch.values))]
    if batch.context is not None:
        beside = dask.array.asarray(batch.context.values)
        pairs = zip(beside.shape, inputs[0].chunks[:-2], strict=False)
        inputs.append(beside.rechunk((*(own if size > 1 else -1 for size, own in pairs), -1, -1)))
    signature = "(n,p)" if batch.context is None else "(n,p),(n,k)"
    run = partial(_run_chunk, plan=plan, labels=labels)
    return by_chunks(run, signature, inputs, plan.blank(0).arrays(), batch.group_shape)


def by_chunks(
    run: Callable[..., tuple[np.ndarray, ...]],
    signature: str,
    inputs: list["Array"],
    blank: dict[str, np.ndarray],
    group_shape: tuple[int, ...],
) -> dict[str, np.ndarray]:
    """What `run` will give for the chunks: arrays like the `blank` ones, for each group."""
    import dask.array

    shapes = [[*group_shape, *array.shape[1:]] for array in blank.values()]
    axes = [[f"a{i}x{k}" for k in range(len(shape))] for i, shape in enumerate(shapes)]
    outputs = dask.array.apply_gufunc(
        run,
        f"{signature}->" + ",".join(f"({','.join(names)})" for names in axes),
        *inputs,
        output_dtypes=[array.dtype for array in blank.values()],
        output_sizes={
            axis: size
            for names, shape in zip(axes, shapes, strict=True)
            for axis, size in zip(names, shape, strict=True)
        },
    )
    return dict(zip(blank, outputs, strict=True))


def _run_chunk(
    values: np.ndarray, beside: np.ndarray | None = None, *, plan: Plan, labels: Batch
) -> tuple[np.ndarray, ...]:
    if labels.context is not None and beside is not None:
        labels = attrs.evolve(labels, context=attrs.evolve(labels.context, values=beside))
    chunk = labels.holding(values)
    arrays = run_batch(plan, chunk)
    # A chunk can't see whether the others were tested, so it asks whether any could have been.
    failed = all(arrays["reason"].flat) and arrays["n"].any()
    if failed and chunk.context is None and _fails_under_the_null(plan, chunk):
        raise_for_first(plan, chunk)
    return tuple(arrays.values())


def _fails_under_the_null(plan: Plan, chunk: Batch) -> bool:
    """Whether even a sample that obeys the hypothesis can't be tested."""
    if plan.structure.dependent:  # a made-up sample has no place among the labelled rows
        plan = attrs.evolve(plan, structure=INDEPENDENT)
    n = plan.null_table.n if plan.null_table else max(chunk.sizes)
    try:
        values = plan.hypothesis.example(n, len(chunk.columns))
    except (EdfError, ValueError):
        return True
    return bool(
        run_samples(plan, [Sample(values, chunk.columns, range(n))], strict=False).reason[0]
    )


def whole_samples(values: "Array") -> "Array":
    """Each sample in one chunk, with the batch cut finer if joining would make chunks too large."""
    from dask import config
    from dask.utils import parse_bytes

    batch = values.ndim - 2
    joined = values.rechunk({batch: -1, batch + 1: -1})
    size = prod(joined.chunksize) * values.dtype.itemsize
    if joined.chunks == values.chunks or size <= parse_bytes(config.get("array.chunk-size")):
        return joined
    return values.rechunk(("auto",) * batch + (-1, -1))
