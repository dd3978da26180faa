"""Asking a hypothesis for the null of one sample's dependent rows."""

import attrs
import numpy as np

from edfcore.authoring import last_places
from edfcore.base.arrays import Floats, Ints, binary_units, read_only
from edfcore.base.errors import InputError, counted, listing
from edfcore.base.notes import Note
from edfcore.base.wording import RESIDUALS, argument
from edfcore.contract import answers
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.resampling import Resampler
from edfcore.contract.row_null import RowNull
from edfcore.contract.table import Table
from edfcore.inputs.rows.covariates import Projection
from edfcore.inputs.rows.structure import Structure
from edfcore.running.rows import groups, stationarity
from edfcore.running.rows.leftovers import leftover_notes
from edfcore.running.rows.support import method_for, require_support

_FEWEST_CLUSTERS, _ENOUGH_CLUSTERS = 8, 15
_LEAST_FREEDOM, _ENOUGH_FREEDOM = 5, 10


@attrs.frozen(eq=False)
class Screened:
    """The values to test, the null of their rows, and the warnings. None keeps the usual null."""

    observed: Floats
    row_null: RowNull | None
    notes: list[str]


def null_of_rows(
    hypothesis: CheckedHypothesis,
    structure: Structure,
    table: Table,
    observed: Floats,
    positions: Ints,
) -> Screened:
    """The null for the prepared rows of `table`, which are at these positions in the data."""
    refit = None
    if structure.covariates is not None:
        projection = structure.covariates.projection(positions)
        notes, refit = _model_notes(projection), projection.residuals
        observed = _residuals(projection, table, observed)
        notes += leftover_notes(structure.covariates, positions, table, observed)
        resampler = _asked(hypothesis, structure, observed, read_only(projection.leverage))
        notes += resampler.notes if resampler else ()
    else:
        resampler, notes = resampler_for(hypothesis, structure, table, observed, positions)
    if resampler is None:
        return Screened(observed, None, notes)
    return Screened(observed, RowNull(structure.kind, resampler, refit), notes)


def resampler_for(
    hypothesis: CheckedHypothesis,
    structure: Structure,
    table: Table,
    observed: Floats,
    positions: Ints,
) -> tuple[Resampler | None, list[str]]:
    """The null of clusters or of a series, and the warnings about those rows."""
    labels = hypothesis.binding.groups if hypothesis.binding else None
    compared = None if labels is None else groups.GroupRows.of(labels)
    if (clusters := structure.clusters_at(positions)) is not None:
        notes = _cluster_notes(np.bincount(clusters))
        notes += groups.cluster_notes(compared, clusters) if compared else []
        resampler = _asked(hypothesis, structure, observed, clusters)
    else:
        notes = (
            groups.series_notes(compared, table)
            if compared
            else stationarity.series_notes(table, positions)
        )
        resampler = _asked(hypothesis, structure, observed)
    return resampler, [*notes, *(resampler.notes if resampler else ())]


def _asked(
    hypothesis: CheckedHypothesis, structure: Structure, *arguments: Floats | Ints
) -> Resampler | None:
    require_support(hypothesis, structure)
    method = method_for(hypothesis, structure.kind)
    assert method is not None
    resampler = method(*arguments)
    if resampler is not None and not isinstance(resampler, Resampler):
        fault = f"for_{structure.kind} must return an edfcore.Resampler or None"
        raise answers.broken(hypothesis.plugin, fault)
    return resampler


def _cluster_notes(sizes: Ints) -> list[str]:
    if len(sizes) < _FEWEST_CLUSTERS:
        raise InputError(
            f"The rows lie in {counted(len(sizes), 'cluster')}, and a test needs at least "
            f"{_FEWEST_CLUSTERS} independent ones. If they are a few groups, test each with "
            + argument("by")
            + ", or take out their means with "
            + RESIDUALS
            + "."
        )
    effective = sizes.sum() ** 2 / np.square(sizes.astype(np.float64)).sum()
    if effective >= _ENOUGH_CLUSTERS:
        return []
    return [
        Note(
            "few_clusters",
            f"By their sizes the {len(sizes):,} clusters count as {effective:.0f} equal ones, so "
            "the p-values are rough.",
            f"Use {_ENOUGH_CLUSTERS} or more of a like size.",
        )
    ]


def _model_notes(projection: Projection) -> list[str]:
    n, parameters = len(projection.leverage), round(projection.leverage.sum())
    what = (
        f"The covariates take {parameters:,} parameters, which leaves {n - parameters} degrees of "
        f"freedom in {n:,} rows"
    )
    if n - parameters < _LEAST_FREEDOM:
        raise InputError(f"{what}, too few to test. Use fewer covariates or levels, or more rows.")
    notes: list[str] = []
    if n - parameters < _ENOUGH_FREEDOM:
        notes.append(
            Note(
                "few_rows",
                f"{what}, so the test says little.",
                "Use fewer covariates, or more rows.",
            )
        )
    if projection.redundant:
        notes.append(
            Note(
                "singular_design",
                f"The design is singular: {listing(map(repr, projection.redundant))} is constant, "
                "or follows from the other covariates.",
                "The residuals are still right; leave it out.",
            )
        )
    return notes


def _residuals(projection: Projection, table: Table, observed: Floats) -> Floats:
    unit = binary_units(observed)
    observed = observed / unit
    residuals = np.ascontiguousarray(projection.residuals(observed - observed.mean(axis=0)))
    explained = np.abs(residuals).max(axis=0) <= 1e-9 * np.ptp(observed, axis=0)
    steps = (last_places(column) / own for column, own in zip(table.values.T, unit, strict=True))
    rounding = np.array([np.mean(each**2) / 12 for each in steps])
    variances = np.square(residuals).sum(axis=0) / (len(observed) - projection.leverage.sum())
    explained |= variances < np.minimum(2 * rounding, 1e-3 * observed.var(axis=0))
    if explained.any():
        raise InputError(
            f"The covariates determine {table.name_columns(explained)}, so no error but "
            "rounding is left to test. Leave out what they determine."
        )
    return read_only(residuals * unit)
