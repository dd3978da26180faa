"""Binding a hypothesis of moments to one sample, whatever its rows."""

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.contract import answers
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.conditions import SampleMoments, WithMoments
from edfcore.contract.resampling import Resampler
from edfcore.inputs.rows.structure import Structure
from edfcore.inputs.samples import Sample
from edfcore.running.rows.row_null import Bound, resampler_for

_STRETCHES, _SHORTEST_STRETCH = 40, 10  # of a series, that a plugin's fit takes for clusters


def bind_moments(
    hypothesis: CheckedHypothesis,
    structure: Structure,
    sample: Sample,
    observed: Floats,
    rng: np.random.Generator,
) -> Bound:
    """For a complete sample, whose prepared values are `observed`."""
    table, positions = attrs.evolve(sample.table, values=observed), sample.complete_positions
    moments = SampleMoments.of(hypothesis, table, _clusters(structure, positions))
    resampler, notes = None, list[str]()
    if structure.dependent:  # the covariates may explain a trend, so the points count
        points = attrs.evolve(table, values=moments.points)
        resampler, notes = resampler_for(hypothesis, structure, points, points.values, positions)
    resampler = resampler or Resampler(flip=_shuffled_places(sample, rng))
    if resampler.draw is not None:
        raise answers.broken(hypothesis.plugin, "with moments, a Resampler needs flip or cosines")
    return Bound(observed, hypothesis.for_same_rows(WithMoments(moments, resampler)), notes)


def _clusters(structure: Structure, positions: Ints) -> Ints | None:
    n = len(positions)
    if structure.kind == "series":
        return np.arange(n) * np.clip(n // _SHORTEST_STRETCH, 1, _STRETCHES) // n
    return structure.clusters_at(positions)


def _shuffled_places(sample: Sample, rng: np.random.Generator) -> Ints:
    """A random place for each row, which does not depend on where the table has it."""
    context = sample.context.values.T if sample.context else ()
    places = np.empty(len(sample.values), np.intp)
    places[np.lexsort([*context, *sample.values.T])] = rng.permutation(len(places))
    return places
