"""The null of a hypothesis of moments for one sample, whatever its rows."""

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.contract import answers
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.resampling import Resampler
from edfcore.contract.row_null import RowNull
from edfcore.inputs.rows.structure import Structure
from edfcore.inputs.samples import Sample
from edfcore.running.rows.row_null import Screened, resampler_for

_STRETCHES, _SHORTEST_STRETCH = 40, 10  # of a series, that a plugin's fit takes for clusters


def null_of_moments(
    hypothesis: CheckedHypothesis,
    structure: Structure,
    sample: Sample,
    observed: Floats,
    rng: np.random.Generator,
) -> Screened:
    """The moments and their weights for a complete sample, whose prepared values are `observed`."""
    table, positions = attrs.evolve(sample.table, values=observed), sample.complete_positions
    moments = hypothesis.moments(table, _clusters(structure, positions))
    resampler, notes = None, list[str]()
    if structure.dependent:  # the covariates may explain a trend, so the points count
        points = attrs.evolve(table, values=moments.points)
        resampler, notes = resampler_for(hypothesis, structure, points, points.values, positions)
    resampler = resampler or Resampler(flip=_shuffled_places(sample, rng))
    if resampler.draw is not None:
        raise answers.broken(hypothesis.plugin, "with moments, a Resampler needs flip or cosines")
    rows = structure.kind if structure.dependent else "independent"
    return Screened(observed, RowNull(rows, resampler, moments=moments), notes)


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
