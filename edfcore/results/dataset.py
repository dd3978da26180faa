"""Labels for the arrays that a test produces."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import xarray as xr

from edfcore._version import __version__
from edfcore.base.errors import InputError
from edfcore.contract import capabilities
from edfcore.contract.protocols import RULES
from edfcore.engine.subsets import Subsets, label
from edfcore.running.procedure import Outcome, Procedure

FORMAT_VERSION = 1
VARIABLES: dict[str, tuple[str, ...]] = {
    "statistic": ("subset", "view"),
    "subset_pvalue": ("subset",),
    "adjusted_pvalue": ("subset",),
    "pvalue": ("rule",),
    "n": (),
    "n_dropped": (),
    "method": (),
    "notes": (),
    "reason": (),
}
_RESERVED = {*VARIABLES, "subset", "view", "rule", "coordinate", "order", "members"}


def subset_coords(subsets: Subsets, names: Sequence[str]) -> dict[str, Any]:
    """The coordinates along ``subset``."""
    escaped = [label([name]) for name in names]
    return {
        "subset": [":".join([escaped[j] for j in subset]) for subset in subsets.members],
        "order": ("subset", subsets.orders.astype(np.int64)),
    }


def check_batch_names(names: Iterable[Hashable]) -> None:
    """Refuse a batch dimension or coordinate that the result needs for itself."""
    for name in names:
        if name in _RESERVED:
            raise InputError(
                f"The result has its own {name!r}, so a dimension, coordinate or grouping column "
                "can't have that name. Rename it."
            )


def batch_result(
    arrays: Mapping[str, Any],
    procedure: Procedure,
    names: Sequence[str],
    dims: tuple[Hashable, ...],
    coords: xr.Coordinates,
) -> xr.Dataset:
    """The Dataset for arrays that have the batch's `dims` in front."""
    design = procedure.design
    result = xr.Dataset(
        {name: ((*dims, *own), arrays[name]) for name, own in VARIABLES.items()},
        coords={
            **subset_coords(design.subsets, names),
            "coordinate": list(names),
            "members": (("subset", "coordinate"), design.subsets.membership()),
            "view": [view.name for view in design.views],
            "rule": list(RULES),
        },
        attrs={
            "hypothesis": design.hypothesis.name,
            "claim": str(getattr(design.hypothesis, "claim", "")),
            "options": capabilities.options(design.hypothesis),
            "calibrator": procedure.calibrator.name,
            "n_resamples": procedure.n_resamples if procedure.simulates else 0,
            "min_pvalue": procedure.min_pvalue,
            "seed": procedure.seed,
            "edfcore_version": __version__,
            "format_version": FORMAT_VERSION,
        },
    )
    if procedure.table is not None and procedure.table.seed != procedure.seed:
        result.attrs["null_seed"] = procedure.table.seed
    return result.assign_coords(coords) if coords else result


def single_result(
    outcome: Outcome, procedure: Procedure, names: Sequence[str], coords: xr.Coordinates
) -> xr.Dataset:
    """The Dataset for one sample, with the views and the calibration that were really used."""
    arrays = {name: array[0, ...] for name, array in attrs.asdict(outcome, recurse=False).items()}
    for name in ("method", "notes", "reason"):  # Dataset.where fails on a lone Python object
        arrays[name] = arrays[name].astype(str)
    used = np.flatnonzero(~np.isnan(arrays["statistic"][0]))
    arrays["statistic"] = arrays["statistic"][:, used]
    design = attrs.evolve(procedure.design, views=tuple(procedure.design.views[v] for v in used))
    own = coords.to_dataset().drop_vars(_RESERVED, errors="ignore").coords if coords else coords
    result = batch_result(arrays, attrs.evolve(procedure, design=design), names, (), own)
    result.attrs["calibrator"] = outcome.method[0]
    return result
