"""The 19 dependent simulations of ``hyppo.tools``, at n = 100 with two columns and noise."""

from inspect import signature

import numpy as np
import pandas as pd

from validation import peers
from validation.level import Rng
from validation.study import Row, Study

NAMES = """linear exponential cubic joint_normal step quadratic w_shaped spiral
uncorrelated_bernoulli logarithmic fourth_root sin_four_pi sin_sixteen_pi square two_parabolas
circle ellipse diamond multiplicative_noise"""
CELLS = [
    {"hypothesis": "independence", "alternative": name, "p": 2, "samples": 500}
    for name in NAMES.split()
]


def measure(hypothesis: str, alternative: str, p: int, samples: int) -> Row:
    from hyppo.tools import SIMULATIONS

    simulation = SIMULATIONS[alternative]
    noise = {"noise": True} if "noise" in signature(simulation).parameters else {}

    def draw(n: int, p: int, rng: Rng) -> np.ndarray:
        np.random.seed(rng.integers(2**32))  # noqa: NPY002  hyppo draws from the global generator
        return np.hstack(simulation(n, 1, **noise))

    return peers.compare(hypothesis, alternative, draw, 100, p, samples, ["dcor", "MGC"])


def summarize(table: pd.DataFrame) -> str:
    return f"The mean power is **{table['power'].mean():.1f}%**. {peers.summarize(table)}"


STUDY = Study("simulations", CELLS, measure, summarize)
