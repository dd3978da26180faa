"""Row labels of many dtypes. Files in data/faults hold them, so add to them in a new place."""

from datetime import timedelta, timezone
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
from dateutil import tz

import edfcore

N = 12
COUNTS = list(range(N))
SAMPLE = np.sin(np.arange(2.0 * N) ** 2).reshape(N, 2)
PARIS = pd.date_range("2021-10-30 20:00", periods=N, freq="h", tz="dateutil/Europe/Paris")


def arrow(values, kind):
    return pd.Index(pd.arrays.ArrowExtensionArray(pa.array(values, kind)))


def every_kind():
    """The hours in Paris span the end of summer time."""
    quarters, words = [Decimal(i) / 4 for i in COUNTS], list(map(str, COUNTS))
    spans = pd.IntervalIndex.from_arrays(PARIS, PARIS + pd.Timedelta(days=1))
    record = pa.struct([("a", pa.decimal128(7, 2)), ("b", pa.list_(pa.int8()))])
    return {
        "dateutil": PARIS,
        "nanoseconds and a gap": (PARIS.as_unit("ns") + pd.Timedelta(1)).insert(0, pd.NaT)[:N],
        "parsed offset": PARIS.tz_convert(tz.tzoffset(None, 7200)),
        "parsed UTC": PARIS.tz_convert(tz.tzutc()),
        "offset": PARIS.tz_convert("+02:00"),
        "offset named as a zone": PARIS.tz_convert(timezone(timedelta(hours=1), "CET")),
        "local mean time": pd.date_range("1850", periods=N, tz="Europe/Paris"),
        "far future": pd.DatetimeIndex(np.arange(N).astype("M8[s]") + 4 * 10**11, tz="UTC"),
        "zoned intervals": spans,
        "zoned categories": pd.CategoricalIndex(PARIS),
        "zoned bins": pd.CategoricalIndex(spans),
        "decimal": arrow(quarters, pa.decimal128(7, 2)),
        "wide decimal": arrow([None, *quarters[1:]], pa.decimal256(50, 3)),
        "decimal categories": pd.CategoricalIndex(arrow(quarters, pa.decimal128(7, 2))),
        "string": arrow(words, pa.string()),
        "zoned Arrow": arrow(COUNTS, pa.timestamp("ns", "+02:00")),
        "fixed bytes": arrow([bytes([i]) for i in COUNTS], pa.binary(1)),
        "dictionary": arrow(words, pa.dictionary(pa.int8(), pa.string())),
        "list": arrow([[i, 1] for i in COUNTS], pa.list_(pa.int64())),
        "struct": arrow([{"a": each, "b": [1]} for each in quarters], record),
    }


def diagnosis(index):
    frame = pd.DataFrame(SAMPLE, index, ["a", "b"])
    return edfcore.diagnose(frame, "normality", n_resamples=19, rng=0, rows="independent")


def labelled(kinds):
    result = edfcore.edf_test(SAMPLE, "normality", n_resamples=19, rng=0, rows="independent")
    return result.assign_coords({name: ("row", index) for name, index in kinds.items()})
