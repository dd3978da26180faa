"""A pandas or Arrow dtype from its printed form, which pandas reads only for the simplest."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from edfcore.archive.zones import zone_of

if TYPE_CHECKING:
    import pyarrow

_ARROW = "[pyarrow]"


def parse(text: str, items: list[Any]) -> Any:
    """The dtype that prints as `text`, and has these `items` among its values."""
    if text.endswith(_ARROW):
        return pd.ArrowDtype(_arrow_type(text.removesuffix(_ARROW)))
    if zoned := re.fullmatch(r"datetime64\[(\w+), (.*)\]", text):
        moments = [item for item in items if isinstance(item, pd.Timestamp)]
        return pd.DatetimeTZDtype(zoned[1], zone_of(zoned[2], moments))
    if interval := re.fullmatch(r"interval\[(.*), (left|right|both|neither)\]", text):
        ends = [end for i in items if isinstance(i, pd.Interval) for end in (i.left, i.right)]
        return pd.IntervalDtype(parse(interval[1], ends), interval[2])
    if sparse := re.fullmatch(r"Sparse\[([a-z]*(?:int|float)\d+|bool), ([-\d.e+]+|True)\]", text):
        return pd.SparseDtype(sparse[1], np.dtype(sparse[1]).type(sparse[2]).item())
    return pd.api.types.pandas_dtype(text)


def _arrow_type(text: str) -> "pyarrow.DataType":
    import pyarrow as pa

    if zoned := re.fullmatch(r"timestamp\[(\w+), tz=(.*)\]", text):
        return pa.timestamp(*zoned.groups())
    if decimal := re.fullmatch(r"(decimal\d+)\((\d+), (-?\d+)\)", text):
        return getattr(pa, decimal[1])(int(decimal[2]), int(decimal[3]))
    if binary := re.fullmatch(r"fixed_size_binary\[(\d+)\]", text):
        return pa.binary(int(binary[1]))
    if coded := re.fullmatch(r"dictionary<values=(.*), indices=(\w+), ordered=([01])>", text):
        return pa.dictionary(_arrow_type(coded[2]), _arrow_type(coded[1]), coded[3] == "1")
    if listed := re.fullmatch(r"(list|large_list|list_view|large_list_view)<(.*)>", text):
        return getattr(pa, "list_" if listed[1] == "list" else listed[1])(_field(listed[2]))
    if listed := re.fullmatch(r"fixed_size_list<(.*)>\[(\d+)\]", text):
        return pa.list_(_field(listed[1]), int(listed[2]))
    if struct := re.fullmatch(r"struct<(.*)>", text):
        return pa.struct(map(_field, _arguments(struct[1])))
    if mapping := re.fullmatch(r"map<(.*)>", text):
        return pa.map_(*map(_arrow_type, _arguments(mapping[1])))
    return pa.type_for_alias(text)


def _field(text: str) -> "pyarrow.Field":
    import pyarrow as pa

    name, _, kind = text.partition(": ")
    return pa.field(
        name, _arrow_type(kind.removesuffix(" not null")), not kind.endswith(" not null")
    )


def _arguments(text: str) -> list[str]:
    """The parts between the commas that lie in no brackets."""
    parts: list[str] = []
    for piece in text.split(", "):
        if parts and sum(map(parts[-1].count, "<[(")) > sum(map(parts[-1].count, ">])")):
            parts[-1] += f", {piece}"
        else:
            parts.append(piece)
    return parts
