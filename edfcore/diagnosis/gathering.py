"""Gathering the diagnoses of windows, with each row of the two tables held once."""

import json
from math import prod

import attrs
import numpy as np
import xarray as xr

from edfcore.base.arrays import Ints
from edfcore.diagnosis.measure import Findings
from edfcore.inputs.reference import DATA, REFERENCE
from edfcore.inputs.windows import Windows
from edfcore.nulls.design import Design
from edfcore.results import findings
from edfcore.results.window_rows import with_reference
from edfcore.running.comparison import in_reference, places
from edfcore.running.pipeline import Tested


@attrs.frozen(eq=False)
class WindowFindings:
    """What there is to say of one window. `rows` are its tested ones, counted within it."""

    design: Design
    rows: Ints
    found: dict[str, np.ndarray]

    @classmethod
    def of(cls, design: Design, tested: Tested, whole: Findings) -> "WindowFindings":
        """The findings of the joined table, less the reference's rows and whatever is blank."""
        theirs, complete = ~in_reference(tested.sample), tested.sample.is_complete
        found = {}
        for name, given in whole.items():
            dims, nothing, _ = findings.FINDINGS[name]
            values = np.asarray(given, dtype=object if nothing == "" else None)
            if "row" in dims:
                values = values.compress(theirs[complete], dims.index("row"))
            if not ((values == nothing) | (values != values)).all():
                found[name] = values
        return cls(design, np.flatnonzero(complete[theirs]), found)


def with_windows(
    result: xr.Dataset,
    design: Design,
    windows: Windows,
    each: dict[int, WindowFindings],
    *,
    tolerant: bool,
) -> xr.Dataset:
    """The result with the findings and both tables. Counted rows must have been expanded."""
    columns = (*design.coordinates, windows.label)
    ours, theirs, levels, orders = zip(*map(windows.on_one_scale, design.coordinates), strict=True)
    named = {name: names for name, names in zip(columns, levels, strict=False) if names}
    attributes = {"levels": json.dumps(named | {windows.label: (REFERENCE, DATA)})}
    ordered = {name: each for name, each in zip(columns, orders, strict=False) if each is not None}
    attributes |= {"orders": json.dumps(ordered)} if ordered else {}
    reference = np.stack([*ours, np.zeros_like(ours[0])], axis=-1)
    observed = np.stack([*theirs, np.ones_like(theirs[0])], axis=-1)
    variables = _gathered(each, design, windows, tolerant)
    variables["observed"] = xr.Variable(
        (*windows.dims, "row", "column"), observed, {"long_name": "the data", **attributes}
    )
    result = findings.with_variables(result, variables, columns, windows.data.rows)
    groups = windows.groups
    keys = dict(zip(groups.coords, windows.group_shape, strict=True)) if groups else {}
    numbers = groups.numbers(len(windows.data.rows)) if groups else None
    return with_reference(result, reference, windows.reference.rows, keys, numbers)


def _gathered(
    each: dict[int, WindowFindings], design: Design, windows: Windows, tolerant: bool
) -> dict[str, xr.Variable]:
    """A row is in one group, so what is said of it needs no dimension for the keys of ``by=``."""
    held = {name: values for one in each.values() for name, values in one.found.items()}
    sizes = {
        **findings.FIXED_SIZES,
        "subset": len(design.subsets),
        "row": len(windows.data.rows),
        "column": len(design.coordinates) + 1,
        "axis": held["direction"].shape[1] if "direction" in held else 1,
        "pictured": findings.PICTURED if "excess" in held else 0,
    }
    variables = {}
    for name in findings.variables(groups=True, tolerance=tolerant, moments=False):
        own = findings.FINDINGS[name][0]
        front = windows.dims if "row" in own else windows.labels[0]
        if name not in held and {"row", "column"} & set(own):  # large, and blank in every window
            front = ()
        shape = windows.shape[: len(front)]
        values = findings.blank(name, sizes, (prod(shape),))
        for i, one in each.items():
            if name in one.found and values.size:
                cell = i // prod(windows.group_shape) if "row" in own else i
                along = [_positions(dim, sizes[dim], one, design, windows, i) for dim in own]
                where: tuple[int | Ints, ...] = (cell, *np.ix_(*along))
                values[where] = one.found[name][()]
        variables[name] = findings.variable(name, front, values.reshape(shape + values.shape[1:]))
    return variables


def _positions(
    dim: str, size: int, one: WindowFindings, design: Design, windows: Windows, i: int
) -> Ints:
    """Where a window's values along this dimension go."""
    if dim == "subset":
        return places(one.design, design)
    if dim == "row":
        return windows.place(i)[1][one.rows]
    if dim == "column":
        return np.array([*map(design.coordinates.index, one.design.coordinates), size - 1])
    return np.arange(size)
