"""Labels, attributes and dtypes as JSON that keeps their types.

JSON's own values stand for themselves. Any other is an object ``{kind: parts}`` of a fixed list
of kinds, so that reading one never runs code that the file chose.
"""

import datetime
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from edfcore.archive import dtypes
from edfcore.archive.zones import timestamp, zone_name

Dtype: TypeAlias = np.dtype | pd.api.extensions.ExtensionDtype


def tag(value: object) -> object:
    """`value` in a form for `json.dumps`, or a TypeError."""
    if isinstance(value, np.ndarray | np.generic):
        array = np.asarray(value)
        items = (array.astype(np.int64) if array.dtype.kind in "mM" else array).ravel().tolist()
        kind = "array" if isinstance(value, np.ndarray) else "scalar"
        return {kind: [tag_dtype(array.dtype), list(array.shape), tag(items)]}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return [tag(item) for item in value]
    if value is pd.NA or value is pd.NaT:
        return {"missing": [value is pd.NaT]}
    for kind, (cls, parts, _) in _KINDS.items():
        if isinstance(value, cls):
            return {kind: tag(parts(value))}
    raise TypeError(f"a {type(value).__name__} has no form in netCDF")


def untag(tagged: Any) -> Any:
    """The value that `tag` was given."""
    if isinstance(tagged, list):
        return [untag(item) for item in tagged]
    if not isinstance(tagged, dict):
        return tagged
    ((kind, parts),) = tagged.items()
    if kind in ("array", "scalar"):
        dtype, shape, items = parts
        array = np.fromiter(untag(items), dtype=object).astype(dtype_of(dtype)).reshape(shape)
        return array if kind == "array" else array[()]
    if kind == "missing":
        return pd.NaT if parts[0] else pd.NA
    return _KINDS[kind][2](*untag(parts))


def tag_dtype(dtype: Dtype) -> object:
    """A NumPy or pandas dtype in a form for `json.dumps`."""
    if isinstance(dtype, pd.CategoricalDtype):
        levels = dtype.categories
        return {"category": [tag_dtype(levels.dtype), tag(levels.tolist()), bool(dtype.ordered)]}
    if not isinstance(dtype, np.dtype):
        return {"pandas": str(dtype)}
    if dtype.kind == "V":
        raise TypeError("a structured array has no form in netCDF")
    return "T" if dtype.kind == "T" else dtype.str


def dtype_of(tagged: Any, values: Iterable[object] = ()) -> Dtype:
    """The dtype that `tag_dtype` was given. Its `values` may be needed to tell its time zone."""
    if isinstance(tagged, str):
        return np.dtype(tagged)
    if "pandas" in tagged:
        return dtypes.parse(tagged["pandas"], list(values))
    dtype, levels, ordered = tagged["category"]
    levels = untag(levels)
    return pd.CategoricalDtype(_index(levels, dtype_of(dtype, levels)), ordered)


def with_dtype(values: np.ndarray, dtype: Dtype) -> np.ndarray | pd.Index:
    """`values` as an array of NumPy's or, for its dtypes, an index of pandas'."""
    if isinstance(dtype, np.dtype):
        return values.astype(dtype, copy=False)
    return _index(values.tolist(), dtype)


def _index(items: list[Any], dtype: Dtype) -> pd.Index:
    """An index of these items, by hand for the dtypes in which pandas would change some."""
    if isinstance(dtype, pd.ArrowDtype) and dtype.kind == "f":  # where NaN is not a missing value
        import pyarrow as pa

        floats = pa.array([None if item is pd.NA else item for item in items], pa.float64())
        return pd.Index(pd.arrays.ArrowExtensionArray(floats.cast(dtype.pyarrow_dtype)))
    if isinstance(dtype, pd.DatetimeTZDtype):
        instants = np.array([pd.Timestamp(item).asm8 for item in items], f"M8[{dtype.unit}]")
        return pd.DatetimeIndex(instants, tz="UTC").tz_convert(dtype.tz)
    if isinstance(dtype, pd.IntervalDtype) and _is_zoned(dtype):
        left = _index([getattr(item, "left", pd.NaT) for item in items], dtype.subtype)
        right = _index([getattr(item, "right", pd.NaT) for item in items], dtype.subtype)
        return pd.IntervalIndex.from_arrays(left, right, dtype.closed)
    if isinstance(dtype, pd.CategoricalDtype) and _is_zoned(dtype.categories.dtype):
        return pd.CategoricalIndex(_index(items, dtype.categories.dtype), dtype=dtype)
    return pd.Index(items, dtype=dtype)


def _is_zoned(dtype: Dtype) -> bool:
    return isinstance(getattr(dtype, "subtype", dtype), pd.DatetimeTZDtype)


def _moment(value: datetime.datetime) -> list[object]:
    """The text gives the instant. A zone with a name also gives the offsets of other instants."""
    return [value.isoformat(), zone_name(value.tzinfo)]


def _interval(left: Any, right: Any, closed: Any) -> pd.Interval:
    """Older files give the ends in a zone of dateutil by their offsets, which may differ."""
    zone = getattr(left, "tzinfo", None)
    return pd.Interval(left, right if zone is None else right.tz_convert(zone), closed)


# kind: (class, its parts, the value from its parts). A subclass comes before its base.
_KINDS: dict[str, tuple[type, Callable[[Any], list[object]], Callable[..., object]]] = {
    "dict": (Mapping, lambda v: [list(item) for item in v.items()], lambda *items: dict(items)),
    "tuple": (tuple, list, lambda *items: items),
    "bytes": (bytes, lambda v: [v.hex()], bytes.fromhex),
    "complex": (complex, lambda v: [v.real, v.imag], complex),
    "decimal": (Decimal, lambda v: [str(v)], Decimal),
    "interval": (pd.Interval, lambda v: [v.left, v.right, v.closed], _interval),
    "period": (pd.Period, lambda v: [v.ordinal, v.freqstr], lambda k, f: pd.Period(None, f, k)),
    "timestamp": (pd.Timestamp, _moment, timestamp),
    "datetime": (datetime.datetime, _moment, lambda *parts: timestamp(*parts).to_pydatetime()),
    "date": (datetime.date, lambda v: [v.isoformat()], datetime.date.fromisoformat),
    "time": (datetime.time, lambda v: [v.isoformat()], datetime.time.fromisoformat),
    "duration": (datetime.timedelta, lambda v: [pd.Timedelta(v).to_timedelta64()], pd.Timedelta),
}
