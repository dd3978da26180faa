"""The diagnosis of windows against a reference, which holds each table's rows once."""

import json
from collections.abc import Mapping
from math import prod

import numpy as np
import pandas as pd
import xarray as xr

from edfcore.base.arrays import Floats, Ints, Labels
from edfcore.results import findings
from edfcore.results.findings import FINDINGS, REFERENCE_NAMES, has_reference, in_window


def with_reference(
    found: xr.Dataset, values: Floats, rows: Labels, keys: Mapping[str, int], numbers: Ints | None
) -> xr.Dataset:
    """Add the reference. With ``by=``, `keys` have their sizes and `numbers` each row's group."""
    own = ("reference_row", "column")
    variables = {"reference_values": xr.Variable(own, values, {"long_name": "the reference"})}
    if numbers is not None:
        each = np.arange(prod(keys.values())).reshape(tuple(keys.values()))
        variables |= {
            "window_number": xr.Variable(tuple(keys), each, {"long_name": "number of the window"}),
            "row_window": xr.Variable("row", numbers, {"long_name": "number of the row's window"}),
        }
    labels = pd.Index(rows).to_flat_index().rename("reference_row")
    return found.assign(variables).assign_coords(reference_row=labels)


def as_stacked(found: xr.Dataset) -> xr.Dataset:
    """One window's diagnosis as that of a table with the reference's rows and then its own.

    Any other result, and a batch, comes back as it is.
    """
    if not has_reference(found) or found["n"].dims or found["reason"].item():
        return found
    found = found.isel(row=in_window(found).values)
    reference = found["reference_values"].transpose("reference_row", "column").values
    sizes = {**{str(dim): size for dim, size in found.sizes.items()}, "row": len(reference)}
    variables = {"observed": _observed(found, reference)}
    for name, (dims, _, _) in FINDINGS.items():
        if "row" in dims and name in found.variables:
            ours = findings.blank(name, sizes)
            if name == "influence":  # which marks the rows that were tested
                ours[_tested(found, reference)] = 0
            values = np.concatenate([ours, found[name].transpose(*dims)], dims.index("row"))
            variables[name] = findings.variable(name, (), values)
    tables = {"reference": found.indexes["reference_row"], "data": found.indexes["row"]}
    labels = [f"{source}:{row}" for source, rows in tables.items() for row in rows]
    rest = found.drop_vars([*variables, *REFERENCE_NAMES, "row"], errors="ignore")
    return rest.assign(variables).assign_coords(row=labels)


def _tested(found: xr.Dataset, reference: Floats) -> Ints:
    """Whatever the policy, these are the rows with the fewest gaps in the window's columns."""
    members = found["members"].transpose("subset", "coordinate").values
    used = found["coordinate"].values[members[found["subset_pvalue"].notnull().values].any(axis=0)]
    gaps = np.isnan(reference[:, np.isin(found["column"].values, used)]).sum(axis=1)
    return np.argsort(gaps, kind="stable")[: int(found["n_reference"])]


def _observed(found: xr.Dataset, reference: Floats) -> xr.Variable:
    """Without the levels that only other windows have, and with the commonest first."""
    observed = found["observed"].transpose("row", "column")
    values, levels = np.vstack([reference, observed.values]), json.loads(observed.attrs["levels"])
    for j, column in enumerate(found["column"].values[:-1].tolist()):
        if column in levels:
            known = ~np.isnan(values[:, j])
            seen, codes = pd.factorize(values[known, j].astype(np.intp))
            ranking = np.argsort(-np.bincount(seen), kind="stable")
            values[known, j] = np.argsort(ranking)[seen]
            levels[column] = [levels[column][code] for code in codes[ranking]]
    return xr.Variable(observed.dims, values, observed.attrs | {"levels": json.dumps(levels)})
