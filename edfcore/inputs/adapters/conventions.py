"""The attributes with which netCDF marks missing values and metadata, and packs numbers."""

from collections.abc import Hashable, Mapping
from typing import Any

import attrs
import numpy as np
import xarray as xr

from edfcore.base.arrays import Mask
from edfcore.base.errors import InputError, counted, warn
from edfcore.base.notes import Note
from edfcore.inputs.columns import UNWRITTEN
from edfcore.inputs.precision import Precision

# What netCDF leaves in an integer that was never written. Bytes need all their 256 values.
_UNWRITTEN_INTEGERS = {
    "i2": -(2**15) + 1,
    "i4": -(2**31) + 1,
    "i8": -(2**63) + 2,
    "u2": 2**16 - 1,
    "u4": 2**32 - 1,
    "u8": 2**64 - 2,
}
_NO_TIME = -(2**63)  # how xarray writes NaT, with no attribute to say so
_MOST_CODES = 3  # more distinct values outside a valid range are measurements, and not codes
_PACKING = ("scale_factor", "add_offset")
_MARKS = ("_FillValue", "missing_value")
_STORAGE = (*_PACKING, *_MARKS, "_Unsigned")
_RANGES = ("valid_range", "valid_min", "valid_max")
_ATTACHING = ("bounds", "climatology", "formula_terms", "grid_mapping", "cell_measures", "geometry")


def attached(dataset: xr.Dataset) -> dict[Hashable, str]:
    """The variables that only describe a coordinate or a grid, each with the reason."""
    found: dict[Hashable, str] = {}
    for owner, variable in dataset.variables.items():
        described = {**variable.encoding, **variable.attrs}
        keys = (*_ATTACHING, "ancillary_variables") if owner in dataset.coords else _ATTACHING
        for key in keys:
            names = [
                name for name in str(described.get(key, "")).split() if name in dataset.data_vars
            ]
            found |= dict.fromkeys(names, f"the {key.replace('_', ' ')} of {owner!r}")
    return found


@attrs.frozen(eq=False)
class Conventions:
    """What a variable's attributes say of its values.

    xarray moves those that it has applied to the `encoding`. It never applies a valid range or a
    default fill value, and both refer to the values as they are stored.
    """

    name: Hashable
    attributes: Mapping[Hashable, Any]
    encoding: Mapping[Hashable, Any] = attrs.field(factory=dict)

    @property
    def apply(self) -> bool:
        """Whether the values come from a file, or have any of the attributes."""
        return self._as_stored or any(key in self.attributes for key in _RANGES)

    def precision(self, dtype: np.dtype) -> Precision:
        """How finely the file holds values that are now of this type."""
        stored = np.dtype(self.encoding.get("dtype", dtype if isinstance(dtype, np.dtype) else int))
        scale = self._numbers("scale_factor")
        step = abs(float(scale[0])) if scale.size and stored.kind in "iu" else 0.0
        return attrs.evolve(Precision.of(stored), step=step)

    def decoded(self, values: np.ndarray) -> np.ndarray:
        """The values that are meant, masked where missing. Unpacked integers stay exact."""
        if values.dtype.kind not in "iuf" or not self.apply:
            return values
        values, masked = np.ma.getdata(values), np.ma.getmask(values)
        if any(key in self.encoding for key in _PACKING):
            meant, stored = values, self._packed(values)
        else:
            stored = values.view(self._with_sign(values.dtype))
            meant = self._unpacked(stored)
        dtype = np.dtype(self.encoding.get("dtype", values.dtype))
        marked = self._marked(stored, dtype) | masked
        outside = self._outside(stored, meant, dtype) & ~marked
        if len(np.unique(stored[outside])) > (_MOST_CODES if self._as_stored else 0):
            warn(
                Note(
                    "outside_valid_range",
                    f"{self.name!r} has {counted(int(outside.sum()), 'value')} outside the valid "
                    "range that its attributes give, and they count as missing.",
                    "If that range is out of date, as it is after arithmetic, delete "
                    "valid_range, valid_min and valid_max.",
                )
            )
        return np.ma.array(meant, mask=marked | outside)

    @property
    def _as_stored(self) -> bool:
        """Arithmetic in xarray drops the encoding, but may keep a range that no longer holds."""
        return "dtype" in self.encoding or any(key in self.attributes for key in _STORAGE)

    def _get(self, key: str) -> Any:
        return self.attributes.get(key, self.encoding.get(key))

    def _numbers(self, key: str) -> np.ndarray:
        """An attribute as a flat array, which is empty if there is none."""
        value = self._get(key)
        numbers = np.ravel([] if value is None else value)
        try:
            return numbers if numbers.dtype.kind in "iuf" else numbers.astype(np.float64)
        except (TypeError, ValueError):
            raise self._bad(key, "a number") from None

    def _bad(self, key: str, wanted: str) -> InputError:
        return InputError(
            f"The attribute {key} of {self.name!r} is {self._get(key)!r}, which is not {wanted}. "
            "Correct it, or delete it."
        )

    def _with_sign(self, dtype: np.dtype) -> np.dtype:
        """Classic files have signed integers only, and say so where they mean unsigned ones."""
        kind = {"true": "u", "false": "i"}.get(str(self._get("_Unsigned")).lower())
        if kind is None or dtype.kind not in "iu":
            return dtype
        return np.dtype(f"{dtype.byteorder}{kind}{dtype.itemsize}")

    def _unpacked(self, stored: np.ndarray) -> np.ndarray:
        scale, offset = (self._numbers(key)[:1] for key in _PACKING)
        if not scale.size and not offset.size:
            return stored
        values = stored.astype(np.result_type(stored, np.float32, *scale, *offset))
        with np.errstate(over="ignore"):  # of a fill value
            return values * (scale[0] if scale.size else 1) + (offset[0] if offset.size else 0)

    def _packed(self, meant: np.ndarray) -> np.ndarray:
        scale, offset = (self.encoding.get(key) for key in _PACKING)
        stored = (meant.astype(np.float64) - (offset or 0)) / (scale or 1)
        if np.dtype(self.encoding.get("dtype", float)).kind in "iu":
            return stored.round()
        return np.where(stored > 0.999 * UNWRITTEN, UNWRITTEN, stored)

    def _as_type(self, numbers: np.ndarray, dtype: np.dtype) -> np.ndarray:
        """An attribute's numbers as the variable would hold them, if it could."""
        if dtype.kind == "f":
            with np.errstate(over="ignore"):
                return numbers.astype(dtype)
        if numbers.dtype.kind in "iu" and self._with_sign(dtype) != dtype:
            return numbers.astype(self._with_sign(dtype))
        return numbers

    def _pending_marks(self, key: str, dtype: np.dtype) -> np.ndarray:
        """xarray has applied those in the encoding, but misses a -999.9 that a float32 rounds."""
        numbers = self._numbers(key)
        if key in self.attributes:
            return numbers
        return numbers[(self._as_type(numbers, dtype) != numbers) & (dtype.kind == "f")]

    def _marked(self, stored: np.ndarray, dtype: np.dtype) -> Mask:
        marks = [self._pending_marks(key, dtype) for key in _MARKS]
        default = UNWRITTEN if dtype.kind == "f" else _UNWRITTEN_INTEGERS.get(dtype.str[1:])
        if default is not None and self._get("_FillValue") is None and self._as_stored:
            marks.append(np.array([default]))
        if dtype.str[1:] == "i8" and self._as_stored:
            marks.append(np.array([_NO_TIME]))
        marked = np.zeros(stored.shape, dtype=bool)
        for numbers in marks:
            for mark in self._as_type(numbers, dtype):
                marked |= stored == mark
        return marked

    def _outside(self, stored: np.ndarray, meant: np.ndarray, dtype: np.dtype) -> Mask:
        both, low, high = map(self._numbers, _RANGES)
        if both.size not in (0, 2):
            raise self._bad("valid_range", "two numbers")
        low, high = (both[:1], both[1:]) if both.size else (low[:1], high[:1])
        outside = np.zeros(stored.shape, dtype=bool)
        for bound, beyond, side in ((low, np.less, -1), (high, np.greater, 1)):
            if not bound.size:
                continue
            scale = self._numbers("scale_factor")[:1]
            packed = scale.size or self._numbers("add_offset").size
            if packed and dtype.kind in "iu" and bound.dtype.kind == "f":
                # A float can't be a packed integer, so this bound is in the unit of the data.
                half_step = np.abs(scale[0] if scale.size else 1) / 2
                outside |= beyond(meant, bound[0] + side * half_step)
            else:
                outside |= beyond(stored, self._as_type(bound, dtype)[0])
        return outside
