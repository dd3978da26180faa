"""Whether a given null table fits a call, and the views that it runs with."""

import json

import attrs
import numpy as np

from edfcore.base.errors import InputError, listing, warn
from edfcore.base.notes import Note
from edfcore.calibration.null_table import NullTable, describe
from edfcore.calibration.replay import Origin, origin
from edfcore.contract.options import has_options
from edfcore.contract.views import View, exactly
from edfcore.nulls.design import Design

_REMEDY = "Simulate a table for this call with simulate_null, or leave null= out."
# What a view computes. How much that counts is built into the table, so it may have changed since.
_MEANING = ("name", "kernel", "map", "statistic")


def _meanings(definition: str) -> list[list[object]]:
    return [[view.get(field) for field in _MEANING] for view in json.loads(definition)]


def views_of(table: NullTable, design: Design) -> list[View]:
    """The views, current or retired, that compute what the table was simulated with."""
    capabilities = design.hypothesis.capabilities
    offered = (*capabilities.views, *capabilities.retired_views)
    meanings, wanted = _meanings(describe(offered)), _meanings(table.definition)
    if not all(meaning in meanings for meaning in wanted):
        raise InputError(f"The null table differs in the views of the hypothesis. {_REMEDY}")
    return [
        attrs.evolve(offered[meanings.index(meaning)], tested=True, truncate=truncate)
        for meaning, truncate in zip(wanted, _truncations(table), strict=True)
    ]


def _truncations(table: NullTable) -> list[bool]:
    return [view.get("truncate", False) for view in json.loads(table.definition)]


def reported_with(table: NullTable, design: Design) -> tuple[View, ...]:
    """The views that a result holds: as without the table, those that are not tested too."""
    whole = table.n_simulated == table.n
    return tuple(
        exactly(view)
        for view in design.views
        if view.name in table.views or (not view.tested and (whole or view.settles))
    )


def design_for(table: NullTable, design: Design) -> Design:
    """The design with the table's views in it, each in the place of any view of its name."""
    views = {view.name: view for view in (*design.views, *views_of(table, design))}
    return design.with_views(views.values())


def check_call(
    table: object, design: Design, p: int, calibrator: str, n_resamples: int | None
) -> None:
    """Refuse a table made for another test, naming everything that differs."""
    if not isinstance(table, NullTable):
        raise InputError(
            "null must be a NullTable from simulate_null, or from load(path); "
            f"got a {type(table).__name__}."
        )
    hypothesis = design.hypothesis
    same_options = has_options(hypothesis.plugin, table.options)
    pairs: dict[str, tuple[object, object]] = {
        "hypothesis": (table.hypothesis, hypothesis.name),
        "options": (
            table.options,
            table.options if same_options else hypothesis.capabilities.options,
        ),
        "columns p": (table.p, p),
        "orders": (table.orders, tuple(np.unique(design.subsets.orders).tolist())),
        "n_resamples": (table.n_resamples, n_resamples or table.n_resamples),
        "calibrator": (table.method, table.method if calibrator == "auto" else calibrator),
    }
    differences = [
        f"{what} ({theirs} in the table, {ours} here)"
        for what, (theirs, ours) in pairs.items()
        if theirs != ours
    ]
    if not differences and table.subsets != design.subsets:
        differences.append("subsets")
    if differences:
        raise InputError(f"The null table differs in {listing(differences)}. {_REMEDY}")
    _check_origin(table, design.with_views(views_of(table, design)))


def _check_origin(table: NullTable, design: Design) -> None:
    """Two hypotheses may share a name and options, as all of `make_hypothesis` do by default."""
    found = origin(table, design)
    other = f"another hypothesis named {table.hypothesis!r}, or for an earlier form of this one"
    if found is Origin.OTHER_LAW:
        raise InputError(f"The null table was made for {other}: their null laws differ. {_REMEDY}")
    if found is Origin.OTHER_CODE:
        warn(
            Note(
                "foreign_table",
                f"The null table was made for {other}: its seed gives other replicates here. "
                "The p-values are right only if the two have the same null law.",
                _REMEDY,
            )
        )


def check_data(table: NullTable, n: int, shareable: bool) -> None:
    """Refuse a table for a sample of another size, or one whose null depends on its values."""
    if n != table.n:
        raise InputError(
            f"The null table differs in rows n ({table.n} in the table, {n} here). {_REMEDY}"
        )
    if not shareable:
        raise InputError(
            f"The null law of {table.hypothesis!r} depends on this data, as it does with ties, so "
            "no table can serve. Leave null= out."
        )
