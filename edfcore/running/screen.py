"""Step two: refuse the samples that can't be tested, and prepare the others."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial

import attrs
import numpy as np

from edfcore.base import seeding
from edfcore.base.arrays import Floats, has_gaps, read_only
from edfcore.base.errors import FitError, InputError
from edfcore.base.notes import Note, introduced, note_of
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.row_null import RowNull
from edfcore.inputs.batch import Batch
from edfcore.inputs.rows.structure import Structure
from edfcore.inputs.samples import Sample, complete_as_they_are
from edfcore.running.constants import checked_notes
from edfcore.running.gaps import gap_notes
from edfcore.running.rows import neighbours
from edfcore.running.rows.moment_null import null_of_moments
from edfcore.running.rows.row_null import null_of_rows

_VALUES_AT_ONCE = 2**18
_PREPARE, _SHUFFLE = 0, 14  # random streams


@attrs.frozen(eq=False)
class Accepted:
    """The (n, p) values to test, and whether their null law depends on their shape alone."""

    observed: Floats
    shareable: bool
    notes: tuple[str, ...] = ()
    bound: CheckedHypothesis | None = None  # the hypothesis for its covariates or groups
    row_null: RowNull | None = None
    levels: Mapping[str, Sequence[str]] = attrs.field(factory=dict)  # that its categories have

    def own_hypothesis(self, general: CheckedHypothesis) -> CheckedHypothesis:
        """The hypothesis with this sample's covariates or groups, and the null of its rows."""
        hypothesis = self.bound or general
        return hypothesis if self.row_null is None else hypothesis.with_row_null(self.row_null)


def screen(
    hypothesis: CheckedHypothesis,
    samples: Sequence[Sample],
    structure: Structure,
    nan_policy: str,
    seeds: Sequence[int],
) -> Iterator[Accepted | InputError]:
    """Each sample as it will be tested, or the error that refuses it."""
    routine = _routine(hypothesis, samples, structure)
    for i, (sample, seed) in enumerate(zip(samples, seeds, strict=True)):
        if i in routine:
            yield Accepted(read_only(sample.values), True, sample.notes + routine[i])
            continue
        try:
            accepted = _screen_one(hypothesis, sample, structure, nan_policy, seed)
        except ValueError as error:
            yield _refusal(error, hypothesis)
        else:
            yield attrs.evolve(accepted, levels=sample.levels)


def _screen_one(
    hypothesis: CheckedHypothesis, given: Sample, structure: Structure, nan_policy: str, seed: int
) -> Accepted:
    sample = given.complete(nan_policy)
    hypothesis = sample.bound(hypothesis)
    table, own = hypothesis.as_taken(sample.table), hypothesis if sample.context else None
    if structure.kind == "counts" and hypothesis.capabilities.ordered(table.values):
        raise InputError(
            f"The hypothesis {hypothesis.name!r} tests the order of the rows, which a frequency "
            "table has lost. Pass the observations themselves, in their order."
        )
    gaps = gap_notes(given) if sample is not given or has_gaps(given.values) else []
    try:
        notes = [*given.notes, *checked_notes(hypothesis, sample, structure), *gaps]
    except InputError as refusal:
        if not gaps:
            raise
        raise type(refusal)(refusal.note + " " + gaps[0]) from refusal  # which may be the cause
    observed = hypothesis.prepare(table, partial(seeding.stream, seed, _PREPARE))
    if hypothesis.has_moments:
        rng = seeding.stream(seed, _SHUFFLE)
        screened = null_of_moments(hypothesis, structure, sample, observed, rng)
        assert screened.row_null is not None and screened.row_null.moments is not None
        if structure.kind == "unstated":
            points = screened.row_null.moments.points[None]
            notes += next(_neighbour_notes(hypothesis, [sample], points))
        return Accepted(observed, False, (*notes, *screened.notes), own, screened.row_null)
    if structure.dependent:
        screened = null_of_rows(hypothesis, structure, table, observed, sample.complete_positions)
        observed, notes = screened.observed, notes + screened.notes
        if screened.row_null is not None:
            return Accepted(observed, False, tuple(notes), own, screened.row_null)
    elif structure.kind == "unstated":
        notes += _alike_rows(hypothesis, sample, observed)
    return Accepted(observed, hypothesis.capabilities.shape_only(observed), tuple(notes), own)


def _alike_rows(hypothesis: CheckedHypothesis, sample: Sample, observed: Floats) -> tuple[str, ...]:
    """Rows may be alike through their covariates, so then the points count, and not the values."""
    values, width = sample.values[None], len(sample.columns)
    if hypothesis.has_covariates:
        if hypothesis.width(observed) != width:
            return ()
        values = hypothesis.to_cube(observed[None], width)
    groups = sample.context.group_codes if sample.context else None
    return next(_neighbour_notes(hypothesis, [sample], values, groups))


def _neighbour_notes(
    hypothesis: CheckedHypothesis,
    samples: Sequence[Sample],
    values: Floats,
    groups: Floats | None = None,
) -> Iterator[tuple[str, ...]]:
    """For each of these complete samples, whose stacked `values` are given."""
    found, capabilities = neighbours.alike_columns(values, groups), hypothesis.capabilities
    for sample, alike, correlation in zip(samples, *found, strict=True):
        if alike.any() and not capabilities.ordered(hypothesis.as_taken(sample.table).values):
            yield (neighbours.note(sample.table, alike, correlation, capabilities),)
        else:
            yield ()


def example(hypothesis: CheckedHypothesis, batch: Batch, nan_policy: str, seed: int) -> Accepted:
    """A sample that the hypothesis can map: the batch's first, or a null one if that is lazy."""
    shape, refusal = (min(max(batch.sizes), 1000), len(batch.columns)), None
    if batch.lazy and batch.context is None:
        with suppress(FitError):  # a model may need real data, and then some has to be computed
            return Accepted(hypothesis.example(*shape), False)
    for sample in (sample for piece in batch.pieces() for sample in piece.samples()):
        (found,) = screen(hypothesis, [sample], batch.structure, nan_policy, [seed])
        try:
            if not isinstance(found, Accepted):
                raise found
            (found.bound or hypothesis).width(found.observed)
        except InputError as error:
            if batch.single:
                raise
            refusal = error if refusal is None or sample.is_complete.any() else refusal
        else:
            return found
    if batch.context is not None:  # which a made-up sample would lack
        raise InputError(no_sample_tested(refusal.note if refusal else "")) from refusal
    return Accepted(hypothesis.example(*shape), False)


def no_sample_tested(reason: str) -> Note:
    """The error of a batch in which every sample was refused, with the reason of one."""
    return introduced("No sample of the batch can be tested. ", reason)


def _routine(
    hypothesis: CheckedHypothesis, samples: Sequence[Sample], structure: Structure
) -> dict[int, tuple[str, ...]]:
    """The notes of those of many samples that are known, all at once, to need no other checks."""
    alike = len({sample.values.shape for sample in samples}) == 1
    size = samples[0].values.size if alike else 0
    if (
        len(samples) < 2
        or not size
        or samples[0].context is not None
        or samples[0].levels
        or hypothesis.capabilities.routine is None
        or structure.dependent
        or structure.kind == "counts"
    ):
        return {}
    found: dict[int, tuple[str, ...]] = {}
    step = max(1, _VALUES_AT_ONCE // size)
    for start in range(0, len(samples), step):
        values = np.stack([sample.values for sample in samples[start : start + step]])
        passed = np.flatnonzero(complete_as_they_are(values))
        passed = passed[hypothesis.routine(values[passed])] if len(passed) else passed
        places = (start + passed).tolist()
        found |= dict.fromkeys(places, ())
        if places and structure.kind == "unstated":
            notes = _neighbour_notes(hypothesis, [samples[i] for i in places], values[passed])
            found |= zip(places, notes, strict=True)
    return found


def _refusal(error: ValueError, hypothesis: CheckedHypothesis) -> InputError:
    if isinstance(error, InputError):
        return error
    refusal = InputError(f"The hypothesis {hypothesis.name!r} refused the data: " + note_of(error))
    refusal.__cause__ = error
    return refusal
