"""The `regression` of edfcore-models: its level, diagnosis, and power beside classical tests."""

import warnings
from collections.abc import Callable
from zlib import crc32

import numpy as np
import pandas as pd
from scipy import special, stats

import edfcore
from validation import level
from validation.study import Row, Study, markdown

Rng = np.random.Generator
Draw = Callable[[np.ndarray, np.ndarray, Rng], np.ndarray]  # from the linear predictor, and x
TRIALS = 8

FAMILIES: dict[str, Draw] = {
    "gaussian": lambda eta, x, rng: rng.normal(eta),
    "poisson": lambda eta, x, rng: rng.poisson(np.exp(eta)),
    "negative_binomial": lambda eta, x, rng: rng.negative_binomial(2, 2 / (2 + np.exp(eta))),
    "binomial": lambda eta, x, rng: rng.binomial(TRIALS, special.expit(eta - 1)),
}


def _spread(ratio: float) -> Draw:
    return lambda eta, x, rng: rng.negative_binomial(np.exp(eta) / (ratio - 1), 1 / ratio)


def _zeros(family: str, share: float) -> Draw:
    return lambda eta, x, rng: FAMILIES[family](eta, x, rng) * (rng.random(len(x)) >= share)


def _bent(family: str, bend: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Draw:
    return lambda eta, x, rng: FAMILIES[family](eta + bend(eta, x), x, rng)


def _beta_binomial(eta: np.ndarray, x: np.ndarray, rng: Rng) -> np.ndarray:
    chance = special.expit(eta - 1)
    return rng.binomial(TRIALS, rng.beta(25 * chance, 25 * (1 - chance)))


# The first of three Poisson responses, and the words that it should get.
FAULTS: dict[str, tuple[Draw, str]] = {
    "variance twice the mean": (_spread(2), "overdispersion"),
    "15% extra zeros": (_zeros("poisson", 0.15), "excess zeros"),
}
# The family that is tested, the response, and the classical test that is made for it.
ALTERNATIVES: dict[str, tuple[str, Draw, str]] = {
    "variance 1.25 times the mean": ("poisson", _spread(1.25), "Pearson"),
    "negative binomial, size 12": (
        "poisson",
        lambda eta, x, rng: rng.negative_binomial(12, 12 / (12 + np.exp(eta))),
        "Dean",
    ),
    "5% extra zeros": ("poisson", _zeros("poisson", 0.05), "van den Broek"),
    "bent along the predictor": (
        "poisson",
        _bent("poisson", lambda eta, x: 0.45 * (eta - 1) ** 2),
        "RESET",
    ),
    "bent along the weaker covariate": (
        "poisson",
        _bent("poisson", lambda _, x: x**2 / 14),
        "RESET",
    ),
    "beta-binomial": ("binomial", _beta_binomial, "Pearson"),
    "bent mean": ("gaussian", _bent("gaussian", lambda eta, x: 0.8 * (eta - 1) ** 2), "RESET"),
    "spread grows with a covariate": (
        "gaussian",
        lambda eta, x, rng: rng.normal(eta, np.exp(x / 7)),
        "Breusch–Pagan",
    ),
}


def _cell(part: str, family: str, scenario: str, n: int, samples: int, resamples: int) -> Row:
    return dict(locals())


CELLS: list[Row] = [
    *(_cell("level", f, kind, 100, 500, 19) for f in FAMILIES for kind in ("numeric", "text")),
    *(_cell("diagnosis", "poisson", name, 300, 100, 99) for name in FAULTS),
    *(_cell("power", each[0], name, 300, 100, 39) for name, each in ALTERNATIVES.items()),
]


def covariates_of(kind: str, n: int, rng: Rng) -> tuple[pd.DataFrame, np.ndarray]:
    """Two covariates, and a linear predictor around 1."""
    if kind == "text":
        site, arm = rng.choice(4, n, p=[0.35, 0.25, 0.2, 0.2]), rng.integers(2, size=n)
        frame = pd.DataFrame({"w": np.array(list("abcd"))[site], "x": np.array(["u", "v"])[arm]})
        return frame, np.array([0.4, 0.8, 1.1, 1.4])[site] + 0.3 * arm
    w, x = rng.normal(size=(2, n))
    return pd.DataFrame({"w": w, "x": x}), 1 + 0.4 * w + 0.15 * x


def classical(test: str, family: str, y: np.ndarray, covariates: pd.DataFrame) -> float:
    """The p-value from the usual large-sample law. The first three look for an excess alone."""
    import statsmodels.api as sm
    from statsmodels.stats import diagnostic

    design = sm.add_constant(covariates.to_numpy())
    if family == "gaussian":
        fit = sm.OLS(y, design).fit()
        if test == "RESET":
            return float(diagnostic.linear_reset(fit, power=3, use_f=True).pvalue)
        return float(diagnostic.het_breuschpagan(fit.resid, design)[1])
    if family == "binomial":
        fit = sm.GLM(np.column_stack([y, TRIALS - y]), design, sm.families.Binomial()).fit()
    else:
        fit = sm.GLM(y, design, sm.families.Poisson()).fit()
    mean = fit.predict()
    if test == "Pearson":
        return float(stats.chi2.sf(fit.pearson_chi2, fit.df_resid))
    if test == "Dean":
        return float(stats.norm.sf(((y - mean) ** 2 - y).sum() / np.sqrt(2 * mean @ mean)))
    if test == "van den Broek":
        score = ((y == 0) * np.exp(mean) - 1).sum()
        return float(stats.norm.sf(score / np.sqrt((np.expm1(mean) - mean).sum())))
    powers = np.log(mean)[:, None] ** [2, 3]
    return float(np.ravel(fit.score_test(exog_extra=powers)[1])[0])


def measure(part: str, family: str, scenario: str, n: int, samples: int, resamples: int) -> Row:
    """Percent rejected at 5%, or named and described rightly."""
    from edfcore_models import Regression  # which need not be installed

    rng = np.random.default_rng(crc32(f"{part} {family} {scenario}".encode()))
    trials = TRIALS if family == "binomial" else 1
    hypothesis = Regression(covariates=["w", "x"], family=family, trials=trials)
    settings = {"n_resamples": resamples, "rng": rng, "workers": 1, "progress": False}
    null = FAMILIES[family]

    def one() -> dict[str, bool]:
        covariates, eta = covariates_of(scenario if part == "level" else "numeric", n, rng)
        x = covariates["x"].to_numpy()
        if part == "level":
            frame = covariates.assign(a=null(eta, x, rng), b=null(1.5 - eta, x, rng))
            pvalues = edfcore.edf_test(frame, hypothesis, **settings)["pvalue"].values
            return dict(zip(level.AT_5.values(), pvalues <= 0.05 + 1e-12, strict=True))
        if part == "diagnosis":
            draw, kind = FAULTS[scenario]
            sound = {"b": null(eta, x, rng), "c": null(1.5 - eta, x, rng)}
            frame = covariates.assign(a=draw(eta, x, rng), **sound)
            found = edfcore.diagnose(frame, hypothesis, **settings)
            return {
                "named": found.subset[found.at_fault].values.tolist() == ["a"],
                "kind": found["departure"].sel(subset="a").item() == kind,
            }
        _, draw, test = ALTERNATIVES[scenario]
        y = draw(eta, x, rng)
        result = edfcore.edf_test(covariates.assign(a=y), hypothesis, **settings)
        return {
            "power": result.edf.pvalue <= 0.05 + 1e-12,
            "classical": classical(test, family, y, covariates) <= 0.05,
            "classical_level": classical(test, family, null(eta, x, rng), covariates) <= 0.05,
        }

    with warnings.catch_warnings(action="ignore", category=edfcore.EdfWarning):
        return (100 * pd.DataFrame([one() for _ in range(samples)]).mean()).to_dict()


def summarize(table: pd.DataFrame) -> str:
    levels, faults, powers = (table[table["part"] == p] for p in ("level", "diagnosis", "power"))
    labelled = levels.assign(scenario=levels["family"] + ", " + levels["scenario"])
    low, high = (np.full(len(levels), bound) for bound in level.APPROXIMATE_RANGE)
    headlines = [
        [f"`{family}`", *(f"{rate:.1f}" for rate in cells["adaptive_at_5"])]
        for family, cells in levels.groupby("family", sort=False)
    ]
    named = [[row.scenario, f"{row.named:.0f}", f"{row.kind:.0f}"] for row in faults.itertuples()]
    compared = [
        [
            f"`{row.family}`",
            row.scenario,
            f"{row.power:.0f}",
            f"{ALTERNATIVES[row.scenario][2]}: {row.classical:.0f}",
            f"{row.classical_level:.1f}",
        ]
        for row in powers.itertuples()
    ]
    losses = (powers["classical"] - powers["power"]).loc[lambda gaps: gaps > 0]
    return "\n\n".join(
        [
            level.verdict(labelled, low, high),
            markdown(["Headline's level", "Numeric covariates", "Text covariates"], headlines),
            markdown(["One of three responses has", "It alone is named", "Right kind"], named),
            f"The classical test is ahead in {len(losses)} of {len(powers)} cells, by "
            f"{losses.min():.0f} to {losses.max():.0f} points.",
            markdown(["Family", "Data", "Power", "Classical test", "Its level"], compared),
        ]
    )


STUDY = Study("regression", CELLS, measure, summarize)
