"""Keeping each sample's test with its numbers, whatever xarray has done to the result.

`concat` and `merge` keep the attributes of their first input, and pad it with NaN for the other
tests' subsets. So every sample also holds a description of its own test, which travels with it.
"""

import json
from collections.abc import Mapping, Sequence
from zlib import crc32

import numpy as np
import xarray as xr

from edfcore.base.errors import InputError, listing
from edfcore.contract.views import View
from edfcore.engine.subsets import split_label
from edfcore.results import findings

NAME = "provenance"
_CHECKSUM = "provenance_checksum"  # the attribute that says whose attributes the others are
MASKED = "It was masked or left out after the test."
# Runs that differ in these alone are still one test, and can be summarised together.
_INCIDENTAL = ("seed", "null_seed", "calibrator", "calibrator_options", "edfcore_version", "view")
_STRUCTURE = ("view", "coordinate", "subsets")
_ONLY_SOMETIMES = (
    _CHECKSUM,
    "null_seed",
    "few_outcomes",
    "extrapolated",
    "alone_calibrator",
    "alpha",
    "can_name_columns",
)
_FILLS = {
    **dict.fromkeys(("n", "n_reference", "n_dropped", "n_redrawn", "subset_n"), 0),
    **{"method": "", "null_source": "", "notes": "", "reason": MASKED},
}

Test = dict[str, object]


def stamped(result: xr.Dataset, views: Sequence[View], calibrator: str) -> xr.Dataset:
    """A fresh result, with its attributes and its structure recorded for each sample.

    The views and the calibrator are those that were planned, as in a batch.
    """
    structure = {
        "calibrator": calibrator,
        "view": [view.name for view in views],
        "coordinate": result.variables["coordinate"].values.tolist(),
        "subsets": result.sizes["subset"],
    }
    text = json.dumps({**result.attrs, **structure})
    result.attrs[_CHECKSUM] = _checksum(json.loads(text))
    like = result.variables["n"]
    # The samples share one string. np.full given the text, or xarray's slow path, would copy it.
    values = np.full(like.shape, np.array(text, dtype=object if like.dims else None))
    described = {"long_name": "the test that was run, as JSON"}
    result[NAME] = xr.Variable(like.dims, values, described, fastpath=True)
    return result


def tests_in(result: xr.Dataset) -> list[Test]:
    """The distinct runs that the samples come from. A result saved without any has none."""
    if NAME not in result.variables:
        return []
    texts = dict.fromkeys(np.ravel(result.variables[NAME].values).tolist())
    return [json.loads(text) for text in texts if isinstance(text, str) and text.startswith("{")]


def require_one_test(result: xr.Dataset) -> None:
    """Refuse a result whose samples come from different tests, or that lacks part of its own."""
    tests = tests_in(result)
    differing = _differing(tests) - {*_INCIDENTAL}
    if differing:
        what = ["hypothesis"] if "hypothesis" in differing else sorted(differing)
        raise InputError(
            f"This Dataset joins tests that differ in their {listing(what)}, so no one summary or "
            "picture is true of it. Select one test first, with .sel or .isel."
        )
    if tests and result.sizes.get("coordinate") != np.size(_names(tests, "coordinate")):
        raise InputError("Some coordinates were taken out of this result. Select subsets instead.")


def is_selection(result: xr.Dataset) -> bool:
    """Whether some of the subsets that were tested are no longer there."""
    return any(test["subsets"] != result["order"].size for test in tests_in(result))


def restored(result: xr.Dataset) -> xr.Dataset:
    """The result with the attributes of its samples' own test, and without xarray's padding."""
    tests = tests_in(result)
    if not tests:
        if _is_padded(result):
            raise InputError(
                "This result was joined with others, or wholly masked, and does not say which test "
                "each sample is from. Use .edf on the results before joining them."
            )
        return result
    result = result.copy()
    result.attrs = _attributes(result.attrs, tests)
    if "at_fault" in result and "alpha" not in result.attrs:  # it was padded to match a diagnosis
        added = findings.NAMES | findings.REFERENCE_NAMES
        result = result.drop_vars(added - {"subset"}, errors="ignore")
    if _is_padded(result):
        result = _unpadded(result, tests)
    own = [dim for dim in _OWN_DIMS if dim in result.dims and dim not in result["n"].dims]
    return result.transpose(*result["n"].dims, ..., *own)


# In the order that every variable has them.
_OWN_DIMS = (
    "subset",
    "view",
    "rule",
    "coordinate",
    "pictured",
    "place",
    "row",
    "reference_row",
    "column",
    "axis",
    "qq_curve",
    "qq_rank",
    "of_pair",
)


def _checksum(test: Test) -> str:
    return f"{crc32(json.dumps(test).encode()):08x}"


def _differing(tests: list[Test]) -> set[str]:
    keys = {key for test in tests for key in test}
    return {key for key in keys if any(test.get(key) != tests[0].get(key) for test in tests)}


def _names(tests: list[Test], dim: str) -> list[str]:
    return list(dict.fromkeys(name for test in tests for name in np.array(test[dim]).tolist()))


def _attributes(present: Mapping[str, object], tests: list[Test]) -> dict[str, object]:
    if len(tests) == 1 and present.get(_CHECKSUM) == _checksum(tests[0]):
        return dict(present)
    kept = {key: value for key, value in present.items() if key not in _ONLY_SOMETIMES}
    own = {key: value for key, value in tests[0].items() if key not in _STRUCTURE}
    own |= dict.fromkeys(_differing(tests) & set(own), "mixed")
    floors = np.array([test["min_pvalue"] for test in tests])
    if any("alpha" not in test for test in tests):
        own = {key: value for key, value in own.items() if key not in ("alpha", "can_name_columns")}
    return kept | own | {"min_pvalue": float(floors.max())}


def _is_padded(result: xr.Dataset) -> bool:
    variables = result.variables
    plain = variables["n"].dtype.kind == variables["order"].dtype.kind == "i"
    plain &= variables["members"].dtype == bool and variables["order"].ndim <= 1
    plain &= set(variables["members"].dims) <= {"subset", "coordinate"}
    plain &= "stands_out" not in variables or variables["stands_out"].dtype == bool
    views = {view for test in tests_in(result) for view in np.array(test["view"]).tolist()}
    foreign = views and "view" in variables and not set(np.ravel(variables["view"])) <= views
    return not plain or bool(foreign)


def _unpadded(result: xr.Dataset, tests: list[Test]) -> xr.Dataset:
    result = _filled(result.compute())
    for dim in ("view", "coordinate"):
        if dim in result.dims:
            result = result.sel({dim: [n for n in _names(tests, dim) if n in result.indexes[dim]]})
    if "subset" not in result.dims:
        raise InputError(
            "This result was joined with others. Select the test, and then the subset."
        )
    names = _names(tests, "coordinate")
    batch = result["n"].dims
    tested = result["subset_pvalue"].notnull().any(batch) | (result["reason"] != "").all()
    labels = result["subset"].values[tested.values].tolist()
    members = {
        label: split_label(label) for label in labels if set(split_label(label)) <= set(names)
    }
    positions = {label: sorted(map(names.index, parts)) for label, parts in members.items()}
    ordered = sorted(positions, key=lambda label: (len(positions[label]), positions[label]))
    table = np.array(
        [[name in members[label] for name in result["coordinate"].values] for label in ordered],
        dtype=bool,
    )
    result = result.drop_vars(["order", "members", "whole_sample"], errors="ignore").sel(
        subset=ordered
    )
    if "alpha" in result.attrs:
        result = _own_rows_and_columns(result)
    return result.assign_coords(
        order=("subset", np.array([len(members[label]) for label in ordered], dtype=np.int64)),
        members=(("subset", "coordinate"), table.reshape(len(ordered), result.sizes["coordinate"])),
    )


def _filled(result: xr.Dataset) -> xr.Dataset:
    """Counts, texts and flags with their own types again, where padding made them NaN."""
    fills = _FILLS | {
        name: nothing
        for name, (_, nothing, _) in findings.FINDINGS.items()
        if nothing in ("", False)
    }
    for name, fill in fills.items():
        if name in result:
            result[name] = (
                result[name].fillna(fill).astype(object if isinstance(fill, str) else type(fill))
            )
    return result


def _own_rows_and_columns(found: xr.Dataset) -> xr.Dataset:
    """Without those that only another table had, and with the columns in their own order."""
    if findings.has_reference(found):  # a column may be empty in the data, and a row too
        label = list(json.loads(found["observed"].attrs["levels"]))[-1]
        return found.sel(column=[*found["coordinate"].values, label])
    present = found["observed"].notnull()
    kept = {
        dim: present.any([other for other in present.dims if other != dim]).values
        for dim in ("row", "column")
    }
    found = found.isel(kept)
    names = found["coordinate"].values
    return found.sel(column=names) if set(names) == set(found["column"].values) else found
