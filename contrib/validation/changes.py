"""Ways in which two tables differ, or two blocks are linked.

The views and weights are tuned on `TUNED_ON`. `HELD_OUT` must never be tuned on.
"""

from collections.abc import Callable

import attrs
import numpy as np
import pandas as pd

from edfcore.study import samplers
from validation.level import Rng

Draw = Callable[[int, Rng], object]
Change = Callable[[np.ndarray, Rng], np.ndarray]
Link = Callable[[np.ndarray, np.ndarray], np.ndarray]


@attrs.frozen
class Difference:
    """The laws of two tables, and their rows."""

    old: Draw
    new: Draw
    sizes: tuple[int, int] = (100, 100)

    def draw(self, rng: Rng, *, null: bool = False) -> tuple[pd.DataFrame, pd.DataFrame]:
        laws = self.old, self.old if null else self.new
        first, second = (pd.DataFrame(law(n, rng)) for law, n in zip(laws, self.sizes, strict=True))
        return first, second


@attrs.frozen
class Linked:
    """Two blocks, of which the second is changed by the first."""

    link: Link
    widths: tuple[int, int] = (3, 3)
    correlation: float = 0.6
    n: int = 120

    def draw(self, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
        x, y = (_normal(p, self.correlation)(self.n, rng) for p in self.widths)
        return x, self.link(x, y)


def _normal(p: int, correlation: float = 0.0) -> Callable[[int, Rng], np.ndarray]:
    if p == 1:
        return lambda n, rng: rng.standard_normal((n, 1))
    return lambda n, rng: samplers.equicorrelated(n, p, correlation, rng)


def _chain(p: int, correlation: float) -> Draw:
    root = np.linalg.cholesky(correlation ** np.abs(np.subtract.outer(range(p), range(p))))
    return lambda n, rng: rng.standard_normal((n, p)) @ root.T


def _t(law: Draw, degrees: float) -> Draw:
    return lambda n, rng: law(n, rng) / np.sqrt(rng.chisquare(degrees, (n, 1)) / degrees)


def _changed(law: Draw, change: Change, sizes: tuple[int, int] = (100, 100)) -> Difference:
    return Difference(law, lambda n, rng: change(law(n, rng), rng), sizes)


def _shifted(law: Draw, *first: float, sizes: tuple[int, int] = (100, 100)) -> Difference:
    return _changed(law, lambda x, _: x + np.pad(first, (0, x.shape[1] - len(first))), sizes)


def _in_one(law: Draw, change: Change, sizes: tuple[int, int] = (100, 100)) -> Difference:
    return _changed(law, lambda x, rng: np.c_[change(x[:, 0], rng), x[:, 1:]], sizes)


def _one_pair(p: int, correlation: float) -> Draw:
    return lambda n, rng: np.c_[_normal(2, correlation)(n, rng), _normal(p - 2)(n, rng)]


def _with_category(shares: list[float], numbers: int = 2, new_rows: int = 0) -> Draw:
    def draw(n: int, rng: Rng) -> pd.DataFrame:
        codes = rng.choice(len(shares), n, p=np.divide(shares, sum(shares)))
        codes[:new_rows] = len(shares)
        labels = [f"level {code}" for code in rng.permutation(codes)]
        return pd.DataFrame(rng.standard_normal((n, numbers))).assign(kind=labels)

    return draw


def _with_flag(rate: float) -> Draw:
    return lambda n, rng: np.c_[rng.random(n) < rate, _normal(4, 0.5)(n, rng)]


def _ratings(shift: list[float]) -> Draw:
    return lambda n, rng: np.digitize(_chain(6, 0.7)(n, rng) + shift, [-1.3, -0.5, 0.3, 1.1])


def _to_first(link: Link) -> Link:
    return lambda x, y: np.c_[link(x, y[:, 0]), y[:, 1:]]


def _factor(n: int, rng: Rng) -> np.ndarray:
    return 3 * rng.standard_normal((n, 1)) + 0.5 * rng.standard_normal((n, 4))


_PLAIN, _SOME, _CLOSE = _normal(5), _normal(5, 0.4), _normal(5, 0.9)
_THIN = (0.12, -0.12, 0.0, 0.0, 0.0)

TUNED_ON: dict[str, dict[str, Difference | Linked]] = {
    "homogeneity": {
        "across the thin direction of five columns at 0.9": _shifted(_CLOSE, *_THIN),
        "the same, t₃": _shifted(_t(_CLOSE, 3), 0.17, -0.17),
        "across it in every column": _shifted(_CLOSE, 0.08, -0.08, 0.08, -0.08, 0.05),
        "one of four columns of one factor shifted": _shifted(_factor, 0.5),
        "every column shifted": _shifted(_PLAIN, *[0.225] * 5),
        "every column shifted, correlation 0.4": _shifted(_SOME, *[0.32] * 5),
        "one column shifted": _shifted(_PLAIN, 0.48),
        "one column of twenty shifted": _shifted(_normal(20, 0.2), 0.58),
        "one column shifted, 25 rows against 250": _shifted(_SOME, 0.68, sizes=(250, 25)),
        "one column's spread": _in_one(_PLAIN, lambda x, _: 1.55 * x),
        "every spread": _changed(_SOME, lambda x, _: 1.22 * x),
        "every correlation from 0.4 to 0.1": Difference(_SOME, _normal(5, 0.1)),
        "every correlation from 0.9 to 0.83": Difference(_CLOSE, _normal(5, 0.83)),
        "one correlation from 0 to 0.55": Difference(_PLAIN, _one_pair(5, 0.55)),
        "noise in one of five columns at 0.9": _in_one(
            _CLOSE, lambda x, rng: x + 0.42 * rng.standard_normal(len(x))
        ),
        "one column skewed": _in_one(_SOME, lambda x, _: (np.exp(x) - 1.649) / 2.161),
        "a new level in 12 of 400 rows": Difference(
            _with_category([1, 1, 1]), _with_category([1, 1, 1], new_rows=12), (200, 200)
        ),
        "a third of the rows at a 41st level": Difference(
            _with_category([1] * 40), _with_category([1] * 40 + [20])
        ),
        "the shares of six levels": Difference(
            _with_category([1] * 6), _with_category([1.6, 1.6, 1.6, 0.5, 0.5, 0.5])
        ),
        "a flag from 70 to 90%": Difference(_with_flag(0.7), _with_flag(0.9)),
    },
    "blocks": {
        "one linear link": Linked(_to_first(lambda x, e: e + 0.33 * x[:, 0])),
        "one linear link, uncorrelated columns": Linked(
            _to_first(lambda x, e: e + 0.38 * x[:, 0]), correlation=0
        ),
        "one linear link, 8 + 8 columns": Linked(_to_first(lambda x, e: e + 0.4 * x[:, 0]), (8, 8)),
        "a factor in every column": Linked(lambda x, y: y + 0.09 * x.sum(axis=1, keepdims=True)),
        "each column to its own": Linked(lambda x, y: y + 0.2 * x),
        "each column to its own, uncorrelated": Linked(lambda x, y: y + 0.22 * x, correlation=0),
        "a contrast of two columns": Linked(_to_first(lambda x, e: e + 0.33 * (x[:, 0] - x[:, 2]))),
        "a contrast in each block, at 0.9": Linked(
            lambda x, y: y + 0.2 * np.outer(x[:, 0] - x[:, 1], [1, -1, 0]), correlation=0.9
        ),
        "one column to the sum of five": Linked(
            lambda x, y: y + 0.17 * x.sum(axis=1, keepdims=True), (5, 1), correlation=0
        ),
        "a V": Linked(_to_first(lambda x, e: e + 0.8 * np.abs(x[:, 0]))),
        "a cosine": Linked(_to_first(lambda x, e: e + 0.8 * np.cos(3 * x[:, 0]))),
        "an interaction": Linked(_to_first(lambda x, e: e + 0.5 * x[:, 0] * x[:, 2])),
        "a spread that follows a column": Linked(lambda x, y: y * np.exp(0.3 * x[:, :1])),
    },
}

HELD_OUT: dict[str, dict[str, Difference | Linked]] = {
    "homogeneity": {
        "the middle of a chain of eight shifted": _shifted(_chain(8, 0.8), 0, 0, 0, 0.28),
        "a trend along a chain of ten": _shifted(_chain(10, 0.6), *np.linspace(-0.3, 0.3, 10)),
        "half of thirty columns shifted": _shifted(_normal(30, 0.3), *[0.2] * 15),
        "one of two columns shifted, 30 + 30 rows": _shifted(_normal(2, 0.5), 0.7, sizes=(30, 30)),
        "log-normal columns, two of them scaled": _changed(
            lambda n, rng: np.exp(_SOME(n, rng)), lambda x, _: x * [1.4, 1.4, 1, 1, 1]
        ),
        "five-point scales, two of six moved apart": Difference(
            _ratings([0] * 6), _ratings([0.22, -0.22, 0, 0, 0, 0])
        ),
        "a chain from 0.7 to 0.45": Difference(_chain(6, 0.7), _chain(6, 0.45)),
        "one spread up and one down": _changed(_SOME, lambda x, _: x * [1.35, 0.75, 1, 1, 1]),
        "a tenth of one column set to 0": _in_one(
            _CLOSE, lambda x, rng: x * (rng.random(len(x)) > 0.1), (200, 200)
        ),
        "one column cut off above": _in_one(_SOME, lambda x, _: np.minimum(x, 0.7)),
        "normal against t₄": Difference(_SOME, _t(_SOME, 4)),
        "a rare level three times as common": Difference(
            _with_category([20, 10, 5, 1], 5), _with_category([20, 10, 5, 3], 5), (800, 400)
        ),
    },
    "blocks": {
        "two links of opposite signs, 4 + 6 columns": Linked(
            lambda x, y: y + np.pad(x[:, :2] * [0.22, -0.22], [(0, 0), (0, 4)]), (4, 6)
        ),
        "one column to twelve": Linked(lambda x, y: y + 0.18 * x, (1, 12), correlation=0.3),
        "a threshold": Linked(_to_first(lambda x, e: e + 0.9 * (x[:, 0] > 0.7))),
        "the largest of a block": Linked(_to_first(lambda x, e: e + 0.35 * x.max(axis=1))),
        "the length of a block": Linked(
            _to_first(lambda x, e: e + 0.6 * np.linalg.norm(x, axis=1)), correlation=0.2
        ),
        "one linear link, 40 rows": Linked(_to_first(lambda x, e: e + 0.6 * x[:, 0]), (2, 2), n=40),
    },
}
