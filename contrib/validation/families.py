"""Whether `product`'s null samples follow the cdf that it uses, for SciPy's continuous families."""

from zlib import crc32

import numpy as np
import pandas as pd
from scipy import stats

import edfcore
from validation.study import Row, Study

LOC, SCALE = 7.5, 2.5
_DRAWS = 20_000
_LEVEL = 0.001  # of all the cells together
# These invert their cdf numerically, or integrate for it.
_FEWER_DRAWS = {
    "studentized_range": 100,
    **dict.fromkeys(["gausshyper", "ksone", "kstwo", "rel_breitwigner"], 1000),
    **dict.fromkeys(["levy_stable", "norminvgauss", "genhyperbolic", "geninvgauss"], 2000),
    **dict.fromkeys(["dpareto_lognorm", "exponnorm", "foldcauchy", "irwinhall"], 5000),
}
_USUAL_SHAPES = (1.7, 2.6, 0.8, 1.3)
# Where those are not valid, or where the family's code takes other branches.
_SHAPES = {
    "crystalball": ["1.7, 2.6", "0.5, 1.5"],
    "erlang": ["3"],
    "gamma": ["1.7", "0.3"],
    "genextreme": ["0.4", "0", "-0.4"],
    "genhyperbolic": ["0.5, 1.5, -0.5"],
    "geninvgauss": ["1.7, 2.6", "0.3, 0.2", "-1.5, 0.7"],
    "genpareto": ["0.4", "0", "-0.4"],
    "irwinhall": ["4"],
    "kappa4": ["0.3, 0.2", "0, 0.2", "-0.3, 0", "-0.3, -0.2"],
    "ksone": ["12"],
    "kstwo": ["12"],
    "levy_stable": [
        f"{alpha}, 0.6, parameterization='{form}'"
        for alpha in (0.7, 1, 1.5)
        for form in ("S0", "S1")
    ]
    + ["1, -0.6"],
    "loggamma": ["1.7", "0.05"],
    "norminvgauss": ["1.7, -0.8"],
    "pearson3": ["1.7", "0", "-1.7"],
    "skewcauchy": ["0.4"],
    "skewnorm": ["1.7", "-4"],
    "trapezoid": ["0.2, 0.7"],
    "trapz": ["0.2, 0.7"],
    "triang": ["0.3"],
    "truncnorm": ["-1, 2", "6, 9"],
    "truncweibull_min": ["1.7, 0.3, 2"],
    "tukeylambda": ["1.7", "0", "-0.4"],
    "vonmises": [],  # product refuses it, since its cdf leaves [0, 1]
    "vonmises_line": ["1.7", "80"],
    "wrapcauchy": ["0.4"],
}


def _shapes(name: str) -> list[str]:
    usual = ", ".join(map(str, _USUAL_SHAPES[: getattr(stats, name).numargs]))
    return _SHAPES.get(name, [usual])


CELLS: list[Row] = [
    {"family": name, "shapes": shapes, "draws": _FEWER_DRAWS.get(name, _DRAWS)}
    for name, family in sorted(vars(stats).items())
    if isinstance(family, stats.rv_continuous)
    for shapes in _shapes(name)
]


def measure(family: str, shapes: str, draws: int) -> Row:
    """Kolmogorov's test of the null samples' points. The CSV file keeps two decimals."""
    text = f"{family}({shapes}{', ' if shapes else ''}loc={LOC}, scale={SCALE})"
    product = edfcore.get_hypothesis("product", marginals=text)
    rng = np.random.default_rng(crc32(text.encode()))
    samples = product.simulate(np.zeros((draws // 2, 1)), 2, rng)
    found = stats.kstest(np.ravel(product.transform(samples)), "uniform")
    return {"gap": 100 * found.statistic, "minus_log10_p": -np.log10(max(found.pvalue, 1e-300))}


def failing(table: pd.DataFrame) -> pd.DataFrame:
    """The cells that fail after Bonferroni's correction."""
    return table[~(table["minus_log10_p"] < -np.log10(_LEVEL / len(table)))]


def summarize(table: pd.DataFrame) -> str:
    failed, full = failing(table), table[table["draws"] == _DRAWS]
    names = "".join(f"\n- `{row.family}({row.shapes})`" for row in failed.itertuples())
    return (
        f"{len(table) - len(failed)} of {len(table)} laws, from {table['family'].nunique()} "
        f"families, pass at a joint level of {_LEVEL:.1%}. Among the {len(full)} with {_DRAWS:,} "
        f"draws, the largest gap between their EDF and the cdf is {full['gap'].max():.1f}%."
        + (f" These fail:\n{names}" if names else "")
    )


STUDY = Study("families", CELLS, measure, summarize)
