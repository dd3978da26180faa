"""What the diagnosis names where groups differ, or blocks are linked."""

import warnings
from zlib import crc32

import numpy as np
import pandas as pd

import edfcore
from edfcore.study import samplers
from validation.level import Rng
from validation.study import Row, Study, markdown

_EACH = 500
_HOMOGENEITY = edfcore.get_hypothesis("homogeneity", groups="group")


def _with_groups(x: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(x).assign(group=np.arange(len(x)) // _EACH)


def _one_correlation(rng: Rng) -> pd.DataFrame:
    x = rng.standard_normal((2 * _EACH, 6))
    x[_EACH:, :2] = samplers.equicorrelated(_EACH, 2, 0.5, rng)
    return _with_groups(x)


def _one_shift(rng: Rng) -> pd.DataFrame:
    x = samplers.equicorrelated(3 * _EACH, 4, 0.9, rng)
    x[_EACH : 2 * _EACH, 2] += 1
    return _with_groups(x)


def _one_link(rng: Rng) -> pd.DataFrame:
    x = np.hstack([rng.standard_normal((_EACH, 1)), samplers.equicorrelated(_EACH, 2, 0.9, rng)])
    linked = 0.4 * x[:, :1] + rng.standard_normal((_EACH, 1))
    return pd.DataFrame(np.hstack([x, linked, samplers.equicorrelated(_EACH, 2, 0.9, rng)]))


# The data, the hypothesis, and the one set at fault.
CASES = {
    "homogeneity: one pair's correlation 0 against 0.5, six columns": (
        _one_correlation,
        _HOMOGENEITY,
        "0:1",
    ),
    "homogeneity: one of four columns shifted in one of three groups, correlation 0.9": (
        _one_shift,
        _HOMOGENEITY,
        "2",
    ),
    "blocks: one link between two blocks of three, each with a pair at 0.9": (
        _one_link,
        edfcore.get_hypothesis("independence", blocks=[[0, 1, 2], [3, 4, 5]]),
        "0:3",
    ),
}
CELLS = [{"case": name, "samples": 300} for name in CASES]


def measure(case: str, samples: int) -> Row:
    draw, hypothesis, truth = CASES[case]
    rng, named = np.random.default_rng(crc32(case.encode())), []
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        for _ in range(samples):
            found = edfcore.diagnose(
                draw(rng), hypothesis, n_resamples=199, rng=rng, workers=1, progress=False
            )
            named.append(set(found["subset"].values[found["at_fault"].values]))
    return {
        "exactly": 100 * float(np.mean([sets == {truth} for sets in named])),
        "wrongly": 100 * float(np.mean([bool(sets - {truth}) for sets in named])),
    }


def summarize(table: pd.DataFrame) -> str:
    rows = [[row.case, f"{row.exactly:.0f}", f"{row.wrongly:.1f}"] for row in table.itertuples()]
    return markdown(["Data", "Exactly the right set", "Any other set"], rows)


STUDY = Study("differences", CELLS, measure, summarize)
