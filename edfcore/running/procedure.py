"""The test itself, on plain arrays: check each sample, map it, compute T_H, calibrate."""

from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np

from edfcore.base import seeding
from edfcore.base.arrays import Floats, Mask
from edfcore.base.errors import EdfError, InputError, PluginError
from edfcore.base.threads import Runner
from edfcore.calibration.design import Design
from edfcore.calibration.model import NullModel
from edfcore.calibration.reuse import check_data, views_of
from edfcore.calibration.rules import SMALLEST_PVALUE
from edfcore.calibration.tables import NullTable
from edfcore.contract import capabilities
from edfcore.contract.protocols import RULES, Calibration, Calibrator
from edfcore.engine.statistics import check_work
from edfcore.inputs.tables import Sample, complete_as_they_are

_VALUES_AT_ONCE = 2**22  # of the samples that share a null and are computed together


@attrs.frozen(eq=False)
class Outcome:
    """The results for a batch of samples. Every array has the batch first."""

    statistic: Floats
    subset_pvalue: Floats
    adjusted_pvalue: Floats
    pvalue: Floats
    n: np.ndarray
    n_dropped: np.ndarray
    method: np.ndarray
    notes: np.ndarray
    reason: np.ndarray

    @classmethod
    def blank(cls, batch: int, subsets: int, views: int) -> "Outcome":
        """Room for the results, with NaN wherever nothing gets computed."""
        shapes = [(subsets, views), (subsets,), (subsets,), (len(RULES),)]
        arrays: list[Any] = [np.full((batch, *shape), np.nan) for shape in shapes]
        arrays += [np.zeros(batch, dtype=np.int64) for _ in range(2)]
        arrays += [np.full(batch, "", dtype=object) for _ in range(3)]
        return cls(*arrays)


@attrs.frozen(eq=False)
class Procedure:
    """Everything about a test but its data. A sample's result never depends on its batch."""

    design: Design
    calibrator: Calibrator
    n_resamples: int
    seed: int
    nan_policy: str = "raise"
    table: NullTable | None = None
    runner: Runner = attrs.field(factory=Runner)

    @property
    def simulates(self) -> bool:
        """Whether the calibrator draws resamples."""
        return bool(getattr(self.calibrator, "simulates", True))

    @property
    def min_pvalue(self) -> float:
        """The smallest overall p-value that can come out."""
        return 1 / (self.n_resamples + 1) if self.simulates else SMALLEST_PVALUE

    def null_model(self, observed: Floats, shareable: bool) -> NullModel:
        """The null law for this sample, as the calibrator wants it."""
        null = NullModel(
            self.design,
            observed,
            len(observed),
            self.n_resamples,
            self.seed,
            shareable,
            self.runner,
        )
        if self.table is not None:
            check_data(self.table, observed, shareable)
            return null.with_views(views_of(self.table, null.views))
        return self.calibrator.adapt(null) if hasattr(self.calibrator, "adapt") else null

    def reusing_cache(self, observed: Floats) -> "Procedure":
        """This procedure with the seed of a cached table that fits, for a caller who gave none."""
        if not capabilities.declares(self.design.hypothesis, "shape_only", observed):
            return self
        seed = self.null_model(observed, shareable=True)._cached_seed()
        return self if seed is None else attrs.evolve(self, seed=seed)

    def run(
        self, samples: Sequence[Sample], *, strict: bool, seeds: Sequence[int] | None = None
    ) -> Outcome:
        """Test each sample. Unless `strict`, one that can't be tested gets NaN and its reason.

        `seeds` gives each sample its own randomness, apart from the null tables it shares.
        """
        hypothesis = self.design.hypothesis
        out = Outcome.blank(len(samples), len(self.design.subsets), len(self.design.views))
        sharing: dict[Hashable, dict[int, Floats]] = {}
        alone: dict[int, Floats] = {}
        routine = self._routine(samples)
        for i, sample in enumerate(samples):
            if routine[i]:
                out.n[i] = len(sample.values)
                sharing.setdefault(sample.values.shape, {})[i] = capabilities.read_only(
                    sample.values
                )
                continue
            try:
                table = sample.complete(self.nan_policy)
                out.n[i] = len(table.values)
                out.n_dropped[i] = len(sample.values) - len(table.values)
                out.notes[i] = "\n".join(capabilities.check(hypothesis, table))
                rng = partial(seeding.stream, self.seed if seeds is None else seeds[i], 0)
                observed = capabilities.prepare(hypothesis, table, rng)
            except ValueError as error:
                if strict:
                    raise _as_ours(error, hypothesis.name) from error.__cause__
                out.reason[i] = str(error)
                out.n[i] = np.isfinite(sample.values).all(axis=1).sum()
                out.n_dropped[i] = len(sample.values) - out.n[i]
                continue
            if capabilities.declares(hypothesis, "shape_only", observed):
                sharing.setdefault(observed.shape, {})[i] = observed
            else:
                alone[i] = observed
        for group in sharing.values():
            self._fill(out, group, shareable=True, strict=strict)
        # Many nulls of their own: one bar for the batch, not one for each.
        each = self if len(alone) == 1 else self._quiet()
        jobs = [
            partial(
                (each if seeds is None else attrs.evolve(each, seed=seeds[i]))._fill,
                out, {i: observed}, shareable=False, strict=strict,
            )
            for i, observed in alone.items()
        ]  # fmt: skip
        for _ in Runner(1, len(jobs) > 1 and self.runner.progress).run(jobs, "Samples"):
            pass
        return out

    def _routine(self, samples: Sequence[Sample]) -> Mask:
        """Which samples of a large batch are known, all at once, to need no checks of their own."""
        routine = np.zeros(len(samples), dtype=bool)
        alike = len({sample.values.shape for sample in samples}) == 1
        if len(samples) > 1 and alike and hasattr(self.design.hypothesis, "routine"):
            for block in _blocks(list(range(len(samples))), 16 * samples[0].values.size or 1):
                values = _stack([samples[i].values for i in block])
                complete = np.flatnonzero(values.size and complete_as_they_are(values))
                if len(complete):
                    passed = capabilities.routine(self.design.hypothesis, values[complete])
                    routine[np.take(block, complete)] = passed
        return routine

    def _quiet(self) -> "Procedure":
        return attrs.evolve(self, runner=attrs.evolve(self.runner, progress=False))

    def _fill(
        self, out: Outcome, group: dict[int, Floats], *, shareable: bool, strict: bool
    ) -> None:
        """Compute the results of samples that have one null law."""
        cells = list(group)
        try:
            null = self.null_model(group[cells[0]], shareable)
            design = attrs.evolve(self.design, views=null.views)
            check_work(design.cost(null.n), "Pass lower orders, such as orders=[1, 2, 3].")
            if self.simulates and self.table is None:
                null._check_limits()
            statistics = np.concatenate([
                design.statistics_on(self.runner, _stack([group[i] for i in block]))
                for block in _blocks(cells, group[cells[0]].size)
            ])  # fmt: skip
            calibration = self._calibrate(statistics, null)
        except (InputError, PluginError) as error:
            if strict:
                raise
            if isinstance(error, PluginError) and len(cells) > 1:  # find whose data it fails on
                for i in cells:
                    self._fill(out, {i: group[i]}, shareable=shareable, strict=False)
            else:
                out.reason[cells] = str(error)
            return
        for v, view in enumerate(null.views):
            out.statistic[cells, :, self.design.views.index(view)] = statistics[..., v]
        out.pvalue[cells] = calibration.pvalue
        out.subset_pvalue[cells] = calibration.subset_pvalue
        out.adjusted_pvalue[cells] = calibration.adjusted_pvalue
        out.method[cells] = calibration.method or self.calibrator.name
        for i in cells if calibration.notes else ():
            out.notes[i] = "\n".join(filter(None, [out.notes[i], *calibration.notes]))

    def _calibrate(self, statistics: Floats, null: NullModel) -> Calibration:
        if self.table is not None:
            return self.table.calibrate(statistics)
        found = self.calibrator.calibrate(capabilities.read_only(statistics), null)
        fault = f"The calibrator {self.calibrator.name!r} is at fault: it returned"
        if not isinstance(found, Calibration):
            raise PluginError(f"{fault} a {type(found).__name__}, not an edfcore.Calibration.")
        batch, subsets, _ = statistics.shape
        for name in ("pvalue", "subset_pvalue", "adjusted_pvalue"):
            values = np.asarray(getattr(found, name))
            shape = (batch, len(RULES) if name == "pvalue" else subsets)
            if values.shape != shape:
                raise PluginError(f"{fault} {name} of shape {values.shape}, not {shape}.")
            if not ((values > 0) & (values <= 1)).all():
                raise PluginError(f"{fault} {name} that is NaN or outside (0, 1].")
        return found


def _as_ours(error: ValueError, name: str) -> Exception:
    if isinstance(error, EdfError):
        return error
    return InputError(f"The hypothesis {name!r} refused the data: {error}")


def _blocks(cells: list[int], values: int) -> Iterable[list[int]]:
    step = max(1, _VALUES_AT_ONCE // values)
    return (cells[i : i + step] for i in range(0, len(cells), step))


def _stack(samples: list[Floats]) -> Floats:
    return samples[0][None] if len(samples) == 1 else np.stack(samples)
