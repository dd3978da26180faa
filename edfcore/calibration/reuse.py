"""Whether a given null table fits a call."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError, listing
from edfcore.calibration.design import Design
from edfcore.calibration.model import describe
from edfcore.calibration.tables import NullTable
from edfcore.contract import capabilities
from edfcore.contract.protocols import Calibrator, View

_REMEDY = "Simulate a table for this call with simulate_null, or leave null= out."


def check_call(
    table: Any, design: Design, p: int, calibrator: Calibrator, n_resamples: int | None
) -> None:
    """Refuse a table made for another test, naming everything that differs."""
    if not isinstance(table, NullTable):
        raise InputError(
            "null must be a NullTable from simulate_null, or from load(path); "
            f"got a {type(table).__name__}."
        )
    orders = tuple(np.unique(design.subsets.orders).tolist())
    pairs: dict[str, tuple[Any, Any]] = {
        "hypothesis": (table.hypothesis, design.hypothesis.name),
        "options": (table.options, capabilities.options(design.hypothesis)),
        "columns p": (table.p, p),
        "orders": (table.orders, orders),
        "n_resamples": (table.n_resamples, n_resamples or table.n_resamples),
        "calibrator": (
            table.method,
            table.method if calibrator.name == "auto" else calibrator.name,
        ),
    }
    differences = [
        f"{what} ({theirs} in the table, {ours} here)"
        for what, (theirs, ours) in pairs.items()
        if theirs != ours
    ]
    if not differences and table.subsets != design.subsets:
        differences.append("subsets")
    if not differences and table.definition != describe(views_of(table, design.views)):
        differences.append("the views of the hypothesis")
    if differences:
        raise InputError(f"The null table differs in {listing(differences)}. {_REMEDY}")


def check_data(table: NullTable, observed: Floats, shareable: bool) -> None:
    """Refuse a table for a sample of another size, or one whose null depends on its values."""
    if len(observed) != table.n:
        raise InputError(
            f"The null table differs in rows n ({table.n} in the table, {len(observed)} here). "
            f"{_REMEDY}"
        )
    if not shareable:
        raise InputError(
            f"The null law of {table.hypothesis!r} depends on this data, as it does with ties, so "
            "no table can serve. Leave null= out."
        )


def views_of(table: NullTable, views: Sequence[View]) -> list[View]:
    """Those of the hypothesis's views that the table was simulated with."""
    return [view for view in views if view.name in table.views]
