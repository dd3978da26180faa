"""The units that a container's columns carry, and their conversion to those that a test needs."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError
from edfcore.inputs.arrays import library_of

_NO_UNIT = ("", "1", "-", "none", "dimensionless", "unitless")
_SPELLINGS = {
    "degrees": re.compile(
        r"((arc|angular|decimal)[ _]?)?(deg(rees?|s)?|°)"
        r"([ _]?([nsewt]|north|south|east|west|true)|[ _](from|clockwise)\b.*)?",
        re.IGNORECASE,
    ),
    "radians": re.compile(r"rad(ians?)?", re.IGNORECASE),
}


@attrs.frozen(eq=False)
class Unit:
    """Only a quantity can `convert(values, unit)`. A mere label may be left from before the values
    were converted, as ``numpy.deg2rad`` leaves one, so it is never acted on.
    """

    text: str
    convert: Callable[[Floats, str], Floats] | None = None


#: By the name of the column. Under None stands the unit of a whole array.
Units: TypeAlias = dict[str | None, Unit]


def units_of(data: Any) -> Units:
    """Those of astropy and pint, and ``units`` attributes."""
    found: dict[str | None, Unit | None]
    if isinstance(data, pd.DataFrame | pd.Series):
        given = data.attrs.get("units")
        labels = given.items() if isinstance(given, Mapping) else ()
        found = {None: _label(given)} | {str(name): _label(text) for name, text in labels}
    elif hasattr(data, "colnames"):
        found = {name: _unit(data[name]) for name in data.colnames}
    elif isinstance(data, Mapping):
        found = {str(name): _unit(column) for name, column in data.items()}
    else:
        found = {None: _unit(data)}
    return {name: unit for name, unit in found.items() if unit is not None}


def _unit(array: Any) -> Unit | None:
    if isinstance(array, xr.DataArray | xr.Variable):
        # A variable that is still in its file is no quantity, and need not be read to tell.
        inner = None if "source" in array.encoding else _unit(array.data)
        return inner or _label(array.attrs.get("units"))
    library = library_of(array)
    if library == "pint":
        return _label(str(array.units), lambda x, to: type(array)(x, array.units).to(to).magnitude)
    if library == "astropy" and getattr(array, "unit", None) is not None:
        is_quantity = hasattr(array, "to_value")
        return _label(str(array.unit), _by_astropy(array.unit) if is_quantity else None)
    if isinstance(array, np.ma.MaskedArray):
        return _unit(array.data) if library == "numpy" else None
    attributes = getattr(array, "attrs", None)
    return _label(
        attributes.get("units") if isinstance(attributes, Mapping) else getattr(array, "units", "")
    )


def _by_astropy(unit: Any) -> Callable[[Floats, str], Floats]:
    # astropy knows no plurals.
    return lambda x, to: unit.to(to.removesuffix("s") if to in _SPELLINGS else to, x)


def _label(text: object, convert: Callable[[Floats, str], Floats] | None = None) -> Unit | None:
    text = text.decode(errors="replace") if isinstance(text, bytes) else text
    if not isinstance(text, str) or text.strip().lower() in _NO_UNIT:
        return None
    usual = (name for name, pattern in _SPELLINGS.items() if pattern.fullmatch(text.strip()))
    return Unit(next(usual, text.strip()), convert)


def conversion(
    columns: Sequence[str], units: Units, wanted: Callable[[tuple[str, ...]], Sequence[str]]
) -> tuple[Floats, Floats] | None:
    """Each column's factor and offset, or None if all are in the units that are `wanted`."""
    given = [units.get(name, units.get(None, Unit(""))) for name in columns]
    targets = wanted(tuple(unit.text for unit in given))
    lines = [_line(*each) for each in zip(columns, given, targets, strict=True)]
    factors, offsets = np.array(lines).T
    return None if set(lines) == {(1, 0)} else (factors, offsets)


def _line(name: str, unit: Unit, wanted: str) -> tuple[float, float]:
    target = _label(wanted)
    if not unit.text or target is None or unit.text == target.text:
        return 1.0, 0.0
    conflict = f"Column {name!r} is in {unit.text!r}, but the test needs it in {target.text!r}."
    if unit.convert is None:
        raise InputError(
            f"{conflict} Convert the values if they need it, and then correct or delete the "
            "column's unit; or set the hypothesis to that unit, if it has such an option."
        )
    try:
        zero, one, two = unit.convert(np.arange(3.0), target.text)
    except (ValueError, TypeError, AttributeError):  # pint's errors derive from the last two
        raise InputError(f"{conflict} One can't be converted to the other.") from None
    if not np.isclose(two - one, one - zero, rtol=1e-9, atol=0):
        raise InputError(f"{conflict} One is logarithmic, so convert the column first.")
    return one - zero, zero
