"""What was tested: the data, its groups and their sizes, and how the test was run."""

import json
from collections.abc import Sequence

import numpy as np
import xarray as xr

from edfcore.base.errors import counted, listing
from edfcore.results.findings import has_groups, has_tolerance, is_diagnosis
from edfcore.results.plots import sample
from edfcore.results.report import markup
from edfcore.results.summary.phrases import SHOWN, own_rows

_GROUPS_IN_A_LINE = 6
_ROWS = {"series": "a series, in which neighbours may be alike"}


def the_data(result: xr.Dataset, files: Sequence[str]) -> list[str]:
    """The facts of a result, whose one window, if that is what it is, has been stacked."""
    reference = ""
    if "n_reference" in result:
        rows = counted(int(result["n_reference"].values.max(initial=0)), "row")
        reference, files = ", ".join([*files[:1], rows]), files[1:]
    sizes = {} if reference else group_sizes(result)
    in_a_line = len(sizes) <= _GROUPS_IN_A_LINE
    stated = result.attrs.get("rows") or "independent"
    known = {
        "Data": _data(result, files),
        "Reference": reference and f"{reference}. {_compared(result)}",
        "Left out": _left_out(result),
        "Samples": _samples(result),
        "Groups": "" if reference else _groups(result, sizes if in_a_line else {}),
        "Rows taken as": "" if stated == "independent" else _ROWS.get(stated, stated),
        "Tolerance": _tolerance(result),
        "Coordinates": "" if is_diagnosis(result) else _coordinates(result),
    }
    if in_a_line:
        return [markup.facts(known)]
    listed = [[name, f"{size:,}"] for name, size in sizes.items()]
    return [markup.facts(known), markup.long_table(["group", "rows"], listed, SHOWN)]


def group_sizes(result: xr.Dataset) -> dict[str, int]:
    """The tested rows of each group, in all the samples. Only a diagnosis knows them."""
    if not (is_diagnosis(result) and has_groups(result)):
        return {}
    tested = result["influence"].notnull()
    codes = result["observed"].isel(column=-1)
    tested = tested.any([dim for dim in tested.dims if dim not in codes.dims])
    known = codes.where(tested).values.ravel()
    names = sample.levels(result, -1)
    counts = np.bincount(known[~np.isnan(known)].astype(int), minlength=len(names))
    return {name: int(count) for name, count in zip(names, counts, strict=True) if count}


def settings(result: xr.Dataset) -> str:
    """The options of the hypothesis that were set."""
    options = json.loads(result.attrs["options"])
    return "; ".join(
        f"{name.replace('_', ' ')}: {listing(value, most=50) if isinstance(value, list) else value}"
        for name, value in options.items()
        if value is not False and value not in (None, "default")
    )


def _data(result: xr.Dataset, files: Sequence[str]) -> str:
    is_batch = bool(result["n"].dims)
    size = counted(int(_own(result).sum()) if is_batch else own_rows(result), "row")
    if is_diagnosis(result):
        size += f" of {counted(result.sizes['column'] - has_groups(result), 'column')}"
    return f"{listing(files)}, {size}" if files else size


def _left_out(result: xr.Dataset) -> str:
    dropped = result["n_dropped"].values
    if not dropped.any():
        return ""
    if dropped.ndim and "n_reference" in result:  # the reference's count in every one
        return f"up to {counted(int(dropped.max()), 'more row')} in each comparison, for gaps"
    return f"{counted(int(dropped.sum()), 'more row')}, for gaps"


def _compared(result: xr.Dataset) -> str:
    if result["n"].dims:
        return "Each sample is compared with it, and is called 'data' below."
    return "The data is compared with it."


def _own(result: xr.Dataset) -> np.ndarray:
    return (result["n"] - result.get("n_reference", 0)).values.clip(0)


def _samples(result: xr.Dataset) -> str:
    if not result["n"].dims or not result["n"].size:
        return ""
    least, most = int(_own(result).min()), int(_own(result).max())
    each = counted(most, "row") if least == most else f"{least:,} to {most:,} rows"
    return f"{result['n'].size:,}, one for each {listing(result['n'].dims)}, of {each}"


def _groups(result: xr.Dataset, sizes: dict[str, int]) -> str:
    if not (is_diagnosis(result) and has_groups(result)):
        return ""
    each = listing(f"{name!r} ({counted(size, 'row')})" for name, size in sizes.items())
    key = sample.column_names(result)[-1]
    return f"by {key}: {each}" if sizes else f"by {key}"


def _tolerance(result: xr.Dataset) -> str:
    if not has_tolerance(result) or result["tolerance"].isnull().all():
        return ""
    least, most = float(result["tolerance"].min()), float(result["tolerance"].max())
    if most > least:
        return f"an effect of {least:g} to {most:g}, by column"
    return f"an effect of {least:g}"


def _coordinates(result: xr.Dataset) -> str:
    meaning = result.attrs.get("coordinate_meaning")
    names = listing(result["coordinate"].values, most=SHOWN)
    return f"{names}. These are {meaning}." if meaning else names
