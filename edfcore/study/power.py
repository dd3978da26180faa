"""Rejection rates over a grid of hypotheses, samplers, parameters and shapes."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import islice, product
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import attrs
import numpy as np
import xarray as xr

from edfcore._version import __version__
from edfcore.base import seeding
from edfcore.base.arguments import whole_number
from edfcore.base.arrays import Floats
from edfcore.base.cores import one_blas_thread
from edfcore.base.errors import EdfError, InputError
from edfcore.base.pace import FEWER_RESAMPLES
from edfcore.base.seeding import Seed
from edfcore.base.threads import Runner
from edfcore.calibration.calibrator import Calibrator, CheckedCalibrator
from edfcore.calibration.pools import Pools
from edfcore.calibration.pvalues import RULES
from edfcore.calibration.rules import Scorer
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.protocols import AnyHypothesis
from edfcore.engine.subsets import Orders
from edfcore.inputs.batch import Batch
from edfcore.inputs.reading import read_drawn
from edfcore.inputs.rows.declared import Rows
from edfcore.inputs.samples import Sample
from edfcore.nulls.design import Design
from edfcore.results.outcome import Outcome
from edfcore.running.pipeline import run_samples
from edfcore.running.plan import Plan, check_calibration, design_for
from edfcore.running.request import DEFAULT_RESAMPLES
from edfcore.running.rows.row_null import require_support
from edfcore.running.screen import Accepted, example, screen
from edfcore.study.samplers import Sampler

if TYPE_CHECKING:
    from distributed import Client

Made = TypeVar("Made")
Test: TypeAlias = str | AnyHypothesis

_DIMS = ("hypothesis", "sampler", "parameter", "n", "p")


@one_blas_thread()
def power_study(
    hypotheses: Test | Iterable[Test] | Mapping[str, Test],
    samplers: Sampler | Iterable[Sampler] | Mapping[str, Sampler],
    *,
    n: int | Iterable[int],
    p: int | Iterable[int],
    parameters: Any = None,
    alpha: float | Iterable[float] = 0.05,
    n_samples: int = 1000,
    orders: Orders = None,
    calibrator: str | Calibrator = "auto",
    n_resamples: int = DEFAULT_RESAMPLES,
    warp_speed: bool = False,
    rows: Rows = None,
    rng: Seed = None,
    workers: int | None = None,
    progress: bool | None = None,
    client: "Client | None" = None,
) -> xr.Dataset:
    """How often each test rejects the samples of each sampler.

    Every hypothesis sees the same samples, and a cell's result does not depend on the other cells.
    A null table is shared wherever the null law depends on the shape alone.

    Parameters
    ----------
    hypotheses
        A name or an object, a list of them, or a dict from labels to them.
    samplers
        Functions ``sampler(n, p, parameter, rng)`` that return an (n, p) sample, as those of
        `edfcore.study.samplers` do: one, a list, or a dict from labels to them.
    n, p, parameters, alpha
        Rows, columns, the samplers' parameter and the level: one value or several.
    n_samples
        Samples for each cell.
    warp_speed
        Where each sample has its own null, draw one resample of it for each stage and pool those
        of the cell (Giacomini, Politis and White, 2013). It is hundreds of times faster and good
        for power, but it is not the test itself, so leave it off to check a level.
    client
        A ``distributed.Client`` to spread the work over. The result is the same without it.
    orders, calibrator, n_resamples, rows, rng, workers, progress
        As in `edf_test`. `Clusters` and `Residuals` take values for the n rows, or name columns of
        a frame that the sampler returns beside its p. So does `Counts`, whose total is then n.

    Returns
    -------
    xarray.Dataset
        ``rejection_rate`` and its ``standard_error``, which includes the error of a shared table,
        by hypothesis, sampler, parameter, n, p and rule; and ``warning_rate``, the share of samples
        for which `edf_test` would warn.

    Examples
    --------
    >>> from edfcore.study import samplers
    >>> study = power_study("normality", samplers.student_t, parameters=[1], n=50, p=2,
    ...                     n_samples=50, rng=0)
    >>> study.rejection_rate.sel(rule="adaptive").item()
    1.0
    """
    tests = _labelled(hypotheses, "hypotheses", CheckedHypothesis.given)
    sources = _labelled(samplers, "samplers", _callable)
    values = _several(parameters, "parameters")
    sizes = [whole_number("n", size, least=3) for size in _several(n, "n")]
    widths = [whole_number("p", width) for width in _several(p, "p")]
    levels = np.array(_several(alpha, "alpha"), dtype=float)
    if not ((levels > 0) & (levels < 1)).all():
        raise InputError(f"alpha must lie between 0 and 1, such as 0.05; got {alpha!r}.")
    seed = seeding.resolve_seed(rng)
    runner = Runner.of_call(workers, progress, ["fewer n_samples", FEWER_RESAMPLES], client)
    settings = _Settings(
        whole_number("n_samples", n_samples),
        list(orders) if isinstance(orders, Iterable) else orders,
        CheckedCalibrator.given(calibrator),
        whole_number("n_resamples", n_resamples),
        warp_speed,
    )
    cells = [
        _Cell.of(test, _Source(label, sampler, value, size, width, seed, rows), settings)
        for test, (label, sampler), value, size, width in product(
            tests.values(), sources.items(), values, sizes, widths
        )
    ]
    # Cells of one shape run together, so that their table is still in the cache.
    rates = np.empty((len(cells), 3, len(RULES), len(levels)))
    shapes = len(sizes) * len(widths)
    sequence = sorted(range(len(cells)), key=lambda i: (i * len(tests) // len(cells), i % shapes))
    jobs = {i: cells[i].jobs() for i in sequence}
    results = runner.run([job for cell in jobs.values() for job in cell], "Power study")
    for i in sequence:
        rates[i] = cells[i].rates(list(islice(results, len(jobs[i]))), levels)
    deque(results)  # lets the runner finish
    plain = all(isinstance(value, int | float | np.number) for value in values)
    labels = [
        list(tests),
        list(sources),
        values if plain else list(map(str, values)),
        sizes,
        widths,
    ]
    rates = rates.reshape(*map(len, labels), *rates.shape[1:])
    study = xr.Dataset(
        {
            "rejection_rate": ((*_DIMS, "rule", "alpha"), rates[..., 0, :, :]),
            "standard_error": ((*_DIMS, "rule", "alpha"), rates[..., 1, :, :]),
            "warning_rate": (_DIMS, rates[..., 2, 0, 0]),
        },
        coords={**dict(zip(_DIMS, labels, strict=True)), "rule": list(RULES), "alpha": levels},
        attrs={
            "n_samples": settings.n_samples,
            "n_resamples": settings.n_resamples,
            "calibrator": settings.calibrator.name,
            "warp_speed": int(warp_speed),
            "rows": cells[0].plan.structure.text,
            "seed": seed,
            "edfcore_version": __version__,
        },
    )
    return study if isinstance(alpha, Iterable) else study.isel(alpha=0)


@attrs.frozen
class _Settings:
    n_samples: int
    orders: Orders
    calibrator: CheckedCalibrator
    n_resamples: int
    warp_speed: bool


@attrs.frozen(eq=False)
class _Source:
    """The samples of one cell. Each is fixed by the seed, the cell's labels and its own number."""

    label: str
    sampler: Sampler
    parameter: Any
    n: int
    p: int
    seed: int
    rows: Rows

    def draw(
        self, numbers: range, hypothesis: CheckedHypothesis
    ) -> tuple[list[Batch], list[int], CheckedHypothesis]:
        """The samples, each a batch of one, a seed for each, and the hypothesis as it is read."""
        numeric = isinstance(self.parameter, int | float | np.number)
        text = f"{self.label}|{float(self.parameter) if numeric else self.parameter}"
        key = int.from_bytes(hashlib.sha256(text.encode()).digest()[:4])
        samples, seeds = [], []
        for number in numbers:
            rng = seeding.stream(self.seed, 5, key, self.n, self.p, number)
            seeds.append(seeding.resolve_seed(rng))
            try:
                drawn = self.sampler(self.n, self.p, self.parameter, rng)
            except TypeError as error:
                raise InputError(
                    f"The sampler {self.label!r} failed when called as sampler(n, p, parameter, "
                    f"rng) with the parameter {self.parameter!r}: {error}"
                ) from error
            batch, bound = read_drawn(drawn, hypothesis, self.rows)
            samples.append(batch.expanded())
            rows, width = samples[-1].values.shape
            chosen = bound is not hypothesis or batch.context  # it need not take all p columns
            if rows != self.n or (width != self.p and not chosen):
                counted = "" if batch.counts is None else " The counts must add up to n."
                raise InputError(
                    f"The sampler {self.label!r} returned shape {samples[-1].values.shape}, "
                    f"not (n, p) = ({self.n}, {self.p}).{counted}"
                )
        return samples, seeds, bound


@attrs.frozen(eq=False)
class _Cell:
    source: _Source
    plan: Plan
    n_samples: int
    shared: bool  # one null table serves every sample
    warp: bool
    pools: Pools

    @classmethod
    def of(cls, hypothesis: CheckedHypothesis, source: _Source, settings: _Settings) -> "_Cell":
        (batch,), _, hypothesis = source.draw(range(1), hypothesis)
        first, structure = next(batch.samples()), batch.structure
        require_support(hypothesis, structure)
        accepted = partial(example, hypothesis, batch, "raise", source.seed)
        design = design_for(hypothesis, batch, source.n, settings.orders, None, accepted)
        own_null = structure.dependent or batch.context is not None
        shared = not own_null and hypothesis.capabilities.shape_only(first.values)
        plan = Plan(
            design, settings.calibrator, settings.n_resamples, source.seed, structure=structure
        )
        check_calibration(plan)
        if settings.warp_speed and structure.dependent:
            raise InputError("warp_speed is for independent rows. Leave it or rows= out.")
        warp = settings.warp_speed and not shared
        labels = None
        if warp:
            hypothesis = first.complete("raise").bound(hypothesis)
            labels = hypothesis.alike(hypothesis.as_taken(first.table).values, design.subsets.width)
        return cls(source, plan, settings.n_samples, shared, warp, Pools.of(design.subsets, labels))

    @property
    def _tested(self) -> Design:
        return self.plan.design.tested(self.source.n, self.source.n)

    def jobs(self) -> list[Callable[[], tuple[Floats, int]]]:
        most = 250 if self.shared else 50 if self.warp else 5
        step = max(1, min(most, 2**20 // (self.source.n * self.source.p)))
        numbers = range(self.n_samples)
        return [partial(self._block, numbers[i : i + step]) for i in numbers[::step]]

    def _block(self, numbers: range) -> tuple[Floats, int]:
        """P-values (or, at warp speed, statistics), and how many samples drew a warning."""
        batches, seeds, _ = self.source.draw(numbers, self.plan.hypothesis)
        samples = [next(batch.samples()) for batch in batches]
        try:
            if self.warp:
                return self._with_resamples(samples, seeds)
            if self.plan.structure.dependent:  # each may have labels or covariates of its own
                outcomes = [self._alone(*pair) for pair in zip(batches, seeds, strict=True)]
            else:
                outcomes = [run_samples(self.plan, samples, strict=True, seeds=seeds)]
        except EdfError as error:
            where = f"sampler {self.source.label!r} at n = {self.source.n}, p = {self.source.p}"
            raise type(error)(f"A sample of the {where} can't be tested. {error}") from error
        warned = sum(np.count_nonzero(outcome.notes) for outcome in outcomes)
        return np.concatenate([outcome.pvalue for outcome in outcomes]), int(warned)

    def _alone(self, batch: Batch, seed: int) -> Outcome:
        plan = attrs.evolve(self.plan, structure=batch.structure, seed=seed)
        return run_samples(plan, list(batch.samples()), strict=True)

    def _with_resamples(self, samples: list[Sample], seeds: list[int]) -> tuple[Floats, int]:
        tested, statistics, warned = self._tested, [], 0
        screened = screen(tested.hypothesis, samples, self.plan.structure, "raise", seeds)
        for found, seed in zip(screened, seeds, strict=True):
            if not isinstance(found, Accepted):
                raise found
            warned += bool(found.notes)
            design = attrs.evolve(tested, hypothesis=found.bound) if found.bound else tested
            resamples = design.hypothesis.simulate(found.observed, 2, seeding.stream(seed, 1))
            statistics.append(design.statistics(np.stack([found.observed, *resamples])))
        return np.stack(statistics), warned

    def rates(self, blocks: Sequence[tuple[Floats, int]], levels: Floats) -> Floats:
        """The rejection rate, its standard error and the warning rate, shaped (3, rule, alpha)."""
        pvalues = np.concatenate([values for values, _ in blocks])
        if self.warp:
            scorer = Scorer.fit(pvalues[:, 1], self.pools, self._tested.views)
            pvalues = scorer(pvalues[:, 2]).calibrate(scorer(pvalues[:, 0])).pvalue

        def rate(at: Floats) -> Floats:
            return (pvalues[:, :, None] <= at * (1 + 1e-12)).mean(axis=0)

        rejected = rate(levels)
        variance = rejected * (1 - rejected) / self.n_samples
        if self.warp or (self.shared and self.plan.calibrator.simulates):
            # One table serves all, so its error in the level moves every sample's verdict together.
            size = self.n_samples if self.warp else self.plan.n_resamples
            error = np.sqrt(levels * (1 - levels) / size)
            variance += ((rate(levels + 2 * error) - rate(levels - 2 * error)) / 4) ** 2
        warned = sum(count for _, count in blocks) / self.n_samples
        return np.stack([rejected, np.sqrt(variance), np.full_like(rejected, warned)])


def _several(given: object, name: str) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise InputError(f"{name} is empty. Give at least one.")
    return values


def _callable(sampler: object) -> Sampler:
    if not callable(sampler):
        raise InputError(
            f"A sampler must be a function sampler(n, p, parameter, rng); got {sampler!r}. "
            "edfcore.study.samplers has many."
        )
    return sampler


def _labelled(given: object, name: str, convert: Callable[..., Made]) -> dict[str, Made]:
    if isinstance(given, Mapping):
        return {str(label): convert(given[label]) for label in _several(given, name)}
    items = [convert(item) for item in _several(given, name)]
    labels = [getattr(i, "name", None) or getattr(i, "__name__", type(i).__name__) for i in items]
    if len(set(labels)) < len(labels):
        raise InputError(f"Two of the {name} have the same name. Pass a dict from labels to them.")
    return dict(zip(labels, items, strict=True))
