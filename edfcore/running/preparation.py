"""The one preparation of `edf_test` and `diagnose`: from a caller's data to a planned call."""

from collections.abc import Callable, Hashable
from typing import Any

import attrs
import xarray as xr

from edfcore.base.threads import Runner
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.protocols import AnyHypothesis
from edfcore.inputs.adapters import as_table
from edfcore.inputs.batch import Batch
from edfcore.inputs.reading import to_batch
from edfcore.inputs.roles import assign_roles, describing
from edfcore.inputs.windows import Windows, to_windows
from edfcore.nulls.design import Design
from edfcore.results.dataset import check_batch_names, to_dataset
from edfcore.running.batches import report, run_batch
from edfcore.running.comparison import Comparison, Follow, make_comparison, run_windows
from edfcore.running.lazy import run_lazily
from edfcore.running.plan import Plan, make_plan
from edfcore.running.request import Request

Labels = tuple[tuple[Hashable, ...], xr.Coordinates]  # of a batch's dimensions


@attrs.frozen(eq=False)
class PlannedBatch:
    """Samples that share one plan. `names` are those of all the data's columns, tested or not."""

    plan: Plan
    batch: Batch
    names: tuple[str, ...]

    @property
    def labels(self) -> Labels:
        """The dimensions that the result has in front, and their coordinates."""
        return self.batch.labels

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the tested columns."""
        return self.batch.columns

    def run(self, follow: Follow | None = None) -> tuple[xr.Dataset, Design]:
        """The result, which is lazy for Dask input, and what it was tested on."""
        plan, batch, (dims, coords) = self.plan, self.batch, self.labels
        check_batch_names([*dims, *coords] if dims else [])
        sequel = follow(0, plan, batch) if follow else None
        arrays = run_lazily(plan, batch) if batch.lazy else run_batch(plan, batch, sequel)
        arrays["notes"] = report(plan, batch, arrays)
        return to_dataset(arrays, plan.design, dims, coords, plan.settings()), plan.design


@attrs.frozen(eq=False)
class PlannedWindows:
    """Samples that are each joined with a reference, and then get a plan of their own."""

    comparison: Comparison
    windows: Windows

    @property
    def plan(self) -> Plan:
        """A plan with room for any window's subsets."""
        return self.comparison.layout

    @property
    def names(self) -> tuple[str, ...]:
        """The names of all the data's columns, tested or not."""
        return self.windows.data.names

    @property
    def labels(self) -> Labels:
        """The dimensions that the result has in front, and their coordinates."""
        return self.windows.labels

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns that any window may test."""
        return self.plan.design.coordinates

    def run(self, follow: Follow | None = None) -> tuple[xr.Dataset, Design]:
        """The result, which is lazy for Dask input, and what any window was tested on."""
        return run_windows(self.comparison, self.windows, follow)


def prepare(
    data: Any,
    hypothesis: str | AnyHypothesis,
    request: Request,
    runner: Runner,
    in_memory: Callable[[Batch], Batch] | None = None,
) -> PlannedBatch | PlannedWindows:
    """Read the data and plan its test, or raise the error that its shape or the arguments show.

    A caller that needs the rows passes `in_memory`, which computes a batch or refuses it.
    """
    checked, by, rows = CheckedHypothesis.given(hypothesis), request.by, request.rows
    policy = request.nan_policy
    if checked.has_reference:
        windows = to_windows(data, checked, by, rows, request.dims, policy)
        comparison = make_comparison(checked, windows, request, runner)
        if in_memory:
            comparison, windows = attrs.evolve(comparison, in_memory=in_memory), windows.computed()
        return PlannedWindows(comparison, windows)
    table = as_table(data, describing(checked, by, rows), *request.dims)
    listed = request.subsets is not None
    roles = assign_roles(table, checked, rows, keep_constant=listed, nan_policy=policy)
    batch = to_batch(roles, policy)
    if in_memory:
        batch = in_memory(batch)
    return PlannedBatch(make_plan(roles.hypothesis, batch, request, runner), batch, table.names)
