"""Arrays and frames to one labelled float64 sample, and the checks every test needs."""

from collections.abc import Sequence
from numbers import Number
from typing import Any

import attrs
import numpy as np
import pandas as pd

from edfcore.base.arrays import Floats, Mask
from edfcore.base.errors import InputError, choices, counted, listing
from edfcore.contract.capabilities import read_only
from edfcore.contract.protocols import Table

NAN_POLICIES = ("raise", "omit")


@attrs.frozen(eq=False)
class Sample:
    """Values shaped (n, p) as they came, with NaN for what is missing."""

    values: Floats
    columns: tuple[str, ...]
    rows: Any

    def complete(self, nan_policy: str) -> Table:
        """The rows to test, after the checks that hold for every hypothesis."""
        table = Table(read_only(self.values), self.columns, self.rows)
        if not np.isfinite(self.values).all():
            table = _without_missing(table, nan_policy)
        _check_size(table, len(self.values))
        constant = _constant(table.values)
        if constant.any():
            raise InputError(
                f"The data is constant in {table.name_columns(constant)}, so there is no "
                "distribution to test there. Leave out what is constant."
            )
        return table


def complete_as_they_are(samples: Floats) -> Mask:
    """Which of the (batch, n, p) samples `Sample.complete` would pass unchanged."""
    finite = np.isfinite(samples).all(axis=(1, 2))
    with np.errstate(invalid="ignore"):
        return np.asarray(finite & ~_constant(samples).any(1) & _enough_rows(*samples.shape[1:]))


def _constant(values: Floats) -> Mask:
    """The columns whose values are equal but for rounding."""
    columns = np.ascontiguousarray(values.swapaxes(-1, -2))
    low, high = columns.min(axis=-1), columns.max(axis=-1)
    return high / 2 - low / 2 <= 2.3e-16 * np.abs(high)


def _enough_rows(n: int, p: int) -> bool:
    return n >= max(3, min(p + 1, 20))


def check_nan_policy(nan_policy: Any) -> None:
    """Refuse an unknown policy."""
    if nan_policy not in NAN_POLICIES:
        raise InputError(f"Unknown nan_policy {nan_policy!r}. Choose {choices(NAN_POLICIES)}.")


def as_frame(data: Any) -> pd.DataFrame | None:
    """`data` as a pandas frame, if it is a table with named columns."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame()
    library = type(data).__module__.partition(".")[0]
    if library == "polars":
        data = data.collect() if hasattr(data, "collect") else data
        data = data.to_frame() if hasattr(data, "to_frame") else data
        return pd.DataFrame({column.name: column.to_numpy() for column in data.get_columns()})
    if library == "pyarrow" and hasattr(data, "column_names"):
        return data.to_pandas()
    structured = isinstance(data, np.ndarray) and data.dtype.names
    if structured or isinstance(data, dict):
        try:
            return pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"The data is not a table of equal columns: {error}.") from None
    return None


def to_sample(data: Any) -> Sample:
    """Read an array or a frame. The input is never changed."""
    frame = as_frame(data)
    if frame is None:
        array = to_array(data)
        if array.ndim not in (1, 2):
            raise InputError(
                f"The data has {counted(array.ndim, 'dimension')}, but a sample has rows and "
                "columns. For a batch, pass an xarray DataArray with sample_dim and feature_dim."
            )
        array = array[:, None] if array.ndim == 1 else array
        if array.dtype.kind in "biuf":
            values = np.ascontiguousarray(array, dtype=np.float64)
            return Sample(values, column_names(range(array.shape[1])), range(len(array)))
        frame = pd.DataFrame(array)
    names = column_names(frame.columns)
    values = np.empty(frame.shape)
    faults = []
    for j, name in enumerate(names):
        try:
            values[:, j] = _numbers(frame.iloc[:, j])
        except TypeError as error:
            faults.append(f"{name!r} ({error})")
    if faults:
        subject = "Column {} is" if len(faults) == 1 else "Columns {} are"
        raise InputError(
            f"{subject.format(listing(faults))} not numeric. Convert to numbers, or pass only the "
            'numeric columns, as frame.select_dtypes("number") does.'
        )
    return Sample(values, names, frame.index)


def to_array(data: Any) -> np.ndarray:
    """An array, with NaN for masked entries."""
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise InputError(
            "The data must be an array or a frame, not text or a path. Read the file first, or "
            "use the command `edfcore test`."
        )
    if isinstance(data, np.ma.MaskedArray):
        return np.ma.filled(
            data.astype(np.float64 if data.dtype.kind in "biuf" else object), np.nan
        )
    if hasattr(data, "toarray"):
        return data.toarray()
    try:
        array = np.asarray(data)
        return np.asarray(data, dtype=object) if array.dtype.kind in "US" else array
    except ValueError:
        raise InputError("The rows differ in length. Give every row the same columns.") from None


def column_names(labels: Sequence[Any] | Any) -> tuple[str, ...]:
    """Distinct text names."""
    names = tuple(
        "_".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in labels
    )
    if not names:
        raise InputError("The data has no columns. Pass one column for each variable.")
    if len(set(names)) < len(names):
        repeated = sorted({name for name in names if names.count(name) > 1})
        raise InputError(
            f"More than one column is named {listing(map(repr, repeated))}. Rename them, so that "
            "the result can say which is which."
        )
    return names


def _numbers(column: pd.Series) -> Floats:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return _numbers(column.astype(object))
    if dtype.kind in "biuf":
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    if dtype.kind in "cmM":
        raise TypeError("complex numbers" if dtype.kind == "c" else "dates or times")
    missing = column.isna().to_numpy()
    items = column.to_numpy(dtype=object)
    for i in np.flatnonzero(~missing):
        if not isinstance(items[i], Number | np.bool_) or isinstance(items[i], complex):
            i = _first_word(items, missing, i)
            kind = "text" if isinstance(items[i], str) else type(items[i]).__name__
            raise TypeError(f"{kind} {items[i]!r} in row {column.index[i]}")
    return np.where(missing, np.nan, items).astype(np.float64)


def _first_word(items: np.ndarray, missing: np.ndarray, fallback: Any) -> Any:
    """The entry that turned a column of numbers into text, if there is one."""
    unreadable = pd.to_numeric(pd.Series(items).astype(str), errors="coerce").isna() & ~missing
    return int(np.argmax(unreadable)) if unreadable.any() else fallback


def _without_missing(table: Table, nan_policy: str) -> Table:
    infinite, missing = np.isinf(table.values), np.isnan(table.values)
    if infinite.any():
        raise InputError(
            f"{_where(table, infinite, 'infinite')} Correct them, or replace them with NaN and "
            'pass nan_policy="omit".'
        )
    empty = np.asarray(missing.all(axis=0))
    if empty.any():
        raise InputError(
            f"Every value is missing in {table.name_columns(empty)}. Leave out what is empty."
        )
    if nan_policy == "raise":
        raise InputError(
            f'{_where(table, missing, "missing")} Pass nan_policy="omit" to leave those rows out.'
        )
    kept = np.flatnonzero(~missing.any(axis=1))
    rows = kept if isinstance(table.rows, range) else table.rows[kept]
    return Table(read_only(table.values[kept]), table.columns, rows)


def _where(table: Table, mask: np.ndarray, what: str) -> str:
    affected = np.asarray(mask.any(axis=0))
    j = int(np.argmax(affected))
    affected[j] = False
    others = f" There are more in {table.name_columns(affected)}." if affected.any() else ""
    count = counted(int(mask[:, j].sum()), f"{what} value")
    return f"Column {table.columns[j]!r} has {count} ({table.name_rows(mask[:, j])}).{others}"


def _check_size(table: Table, given: int) -> None:
    n, p = table.values.shape
    if _enough_rows(n, p):
        return
    rows = counted(n, "complete row" if n < given else "row") if n else "no rows"
    if not n and given:
        rows = "no rows without a missing value"
    turned = " Is it transposed?" if p > given > 1 else ""
    raise InputError(
        f"The data has {rows} and {counted(p, 'column')}, which is too few rows to test.{turned} "
        "Pass one row for each observation, and more rows than columns."
    )
