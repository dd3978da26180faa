"""Tables as they come: from a law, perhaps with a departure, and with the oddities of real data."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats
from scipy.signal import lfilter
from scipy.special import ndtr

from combinations.dice import Dice
from edfcore.authoring import Floats


def _degrees(z: Floats) -> Floats:
    """A longitude, after a latitude if there are two columns."""
    u = ndtr(z)
    return np.hstack([np.degrees(np.arcsin(2 * u[:, :-1] - 1)), 360 * u[:, -1:]])


# Each takes (n, p) normal scores to columns of its law.
LAWS: dict[str, Callable[[Floats], Floats]] = {
    "normal": lambda z: z,
    "uniform": ndtr,
    "positive": lambda z: -np.log(ndtr(-np.clip(z, -8, 8))),
    "counts": lambda z: stats.poisson.ppf(ndtr(np.clip(z, -6, 6)), 3),
    "dice": lambda z: np.clip(np.ceil(6 * ndtr(z)), 1, 6),
    "degrees": _degrees,
    "unit vectors": lambda z: z / np.linalg.norm(z, axis=1, keepdims=True),
}
DEPARTURES = ("none", "none", "shift", "skew", "link", "curve", "outlier", "memory")


def scores(dice: Dice, n: int, p: int, departure: str) -> Floats:
    """Independent standard normal (n, p) scores, but for the `departure`."""
    z, j = dice.rng.normal(size=(n, p)), dice.between(0, p - 1)
    if departure == "shift":  # of the later rows, which are the last group or window
        z[n // 2 :, j] += dice.pick(0.4, 1.0, 6.0)
    elif departure == "skew":
        z[:, j] = np.exp(z[:, j]) - 1
    elif departure == "link":
        z += dice.pick(0.5, 1.0, 5.0) * dice.rng.normal(size=(n, 1))
    elif departure == "curve":
        z[:, j] = z[:, j - 1] ** 2 - 1 + z[:, j] / 3
    elif departure == "outlier":
        z[dice.between(0, n - 1), j] = dice.pick(8.0, 60.0, -1e6)
    elif departure == "memory":
        z = lfilter([0.6], [1, -0.8], z, axis=0)
    return z


# An oddity changes one column of a frame, in place. The columns are numbered from 0.
Oddity = Callable[[Dice, pd.DataFrame, int], None]


def _rare(dice: Dice, n: int) -> np.ndarray:
    """One to three of n rows."""
    return np.isin(np.arange(n), dice.rng.integers(n, size=dice.pick(1, 1, 2, 3)))


def _rare_flag(dice: Dice, frame: pd.DataFrame, j: int) -> None:
    frame[j] = _rare(dice, len(frame)).astype(dice.pick(float, float, int, bool))


def _flag(dice: Dice, frame: pd.DataFrame, j: int) -> None:
    frame[j] = (frame[j] > frame[j].median()).astype(dice.pick(float, bool))


def _constant(dice: Dice, frame: pd.DataFrame, j: int) -> None:
    frame.loc[dice.pick(0, len(frame) // 2, len(frame) // 2) :, j] = frame[j].iloc[0]


def _ties(dice: Dice, frame: pd.DataFrame, j: int) -> None:
    frame[j] = frame[j].round(dice.pick(0, 1, 1))


def _floor(dice: Dice, frame: pd.DataFrame, j: int) -> None:
    frame[j] = frame[j].clip(frame[j].quantile(dice.pick(0.3, 0.85), interpolation="lower"))


def _gaps(dice: Dice, frame: pd.DataFrame, j: int) -> None:
    n = len(frame)
    holes = dice.pick(
        _rare(dice, n),
        dice.rng.random(n) < 0.15,
        dice.rng.random(n) < 0.15,
        dice.rng.random(n) < 0.8,
        np.arange(n) >= n // 2,
    )
    frame[j] = frame[j].mask(holes)
    if dice.chance(0.4):  # a second column, so that a pair may have no complete row
        other = (j + 1) % frame.shape[1]
        frame[other] = frame[other].mask(dice.pick(holes, ~holes, dice.rng.random(n) < 0.2))


def _category(dice: Dice, frame: pd.DataFrame, j: int) -> None:
    count = dice.pick(2, 3, 5, 12)
    codes = np.ceil(frame[j].rank(pct=True) * count)
    labels = codes.map("level {:.0f}".format, na_action="ignore").astype(object)
    if dice.chance(0.6):
        labels = labels.mask(_rare(dice, len(frame)), dice.pick("rare", "it's", "a:b"))
    ordered = pd.CategoricalDtype(sorted(labels.dropna().unique()), ordered=True)
    frame[j] = labels.astype(dice.pick(object, "category", "string", ordered))


def _dates(dice: Dice, frame: pd.DataFrame, j: int) -> None:
    spans = pd.to_timedelta(frame[j].rank(method="dense"), unit=dice.pick("D", "s"))
    start = pd.Timestamp("2024-03-01", tz=dice.pick(None, None, "Europe/Paris"))
    frame[j] = dice.pick(start + spans, start + spans, spans)


def _duplicates(dice: Dice, frame: pd.DataFrame, j: int) -> None:
    n = len(frame)
    source = dice.pick(np.arange(n) // 2, np.arange(n) % 4, dice.rng.integers(n, size=n))
    for k in frame.columns:
        frame[k] = frame[k].iloc[source].reset_index(drop=True)


def _collinear(dice: Dice, frame: pd.DataFrame, j: int) -> None:
    noise = dice.pick(0.0, 1e-9, 1e-3, 1e-3) * dice.rng.random(len(frame))
    frame[j] = frame[(j + 1) % frame.shape[1]] * (1 - noise)


def _scale(dice: Dice, frame: pd.DataFrame, j: int) -> None:
    factor = dice.pick(1e300, 1e-300, 1e160, 1e-160, 1e12, 1e-12)
    for k in dice.pick([j], frame.columns):
        frame[k] = frame[k].clip(-1e3, 1e3) * factor


def _offset(dice: Dice, frame: pd.DataFrame, j: int) -> None:
    frame[j] += dice.pick(1e9, 1e15)


def _sentinel(dice: Dice, frame: pd.DataFrame, j: int) -> None:
    frame[j] = frame[j].mask(_rare(dice, len(frame)), dice.pick(-999, 9.97e36, 1e300, np.inf))


def _storage(dice: Dice, frame: pd.DataFrame, j: int) -> None:
    frame[j] = frame[j].clip(-1e30, 1e30).astype(dice.pick("float32", "Float64"))


# In the order of applying them: the first ones need plain numbers to work on.
ODDITIES: dict[str, Oddity] = {
    "collinear columns": _collinear,
    "a constant stretch": _constant,
    "a floor": _floor,
    "ties": _ties,
    "an offset": _offset,
    "an extreme scale": _scale,
    "a sentinel": _sentinel,
    "another storage": _storage,
    "a flag": _flag,
    "a rare flag": _rare_flag,
    "a category": _category,
    "dates": _dates,
    "duplicate rows": _duplicates,
    "gaps": _gaps,
}
NOT_NUMBERS = {"a category", "dates"}
# For a law other than the normal.
OFF_THE_SUPPORT = {"an offset", "an extreme scale", "a sentinel", "a flag", "a rare flag"}
RETYPING = {"another storage", "a flag", "a rare flag", *NOT_NUMBERS}  # one to a column
OF_ANY_COLUMNS = {"a floor", "ties", "an offset", "a sentinel", *RETYPING}  # also of all at once
# What may befall a covariate.
OF_COVARIATES = ("a constant stretch", "ties", "an offset", "an extreme scale", "a rare flag")

_ODD_NAMES = (
    *("tolerance=5", "a:b", "back\\slash", " padded ", "größe", "数量", "<b>x</b>", "$x^{$"),
    *("Note: x", "it's", "100%", "row", "subset", "pvalue", "reference", "data", "a/b", "x" * 90),
)


def column_names(dice: Dice, p: int) -> list[str]:
    """Plain letters, or names that could be taken for labels, markup or variables of a result."""
    if dice.chance(0.75):
        return list("abcdefgh"[:p])
    return [_ODD_NAMES[k] for k in dice.rng.permutation(len(_ODD_NAMES))[:p]]


def row_labels(dice: Dice, n: int) -> pd.Index:
    """Mostly the plain numbers, or else dates, text, repeated labels or two levels."""
    if dice.chance(0.8):
        return pd.RangeIndex(n)
    return dice.pick(
        pd.date_range("2020-01-01", periods=n),
        pd.Index([f"r{i}" for i in range(n)]),
        pd.Index(np.arange(n) // 2),
        pd.MultiIndex.from_arrays([np.arange(n) // 3, np.arange(n) % 3]),
    )
