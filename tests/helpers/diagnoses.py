"""Small diagnoses with a known fault, which the tests of the pictures and the report share."""

from functools import cache

import numpy as np
import pandas as pd

import edfcore
from support import quiet

ODD = ["<script>alert(1)</script>", r"$\nonsense$ & b", "身長 <= 2", "a very long name " * 20]
FAR_ROW = '<b id="x">$_7$'


def _normal(*shape):
    return np.random.default_rng(3).normal(size=shape)


def _diagnose(data, hypothesis="normality", **settings):
    with quiet():
        return edfcore.diagnose(data, hypothesis, **{"n_resamples": 199, "rng": 0, **settings})


@cache
def sound():
    return _diagnose(_normal(60, 2))


@cache
def skewed():
    frame = pd.DataFrame(_normal(150, 3), columns=["age", "income", "height"])
    return _diagnose(frame.assign(income=1000 * np.exp(frame["income"] / 2)))


@cache
def outlier():
    frame = pd.DataFrame(_normal(100, 4), columns=ODD).rename(str).rename({"7": FAR_ROW})
    frame.iloc[7, 1] = 9
    return _diagnose(frame)


@cache
def curved():
    frame = pd.DataFrame(_normal(200, 3), columns=["x", "y", "z"])
    return _diagnose(frame.assign(y=frame["x"] ** 2 + frame["y"] / 3), "independence")


@cache
def likert(p=9):
    """Every third item asks the same thing."""
    noise = _normal(150, p + 3)
    answers = np.clip(np.round(3 + noise[:, p + np.arange(p) % 3] + noise[:, :p] / 2), 1, 5)
    return _diagnose(pd.DataFrame(answers).add_prefix("q"), "independence", orders=[2])


@cache
def directions(width):
    x = _normal(120, width) + 2
    return _diagnose(x / np.linalg.norm(x, axis=1, keepdims=True), "sphere")


@cache
def groups():
    """A skewed group, a sound one with a hole, and one that is too small to test."""
    frame = pd.DataFrame(_normal(121, 2), columns=["a", "b"])
    frame.iloc[:60, 0], frame.iloc[70, 1] = np.exp(frame.iloc[:60, 0]), np.nan
    frame["site"] = ["<east>"] * 60 + ["north"] * 60 + ["tiny"]
    return _diagnose(frame, by="site", nan_policy="omit")
