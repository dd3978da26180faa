"""Asking a hypothesis for the null of one sample's dependent rows."""

from collections.abc import Callable
from typing import cast

import attrs
import numpy as np

from edfcore.authoring import last_places
from edfcore.base.arrays import Floats, Ints, read_only
from edfcore.base.errors import EdfError, InputError, counted, listing
from edfcore.contract import answers, registry
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.dependent import WithRows
from edfcore.contract.entries import Entry
from edfcore.contract.protocols import AnyHypothesis
from edfcore.contract.resampling import Resampler
from edfcore.contract.table import Table
from edfcore.inputs.rows.covariates import Projection
from edfcore.inputs.rows.structure import Structure
from edfcore.running.rows import groups, stationarity
from edfcore.running.rows.leftovers import leftover_notes

_FEWEST_CLUSTERS, _ENOUGH_CLUSTERS = 8, 15
_LEAST_FREEDOM, _ENOUGH_FREEDOM = 5, 10
_SPELLING = {"series": '"series"', "clusters": "Clusters(...)", "residuals": "Residuals(...)"}


@attrs.frozen(eq=False)
class Bound:
    """The values to test, and the hypothesis with their null. None keeps the ordinary null."""

    observed: Floats
    hypothesis: CheckedHypothesis | None
    notes: list[str]


def require_support(hypothesis: CheckedHypothesis, structure: Structure) -> None:
    """Refuse dependent rows that the hypothesis can't honour, and say which ones can."""
    if not structure.dependent or _method(hypothesis, structure.kind) is not None:
        return
    entries = registry.catalogue().hypotheses
    able = [repr(name) for name, entry in entries.items() if _can_allow(entry, structure.kind)]
    if repr(hypothesis.name) in able:
        raise InputError(
            f"With these options, {hypothesis.name!r} can't allow for rows="
            f"{_SPELLING[structure.kind]}, and its p-values would be wrong. Test rows that are "
            "independent, such as one from each cluster, or rows far apart in a series."
        )
    raise InputError(
        f"The hypothesis {hypothesis.name!r} can't allow for rows={_SPELLING[structure.kind]}, and "
        f"its p-values would be wrong. Those that can are {listing(able, most=20)}."
    )


def _can_allow(entry: Entry, kind: str) -> bool:
    """With its default options, if it has a default for each."""
    try:
        plugin = cast(AnyHypothesis, entry.build({}))
        return _method(CheckedHypothesis(plugin), kind) is not None
    except EdfError:
        return False


def bind(
    hypothesis: CheckedHypothesis,
    structure: Structure,
    table: Table,
    observed: Floats,
    positions: Ints,
) -> Bound:
    """For the prepared rows of `table`, which are at these positions among those of the call."""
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
        return Bound(observed, None, notes)
    return Bound(observed, hypothesis.for_same_rows(WithRows(hypothesis, resampler, refit)), notes)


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
    method = _method(hypothesis, structure.kind)
    assert method is not None
    resampler = method(*arguments)
    if resampler is not None and not isinstance(resampler, Resampler):
        fault = f"for_{structure.kind} must return an edfcore.Resampler or None"
        raise answers.broken(hypothesis.plugin, fault)
    return resampler


def _method(hypothesis: CheckedHypothesis, kind: str) -> Callable[..., Resampler | None] | None:
    capabilities = hypothesis.capabilities
    methods: dict[str, Callable[..., Resampler | None] | None] = {
        "series": capabilities.for_series,
        "clusters": capabilities.for_clusters,
        "residuals": capabilities.for_residuals,
    }
    return methods[kind]


def _cluster_notes(sizes: Ints) -> list[str]:
    if len(sizes) < _FEWEST_CLUSTERS:
        raise InputError(
            f"The rows lie in {counted(len(sizes), 'cluster')}, and a test needs at least "
            f"{_FEWEST_CLUSTERS} independent ones. If they are a few groups, test each with by=, "
            "or take out their means with rows=Residuals(...)."
        )
    effective = sizes.sum() ** 2 / np.square(sizes.astype(np.float64)).sum()
    if effective >= _ENOUGH_CLUSTERS:
        return []
    return [
        f"By their sizes the {len(sizes):,} clusters count as {effective:.0f} equal ones, so the "
        f"p-values are rough. Use {_ENOUGH_CLUSTERS} or more of a like size."
    ]


def _model_notes(projection: Projection) -> list[str]:
    n, parameters = len(projection.leverage), round(projection.leverage.sum())
    what = (
        f"The covariates take {parameters:,} parameters, which leaves {n - parameters} degrees of "
        f"freedom in {n:,} rows"
    )
    if n - parameters < _LEAST_FREEDOM:
        raise InputError(f"{what}, too few to test. Use fewer covariates or levels, or more rows.")
    notes = []
    if n - parameters < _ENOUGH_FREEDOM:
        notes.append(f"{what}, so the test says little. Use fewer covariates, or more rows.")
    if projection.redundant:
        notes.append(
            f"The design is singular: {listing(map(repr, projection.redundant))} is constant, or "
            "follows from the other covariates. The residuals are still right; leave it out."
        )
    return notes


def _residuals(projection: Projection, table: Table, observed: Floats) -> Floats:
    unit = np.exp2(np.frexp(np.abs(observed).max(axis=0))[1] - 1)  # so that squares fit a float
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
