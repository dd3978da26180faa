"""The test that ``edfcore test`` runs, and the diagnosis that may follow it."""

from typing import Any

import xarray as xr

from edfcore.base.errors import InputError
from edfcore.base.pace import as_one_call
from edfcore.cli.console import note
from edfcore.contract.protocols import HypothesisMap
from edfcore.diagnosis.api import diagnose
from edfcore.diagnosis.tolerance import Tolerance
from edfcore.inputs.data_table import DataTable
from edfcore.results.discoveries import Discoveries
from edfcore.running.api import edf_test

ALPHA = 0.05


@as_one_call()
def examine(
    table: DataTable,
    hypothesis: HypothesisMap,
    wanted: bool | None,
    tolerance: Tolerance,
    **settings: Any,
) -> xr.Dataset:
    """The diagnosis if it is `wanted`, which by default is on a rejection, and else the test.

    A diagnosis costs several tests, so the test comes first when it may be all that is needed.
    The diagnosis then takes its seed, which gives the same p-values and finds its null table.
    """
    if tolerance is not None:
        return diagnose(table, hypothesis, alpha=ALPHA, tolerance=tolerance, **settings)
    tested = None
    if not wanted:
        tested = edf_test(table, hypothesis, **settings)
        if wanted is False or not Discoveries.of(tested, ALPHA).unadjusted.any():
            return tested
        settings["rng"] = int(tested.attrs["seed"])
    try:
        return diagnose(table, hypothesis, alpha=ALPHA, **settings)
    except InputError as refusal:
        if tested is None:  # input that is bad for the test as well is refused here
            tested = edf_test(table, hypothesis, **settings)
        why = refusal.note  # the remedy for a batch that is too large is what this does
        reason = why.facts if why.code == "large_diagnosis" else why
        note("Showing the test without a diagnosis. " + reason)
        return tested
