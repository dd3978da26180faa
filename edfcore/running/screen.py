"""Step two: refuse the samples that can't be tested, and prepare the others."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

import attrs
import numpy as np

from edfcore.base import seeding
from edfcore.base.arrays import Floats, Mask, read_only
from edfcore.base.errors import FitError, InputError
from edfcore.contract.checked import CheckedHypothesis
from edfcore.inputs.batch import Batch
from edfcore.inputs.samples import Sample, complete_as_they_are

_VALUES_AT_ONCE = 2**18
_PREPARE = 0  # the random stream


@attrs.frozen(eq=False)
class Accepted:
    """The (n, p) values to test, and whether their null law depends on their shape alone."""

    observed: Floats
    shareable: bool
    notes: tuple[str, ...] = ()


def screen(
    hypothesis: CheckedHypothesis, samples: Sequence[Sample], nan_policy: str, seeds: Sequence[int]
) -> Iterator[Accepted | InputError]:
    """Each sample as it will be tested, or the error that refuses it."""
    for sample, seed, routine in zip(samples, seeds, _routine(hypothesis, samples), strict=True):
        if routine:
            yield Accepted(read_only(sample.values), shareable=True)
            continue
        try:
            table = sample.complete(nan_policy)
            notes = hypothesis.check(table)
            observed = hypothesis.prepare(table, partial(seeding.stream, seed, _PREPARE))
        except ValueError as error:
            yield _refusal(error, hypothesis)
        else:
            yield Accepted(observed, hypothesis.capabilities.shape_only(observed), tuple(notes))


def example(hypothesis: CheckedHypothesis, batch: Batch, nan_policy: str, seed: int) -> Floats:
    """A sample that the hypothesis can map: the batch's first, or a null one if that is lazy."""
    shape = min(max(batch.sizes), 1000), len(batch.columns)
    if batch.lazy:
        with suppress(FitError):  # a model may need real data, and then some has to be computed
            return hypothesis.example(*shape)
    for sample in batch.samples():
        (found,) = screen(hypothesis, [sample], nan_policy, [seed])
        try:
            if not isinstance(found, Accepted):
                raise found
            hypothesis.width(found.observed)
        except InputError:
            if batch.single:
                raise
        else:
            return found.observed
    return hypothesis.example(*shape)


def _routine(hypothesis: CheckedHypothesis, samples: Sequence[Sample]) -> Mask:
    """Which of many samples are known, all at once, to need no checks of their own."""
    routine = np.zeros(len(samples), dtype=bool)
    alike = len({sample.values.shape for sample in samples}) == 1
    if len(samples) < 2 or not alike or hypothesis.capabilities.routine is None:
        return routine
    size = samples[0].values.size
    step = max(1, _VALUES_AT_ONCE // max(size, 1))
    for start in range(0, len(samples) if size else 0, step):
        values = np.stack([sample.values for sample in samples[start : start + step]])
        complete = np.flatnonzero(complete_as_they_are(values))
        if len(complete):
            routine[start + complete] = hypothesis.routine(values[complete])
    return routine


def _refusal(error: ValueError, hypothesis: CheckedHypothesis) -> InputError:
    if isinstance(error, InputError):
        return error
    refusal = InputError(f"The hypothesis {hypothesis.name!r} refused the data: {error}")
    refusal.__cause__ = error
    return refusal
