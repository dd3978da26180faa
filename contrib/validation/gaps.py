"""The level and the blame of pairwise tests on tables with gaps."""

import warnings
from collections.abc import Callable
from zlib import crc32

import attrs
import numpy as np
import pandas as pd
from scipy.special import ndtr

import edfcore
from edfcore.study import samplers
from validation import level
from validation.level import Rng
from validation.study import Row, Study, markdown

Blank = Callable[[pd.DataFrame, Rng], pd.DataFrame]

_SAME = edfcore.get_hypothesis("homogeneity", groups="new")


@attrs.frozen
class Scenario:
    """`draw(rng, faulty)` gives data that obeys the hypothesis, or breaks it in the set `fault`."""

    hypothesis: object
    draw: Callable[[Rng, bool], pd.DataFrame]
    fault: str = "0"
    resamples: int = 99
    samples: int = 1000
    has_level: bool = True


def _at_random(share: float) -> Blank:
    return lambda frame, rng: frame.mask(rng.random(frame.shape) < share)


def _together(frame: pd.DataFrame, rng: Rng) -> pd.DataFrame:
    """A third of the rows lack most of their values."""
    return frame.mask((rng.random((len(frame), 1)) < 1 / 3) & (rng.random(frame.shape) < 0.8))


def _untidy(x: np.ndarray) -> pd.DataFrame:
    """A number, a five-point scale, a flag, and a category with a rare level."""
    kind = np.array(list("abcd"))[np.digitize(x[:, 3], [-1.9, -0.6, 0.5])]
    scale = np.digitize(x[:, 1], [-1.3, -0.7, 0.1, 1.0])
    return pd.DataFrame({0: x[:, 0], 1: scale, 2: 1.0 * (x[:, 2] > 0.8), 3: kind})


def _groups(
    blank: Blank,
    sizes: tuple[int, int] = (60, 60),
    columns: Callable[[np.ndarray], pd.DataFrame] = pd.DataFrame,
    shift: float = 1.5,
    width: int = 4,
) -> Callable[[Rng, bool], pd.DataFrame]:
    def draw(rng: Rng, faulty: bool) -> pd.DataFrame:
        x, new = samplers.equicorrelated(sum(sizes), width, 0.6, rng), np.repeat([0, 1], sizes)
        x[:, 0] += faulty * shift * new
        return blank(columns(x), rng).assign(new=new)

    return draw


def _gaps_follow_a_column(rng: Rng, faulty: bool) -> pd.DataFrame:
    """Column 0 is missing where column 1 is high: in both tables, or as a fault in one."""
    frame = _groups(lambda frame, _: frame)(rng, False)
    frame[0] = frame[0].mask((frame[1] > 0.3) & (frame["new"] >= faulty))
    return frame


def _linked(
    blank: Blank, columns: Callable[[np.ndarray], pd.DataFrame], within: float = 0.0
) -> Callable[[Rng, bool], pd.DataFrame]:
    """Columns 0 and 1 are linked as a fault, and 2 and 3 as a block."""

    def draw(rng: Rng, faulty: bool) -> pd.DataFrame:
        pairs = [samplers.equicorrelated(120, 2, r, rng) for r in (0.7 * faulty, within)]
        return blank(columns(np.hstack(pairs)), rng)

    return draw


def _uniform(blank: Blank, correlation: float = 0.0) -> Callable[[Rng, bool], pd.DataFrame]:
    def draw(rng: Rng, faulty: bool) -> pd.DataFrame:
        x = samplers.equicorrelated(100, 3, correlation, rng) + np.array([faulty, 0, 0])
        return blank(pd.DataFrame(ndtr(x)), rng)

    return draw


def _margins(rng: Rng, faulty: bool) -> pd.DataFrame:
    x = rng.standard_normal((100, 3))
    x[:, 0] = np.exp(x[:, 0]) if faulty else x[:, 0]
    return _together(pd.DataFrame(x).round({2: 0}), rng)


_LONG = (20_000, 20)
SCENARIOS = {
    "homogeneity, 5% gaps": Scenario(_SAME, _groups(_at_random(0.05))),
    "homogeneity, 50% gaps": Scenario(_SAME, _groups(_at_random(0.5))),
    "homogeneity, untidy columns, gaps together": Scenario(
        _SAME, _groups(_together, (90, 30), _untidy)
    ),
    "homogeneity, gaps that follow another column": Scenario(_SAME, _gaps_follow_a_column),
    "homogeneity, untidy columns, 20% gaps, 20 rows against 20,000": Scenario(
        _SAME, _groups(_at_random(0.2), _LONG, _untidy)
    ),
    "independence, 50% gaps": Scenario(
        "independence", _linked(_at_random(0.5), pd.DataFrame), "0:1"
    ),
    "independence, untidy columns, gaps together": Scenario(
        "independence", _linked(_together, _untidy), "0:1"
    ),
    "blocks, untidy columns, gaps together": Scenario(
        edfcore.get_hypothesis("independence", blocks=[[0], [1], [2, 3]]),
        _linked(_together, _untidy, 0.9),
        "0:1",
    ),
    "hypercube, gaps together": Scenario("hypercube", _uniform(_together)),
    "uniform margins, correlation 0.9, 30% gaps": Scenario(
        edfcore.get_hypothesis("hypercube", dependence="any"), _uniform(_at_random(0.3), 0.9)
    ),
    "product of two fitted normal laws and a tied column, gaps together": Scenario(
        edfcore.get_hypothesis("product", marginals=["norm", "norm", None]), _margins
    ),
    "homogeneity, 2,000 × 20, 20% gaps, one column shifted by 0.4": Scenario(
        _SAME,
        _groups(_at_random(0.2), (1000, 1000), shift=0.4, width=20),
        resamples=199,
        samples=100,
        has_level=False,
    ),
}
CELLS = [{"scenario": name, "samples": case.samples} for name, case in SCENARIOS.items()]


def measure(scenario: str, samples: int) -> Row:
    """Percent of sound samples rejected, and of faulty ones with a wrong set or just the right."""
    case, rng = SCENARIOS[scenario], np.random.default_rng(crc32(scenario.encode()))
    settings = {"nan_policy": "pairwise", "rows": "independent", "rng": rng, "workers": 1}
    rejected, named = [], []
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        for _ in range(samples):
            if case.has_level:
                sound = edfcore.edf_test(
                    case.draw(rng, False), case.hypothesis, n_resamples=39, **settings
                )
                rejected.append(sound.edf.pvalue <= 0.05 + 1e-12)
            found = edfcore.diagnose(
                case.draw(rng, True), case.hypothesis, n_resamples=case.resamples, **settings
            )
            named.append(found["subset"].values[found["at_fault"].values].tolist())
    fault = set(case.fault.split(":"))
    wrong = [any(not fault <= set(each.split(":")) for each in sets) for sets in named]
    return {
        "level": 100 * float(np.mean(rejected)) if rejected else float("nan"),
        "wrongly": 100 * float(np.mean(wrong)),
        "exactly": 100 * float(np.mean([sets == [case.fault] for sets in named])),
    }


def summarize(table: pd.DataFrame) -> str:
    low, high = level.binomial_range(table["samples"])
    outside = (table["level"] < low) | (table["level"] > high) | (table["wrongly"] > high)
    rows = [
        [
            row.scenario + " (out of range)" * out,
            "–" if np.isnan(row.level) else f"{row.level:.1f}",
            f"{row.wrongly:.1f}",
            f"{row.exactly:.0f}",
        ]
        for row, out in zip(table.itertuples(), outside, strict=True)
    ]
    return markdown(
        ["Test, data", "Level", "A sound set is named", "Just the fault is named"], rows
    )


STUDY = Study("gaps", CELLS, measure, summarize)
