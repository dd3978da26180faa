"""Keeping each sample's findings as they come, and adding them all to the test's result."""

import json
from math import prod

import attrs
import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats, Ints
from edfcore.contract.checked import CheckedHypothesis
from edfcore.diagnosis.examination import Examination
from edfcore.diagnosis.gathering import WindowFindings, with_windows
from edfcore.diagnosis.measure import Findings
from edfcore.inputs.batch import Batch
from edfcore.inputs.windows import Windows
from edfcore.nulls.design import Design
from edfcore.results import findings
from edfcore.running.preparation import PlannedBatch


@attrs.frozen(eq=False)
class WindowCollector:
    """The findings of windows against a reference."""

    windows: Windows
    tolerant: bool
    _found: dict[int, WindowFindings] = attrs.field(factory=dict)

    @property
    def reserved(self) -> set[str]:
        """The names that the diagnosis needs for its own variables and dimensions."""
        names = findings.NAMES | findings.REFERENCE_NAMES
        return names | findings.OF_TOLERANCE if self.tolerant else names

    def keep(self, place: int, examination: Examination) -> None:
        """Carry out one window's examination."""
        design, tested = examination.subject.plan.design, examination.subject.tested
        self._found[place] = WindowFindings.of(design, tested, examination.findings())

    def added_to(self, result: xr.Dataset, design: Design) -> xr.Dataset:
        """The result with the findings, and with the rows of both tables."""
        windows = self.windows.expanded()
        return with_windows(result, design, windows, self._found, tolerant=self.tolerant)


@attrs.frozen(eq=False)
class BatchCollector:
    """The findings of samples without a reference, and the `values` that their pictures show."""

    batch: Batch
    hypothesis: CheckedHypothesis
    tolerant: bool
    values: Floats
    _found: dict[int, tuple[Ints, Findings]] = attrs.field(factory=dict)

    @classmethod
    def of(cls, planned: PlannedBatch, *, tolerant: bool) -> "BatchCollector":
        """The collector of a batch in memory. It copies the values, which a caller may change."""
        values = np.array(planned.batch.values, dtype=np.float64)
        collector = cls(planned.batch, planned.plan.hypothesis.unbound, tolerant, values)
        if collector._is_modelled:
            values[:] = np.nan  # until each sample's complete rows get their residuals
        return collector

    @property
    def reserved(self) -> set[str]:
        """The names that the diagnosis needs for its own variables and dimensions."""
        names = set(findings.NAMES)
        if self.tolerant:
            names |= findings.OF_TOLERANCE
        if self.hypothesis.has_moments:
            names |= findings.OF_MOMENTS
        return names

    def keep(self, place: int, examination: Examination) -> None:
        """Carry out one sample's examination. Where residuals were tested, those are shown."""
        rows = examination.subject.tested.sample.complete_positions
        self._found[place] = rows, examination.findings()
        if self.batch.structure.covariates is not None or self._is_modelled:
            cell = np.unravel_index(place // prod(self.batch.group_shape), self.values.shape[:-2])
            self.values[cell][rows] = examination.measure.shown
            for j in self.batch.levels:  # the result has the batch's codes, and not the sample's
                self.values[cell][rows, j] = self.batch.values[cell][rows, j]

    def added_to(self, result: xr.Dataset, design: Design) -> xr.Dataset:
        """The result with the findings, and with the data."""
        batch, hypothesis = self.batch, self.hypothesis
        observed, columns = _observed(batch, self.values)
        if self._is_modelled and design.subsets.width == len(batch.columns):
            observed.attrs["long_name"] = findings.QUANTILE_RESIDUALS
        names = findings.variables(hypothesis.compares, self.tolerant, hypothesis.has_moments)
        arrays = _gather(self._found, names, batch, len(design.subsets), len(columns))
        result = findings.with_findings(result, arrays, observed, columns, batch.rows)
        if hypothesis.capabilities.columnwise and not hypothesis.compares:
            result["excess"].attrs["against"] = "margins"
        return result

    @property
    def _is_modelled(self) -> bool:
        """Whether each column has residuals. With moments, each pair has its own instead."""
        return self.hypothesis.has_covariates and not self.hypothesis.has_moments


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
