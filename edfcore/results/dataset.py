"""Labels for the arrays that a test produces."""

from collections.abc import Container, Hashable, Iterable, Mapping, Sequence
from typing import cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from edfcore._version import __version__
from edfcore.archive.files import FORMAT_VERSION
from edfcore.base.errors import InputError
from edfcore.calibration.pvalues import RULES
from edfcore.contract.views import is_whole
from edfcore.engine.subsets import Subsets, label
from edfcore.nulls.design import Design
from edfcore.results.note_records import RECORDS, as_variables
from edfcore.results.reductions import MARKS

_FLOOR = "outcomes_floor"
# Each variable's own dimensions, and its long name.
VARIABLES: dict[str, tuple[tuple[str, ...], str]] = {
    "statistic": (("subset", "view"), "statistic of the subset"),
    "subset_pvalue": (("subset",), "p-value of the subset"),
    "adjusted_pvalue": (("subset",), "p-value of the subset, adjusted for their number"),
    "pvalue": (("rule",), "p-value"),
    "subset_n": (("subset",), "rows that are complete in the subset's columns"),  # if pairwise
    "n": ((), "rows tested"),
    "n_reference": ((), "rows tested that are the reference's"),
    "n_dropped": ((), "rows left out"),
    "n_redrawn": ((), "null samples drawn again after a failed fit"),
    "method": ((), "calibration used"),
    "null_source": ((), "where the null samples came from"),
    "notes": ((), "warnings"),
    "reason": ((), "why the sample was not tested"),
    RECORDS: ((), "the notes and the reason with their codes, as JSON"),
    **{name: ((), long_name) for name, long_name in MARKS.items()},
    _FLOOR: ((), ""),  # which becomes an attribute
}
# What the results of every format have, and so all that reading one may count on.
REQUIRED = {*VARIABLES, "subset", "order", "members", "coordinate", "rule"} - {
    "n_redrawn",
    "null_source",
    "n_reference",
    "subset_n",
    RECORDS,
    *MARKS,
    _FLOOR,
}
_RESERVED = {*VARIABLES, *REQUIRED, "view", "whole_sample", "provenance"}


def subset_coords(subsets: Subsets, names: Sequence[str]) -> dict[str, object]:
    """The coordinates along ``subset``."""
    escaped = [label([name]) for name in names]
    return {
        "subset": [":".join([escaped[j] for j in subset]) for subset in subsets.members],
        "order": ("subset", subsets.orders.astype(np.int64)),
    }


def check_batch_names(names: Iterable[Hashable], reserved: Container[str] = _RESERVED) -> None:
    """Refuse a batch dimension or coordinate that the result needs for itself."""
    for name in names:
        if name in reserved:
            raise InputError(
                f"The result has its own {name!r}, so a dimension, coordinate or grouping column "
                "can't have that name. Rename it."
            )


def to_dataset(
    arrays: Mapping[str, ArrayLike],
    design: Design,
    dims: tuple[Hashable, ...],
    coords: xr.Coordinates,
    settings: Mapping[str, object],
) -> xr.Dataset:
    """The result, for arrays that have the batch's `dims` in front. `settings` are attributes."""
    hypothesis, names = design.hypothesis.unbound, design.coordinates
    arrays = {**arrays, **as_variables(arrays["notes"], arrays["reason"])}
    result = xr.Dataset(
        {
            name: ((*dims, *own), arrays[name], {"long_name": long_name})
            for name, (own, long_name) in VARIABLES.items()
            if name in arrays and name != _FLOOR
        },
        coords={
            **subset_coords(design.subsets, names),
            "coordinate": list(names),
            "members": (("subset", "coordinate"), design.subsets.membership()),
            "view": [view.name for view in design.views],
            "whole_sample": ("view", list(map(is_whole, design.views))),
            "rule": list(RULES),
        },
        attrs={
            "hypothesis": hypothesis.name,
            "claim": hypothesis.capabilities.claim,
            "coordinate_meaning": hypothesis.capabilities.coordinate_meaning,
            "options": hypothesis.capabilities.options,
            **settings,
            **_true_floor(arrays.get(_FLOOR), settings),
            "edfcore_version": __version__,
            "format_version": FORMAT_VERSION,
        },
    )
    if coords:
        # Only a scalar coordinate of one sample can have such a name: see `check_batch_names`.
        result = result.assign_coords(
            coords.to_dataset().drop_vars(_RESERVED, errors="ignore").coords
        )
    return result if dims else _as_it_was_run(result)


def _true_floor(floors: ArrayLike | None, settings: Mapping[str, object]) -> dict[str, object]:
    """The attributes that change if every null has fewer outcomes than it has resamples."""
    if not isinstance(floors, np.ndarray) or np.isnan(floors).all() or not settings["n_resamples"]:
        return {}
    least, drawn = float(np.nanmin(floors)), cast(float, settings["min_pvalue"])
    return {"min_pvalue": least, "few_outcomes": 1} if least > drawn * (1 + 1e-9) else {}


def _as_it_was_run(result: xr.Dataset) -> xr.Dataset:
    """One sample's result, with the views and the calibration that were really used."""
    used = ~np.isnan(result.variables["statistic"].values).all(axis=0)
    if not used.all():
        result = result.isel(view=used)
    # Dataset.where fails on a lone Python object.
    for name in ("method", "null_source", "notes", "reason", RECORDS):
        result.variables[name].data = result.variables[name].values.astype(str)
    result.attrs["calibrator"] = result.variables["method"].values.item()
    return result
