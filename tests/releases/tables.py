"""The tables of the records since release e86723b. Changing a value here voids them."""

import numpy as np
import pandas as pd
import xarray as xr

from tests.releases.samples import sample

N = 48
ABC = ["a", "b", "c"]
_U = sample("hypercube", N, 6, start=1)
_Z = sample("normality", N, 4)
_ROW = np.arange(N)


def _pick(labels, scores):
    """Labels from low scores to high, each later one more common than the one before."""
    shares = (np.argsort(np.argsort(scores)) / N) ** 0.7
    return np.array(labels)[(shares * len(labels)).astype(int)]


def numbers():
    """A weak link of a and b, so that p-values are off their floor. Text holds all the digits."""
    return np.column_stack([_Z[:, 0], _Z[:, 1] + 0.25 * _Z[:, 0], _Z[:, 2]]).round(6)


def holes():
    mask = np.zeros((N, 3), dtype=bool)
    mask[[3, 17, 17, 40], [0, 1, 2, 2]] = True
    return mask


def holed(fill=np.nan):
    return np.where(holes(), fill, numbers())


def frame(*columns):
    """These columns of one table that has every kind, or else a, b and c."""
    site = np.where(_U[:, 0] > np.median(_U[:, 0]), "north", "south")
    days = np.argsort(np.argsort(_U[:, 1] + 0.1 * _Z[:, 0])) * 3
    grade = _pick(["low", "middle", "high"], _Z[:, 0] + 6 * _U[:, 2])
    table = pd.DataFrame(numbers(), columns=ABC).assign(
        skewed=np.exp(1.2 * _Z[:, 3]).round(6),
        linked=(_Z[:, 0] + 0.5 * _Z[:, 3]).round(6),
        moved=(_Z[:, 3] + 2 * (site == "north")).round(6),
        score=_pick([1, 2, 3, 5, 8], _Z[:, 1] + 5 * _U[:, 3]),
        site=site,
        colour=_pick(["red", "green", "blue"], _Z[:, 2] + 2 * _U[:, 4]),
        grade=pd.Categorical(grade, ["low", "middle", "high"], ordered=True),
        flag=_U[:, 5] + 0.1 * _Z[:, 1] > 0.6,
        day=(np.datetime64("2021-03-01") + days).astype("datetime64[ns]"),
        wait=(days * 90).astype("timedelta64[m]").astype("timedelta64[ns]"),
        month=np.array(["2020-02", "2020-01"], dtype="datetime64[ns]")[_ROW % 2],
        year=np.array([2020, 2019])[_ROW // 3 % 2],
        serial=2**60 + np.array([3, 1])[_ROW // 2 % 2],
        subject=np.char.add("s", (_ROW * 7 % 16).astype(str)),
        age=(20 + 50 * _U[:, 4]).round(2),
        times=_ROW * 5 % 4,
    )
    return table[list(columns or ABC)]


def columns(*names):
    """The same as a dict of arrays, with text in a NumPy type."""
    table = frame(*names)
    text = [name for name in table if table[name].dtype.kind == "O"]
    return {name: table[name].to_numpy(dtype=str if name in text else None) for name in table}


def structured(*names):
    arrays = columns(*names)
    return np.rec.fromarrays(list(arrays.values()), names=list(arrays)).view(np.ndarray)


def dataset(*names, coords=()):
    arrays = {name: ("obs", values) for name, values in columns(*names, *coords).items()}
    return xr.Dataset(arrays).set_coords(list(coords))


def array(*names, coords=()):
    """A DataArray shaped (obs, feature), with other columns as coordinates along obs."""
    table = frame(*names)
    along = {name: ("obs", columns(name)[name]) for name in coords}
    labels = {"feature": list(table), **along}
    return xr.DataArray(table.to_numpy(dtype=float), labels, ("obs", "feature"))


def grid():
    """2 x 2 samples of two columns. One has a hole, and one is empty."""
    values = np.reshape(sample("normality", 4 * N, 2, start=2), (2, 2, N, 2)).round(6)
    values[0, 1, 5, 0] = values[1, 0] = np.nan
    coords = {
        "lat": np.array([50.5, 40.25], dtype="float32"),
        "start": np.array(["2020-01", "2020-02"], dtype="datetime64[ns]"),
        "feature": ["u", "v"],
        "zone": ("lat", ["cold", "mild"]),
        "site": ("obs", columns("site")["site"]),
    }
    return xr.DataArray(values, coords, ("lat", "start", "obs", "feature"))


def series():
    """Three columns in which each row is like the one before."""
    values = numbers()
    for i in range(1, N):
        values[i] += 0.5 * values[i - 1]
    return pd.DataFrame(values.round(6), columns=ABC)


def uniform():
    return pd.DataFrame(_U[:, :3].round(6), columns=ABC)


def angles():
    """Degrees with one mode."""
    return pd.DataFrame({"heading": ((60 + 50 * _Z[:, 1]) % 360).round(4)})


def frequencies():
    return pd.DataFrame(
        {
            "dose": [0, 0, 1, 1, 2, 2],
            "outcome": ["ill", "well"] * 3,
            "Freq": [14, 3, 8, 9, 0, 12],
        }
    )
