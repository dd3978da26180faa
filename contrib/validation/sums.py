"""Long tables, whose null comes from sums: the level far into the tail, and the power."""

import warnings
from collections.abc import Callable
from zlib import crc32

import attrs
import numpy as np
import pandas as pd
from scipy.stats import binom

import edfcore
from edfcore.study import samplers
from validation.level import Rng
from validation.study import Row, Study, markdown

LEVELS = {"at_5": 0.05, "at_01": 0.001}
_SAME = edfcore.get_hypothesis("homogeneity", groups="new")
_BLOCKS = edfcore.get_hypothesis("independence", blocks=[["x", "scale"], ["kind"]])
_FEW = {"n_resamples": 99, "min_pvalue": 0.001}
_RESAMPLES_FOR_POWER = 59


@attrs.frozen
class Scenario:
    """`draw(rng, size)` obeys the hypothesis if the size is 0, in the whole or in one `subset`."""

    hypothesis: object
    draw: Callable[[Rng, float], pd.DataFrame]
    settings: dict[str, object] = attrs.field(factory=lambda: _FEW)
    subset: str = ""


def _untidy(z: np.ndarray) -> pd.DataFrame:
    """A number, a five-point scale, and a category whose two rarest levels have a few rows."""
    kind = np.array(list("abcde"))[np.digitize(z[:, 2], [-3.2, -2.6, -0.6, 0.5])]
    scale = np.digitize(z[:, 1], [-1.3, -0.7, 0.1, 1.0])
    return pd.DataFrame({"x": z[:, 0], "scale": scale, "kind": kind})


def _columns(n: int, within: float = 0.0, gaps: float = 0.0) -> Callable[..., pd.DataFrame]:
    def draw(rng: Rng, size: float) -> pd.DataFrame:
        z = np.c_[samplers.equicorrelated(n, 2, within, rng), rng.normal(size=n)]
        z[:, 2] += size * z[:, 0] / n**0.5
        frame = _untidy(z)
        return frame.assign(scale=frame["scale"].mask(rng.random(n) < gaps))

    return draw


def _mostly_zeros(rng: Rng, size: float) -> pd.DataFrame:
    z = rng.normal(size=(1000, 3))
    z[:, 1] += size * z[:, 0] / 1000**0.5
    return pd.DataFrame({"x": z[:, 0], "zeros": np.maximum(z[:, 1], 1.65), "flag": z[:, 2] > 2.3})


def _groups(old: int, new: int, changed: str = "x") -> Callable[[Rng, float], pd.DataFrame]:
    def draw(rng: Rng, size: float) -> pd.DataFrame:
        z, step = samplers.equicorrelated(old + new, 3, 0.5, rng), size * (1 / old + 1 / new) ** 0.5
        if changed == "pair":
            z[old:, 1] = (z[old:, 1] + step * z[old:, 0]) / np.sqrt(1 + step + step**2)
        else:
            z[old:, 0] += step
        frame = _untidy(z).assign(new=np.repeat([0, 1], [old, new]))
        if changed == "margin":
            frame.loc[old:, "x"] = np.exp(frame.loc[old:, "x"])
        return frame

    return draw


SCENARIOS = {
    "independence, rare levels and gaps, 6,500 rows": Scenario(
        "independence", _columns(6500, gaps=0.1), settings={}
    ),
    "independence, 95% zeros and a rare flag, 1,000 rows": Scenario("independence", _mostly_zeros),
    "blocks, ties and rare levels, 1,000 rows": Scenario(_BLOCKS, _columns(1000, within=0.8)),
    "homogeneity, rare levels, 5,000 and 100 rows": Scenario(_SAME, _groups(5000, 100)),
    "homogeneity, the pair of a changed margin, 3,500 and 1,600 rows": Scenario(
        _SAME, _groups(3500, 1600, "margin"), {"n_resamples": 99}, "x:scale"
    ),
    "homogeneity, a shift, 2,600 rows each": Scenario(_SAME, _groups(2600, 2600)),
    "homogeneity, a changed correlation, 2,600 rows each": Scenario(
        _SAME, _groups(2600, 2600, "pair")
    ),
}
_NAMES = list(SCENARIOS)
_POWER = {_NAMES[1]: 6, _NAMES[2]: 3, _NAMES[3]: 2.5, _NAMES[5]: 2.5, _NAMES[6]: 5}  # the sizes
CELLS: list[Row] = [
    *({"part": "level", "scenario": name, "samples": 3000} for name in _NAMES[:4]),
    {"part": "level", "scenario": _NAMES[4], "samples": 1000},
    *({"part": "power", "scenario": name, "samples": 300} for name in _POWER),
]


def _pvalue(scenario: Scenario, frame: pd.DataFrame, rng: Rng, **settings: object) -> float:
    usual = {"nan_policy": "pairwise", "rows": "independent", "workers": 1, "progress": False}
    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        result = edfcore.edf_test(frame, scenario.hypothesis, rng=rng, **usual, **settings)
    if scenario.subset:
        return float(result["subset_pvalue"].sel(subset=scenario.subset))
    return float(result.edf.pvalue)


def measure(part: str, scenario: str, samples: int) -> Row:
    """The samples rejected at each level, or for power by sums and by rows at 5%."""
    own, rng = SCENARIOS[scenario], np.random.default_rng(crc32(f"{part} {scenario}".encode()))
    if part == "level":
        found = np.array(
            [_pvalue(own, own.draw(rng, 0), rng, **own.settings) for _ in range(samples)]
        )
        return {name: int(np.sum(found <= level + 1e-12)) for name, level in LEVELS.items()}
    counts = dict.fromkeys(("auto", "monte_carlo"), 0)
    for _ in range(samples):
        frame = own.draw(rng, _POWER[scenario])
        for name in counts:
            pvalue = _pvalue(own, frame, rng, calibrator=name, n_resamples=_RESAMPLES_FOR_POWER)
            counts[name] += pvalue <= 0.05 + 1e-12
    return dict(counts)


def _rate(count: float, samples: int, level: float) -> str:
    low, high = binom.ppf([0.0005, 0.9995], samples, level)
    return f"{100 * count / samples:.2g}" + ("" if low <= count <= high else " (out of range)")


def summarize(table: pd.DataFrame) -> str:
    level, power = (table[table["part"] == part] for part in ("level", "power"))
    whole = level[[not SCENARIOS[name].subset for name in level["scenario"]]]
    together = {"scenario": "the headlines together", **whole[["samples", *LEVELS]].sum()}
    levels = [
        [
            cell["scenario"],
            f"{int(cell['samples']):,}",
            _rate(cell["at_5"], cell["samples"], 0.05),
            "" if cell["scenario"] == _NAMES[4] else _rate(cell["at_01"], cell["samples"], 0.001),
        ]
        for cell in [*level.to_dict("records"), together]
    ]
    powers = [
        [
            cell["scenario"],
            *(f"{100 * cell[by] / cell['samples']:.0f}" for by in ("auto", "monte_carlo")),
        ]
        for cell in power.to_dict("records")
    ]
    return "\n\n".join(
        [
            markdown(["True hypothesis", "Samples", "Level at 5%", "At 0.1%"], levels),
            markdown(["Power", "From sums", "Permuting rows"], powers),
        ]
    )


STUDY = Study("sums", CELLS, measure, summarize)
