"""The level study: true hypotheses, each tested through `edf_test` itself."""

import warnings
from collections.abc import Callable
from typing import Any
from zlib import crc32

import attrs
import numpy as np
import xarray as xr

import edfcore
from edfcore.study import samplers
from edfcore.transforms import random_directions

Rng = np.random.Generator
Draw = Callable[[int, int, Rng], np.ndarray]
TABLE_RESAMPLES = 4999  # a shared table's error is then well below the binomial error
OWN_RESAMPLES = 99  # the fewest at which 5% and 1% are both exact
LARGE_RESAMPLES = 39


def mixed_units(n: int, p: int, rng: Rng) -> np.ndarray:
    return samplers.equicorrelated(n, p, 0.6, rng) * 100.0 ** (np.arange(p) % 4) + 7


def t3(n: int, p: int, rng: Rng) -> np.ndarray:
    return samplers.student_t(n, p, 3, rng)


def cauchy(n: int, p: int, rng: Rng) -> np.ndarray:
    return samplers.student_t(n, p, 1, rng)


def ball(n: int, p: int, rng: Rng) -> np.ndarray:
    return random_directions(1, n, p, rng)[0] * rng.random((n, 1)) ** (1 / p)


def stretched(draw: Draw) -> Draw:
    return lambda n, p, rng: draw(n, p, rng) @ (np.eye(p) + 0.5 * np.eye(p, k=1)) + 3


def rounded_normal(n: int, p: int, rng: Rng) -> np.ndarray:
    return np.round(2 * (samplers.equicorrelated(n, p, 0.5, rng) + 0.1)) / 2


def binned_angles(n: int, p: int, rng: Rng) -> np.ndarray:
    angles = np.column_stack([np.degrees(np.arcsin(rng.uniform(-1, 1, n))), rng.uniform(0, 360, n)])
    return 15 * np.round(angles / 15)


def likert(n: int, p: int, rng: Rng) -> np.ndarray:
    return rng.choice(5, (n, p), p=[0.1, 0.15, 0.3, 0.3, 0.15]) + 1


@attrs.frozen
class Scenario:
    """Data for which a hypothesis holds. `table` says that one null table serves every sample."""

    hypothesis: str
    data: str
    draw: Draw
    options: dict[str, Any] = attrs.field(factory=dict)
    table: bool = True
    exact: bool = True

    @property
    def name(self) -> str:
        return f"{self.hypothesis}, {self.data}"


_RADII = {"t₃": t3, "Cauchy": cauchy, "ball": ball}
_ALL = [
    Scenario("hypercube", "uniform", lambda n, p, rng: rng.random((n, p))),
    Scenario(
        "hypercube",
        "rounded to 0.1",
        lambda n, p, rng: rng.random((n, p)).round(1),
        {"resolution": 0.1},
    ),
    Scenario("sphere", "uniform", lambda n, p, rng: random_directions(1, n, p, rng)[0]),
    Scenario("sphere", "15° bins", binned_angles, {"input": "degrees", "resolution": 15}),
    Scenario("normality", "mixed units", mixed_units),
    Scenario("normality", "rounded to ½ sd", rounded_normal, {"resolution": 0.5}),
    *(Scenario("isotropy", name, draw) for name, draw in _RADII.items()),
    Scenario("independence", "continuous", lambda n, p, rng: rng.exponential(size=(n, p))),
    Scenario("independence", "binary", lambda n, p, rng: rng.random((n, p)) < 0.4, table=False),
    Scenario("independence", "Likert", likert, table=False),
    Scenario("independence", "Poisson", lambda n, p, rng: rng.poisson(2, (n, p)), table=False),
    *(
        Scenario(
            "isotropy", f"{name}, centre estimated", draw, {"center": "estimate"}, False, False
        )
        for name, draw in _RADII.items()
    ),
    Scenario("ellipticity", "mixed units", mixed_units, table=False, exact=False),
    *(
        Scenario("ellipticity", name, stretched(draw), table=False, exact=False)
        for name, draw in _RADII.items()
    ),
]
SCENARIOS = {scenario.name: scenario for scenario in _ALL}
# With a null for each sample, the two largest cells cost more than the other seven together.
_AT_EVERY_SIZE = {
    "independence, Likert",
    "isotropy, Cauchy, centre estimated",
    "ellipticity, t₃",
    "ellipticity, ball",
}
SMALL = [
    (name, n, p)
    for name in SCENARIOS
    for n in (20, 50, 200)
    for p in ((2,) if "bins" in name else (2, 3, 6))
    if n * p < 600 or SCENARIOS[name].table or name in _AT_EVERY_SIZE
]
_LARGE = [
    "hypercube, uniform",
    "sphere, uniform",
    "normality, mixed units",
    "normality, rounded to ½ sd",
    "isotropy, t₃",
    "independence, continuous",
    "independence, Likert",
    "isotropy, t₃, centre estimated",
    "ellipticity, t₃",
]
# Just past the switch to a miniature, which comes later for wide data, and far beyond it.
LARGE = [(name, n, 3) for name in _LARGE for n in (501, 20_000)] + [
    (name, n, p)
    for name in ("normality, mixed units", "isotropy, t₃", "independence, continuous")
    for n, p in ((501, 6), (1001, 20))
]


def measure(name: str, n: int, p: int, n_samples: int) -> dict[str, Any]:
    """Rejections at 5% and at 1% by the three rules and by any adjusted p-value, and warnings."""
    scenario = SCENARIOS[name]
    hypothesis = edfcore.get_hypothesis(scenario.hypothesis, **scenario.options)
    rng = np.random.default_rng([crc32(name.encode()), n, p])
    settings: dict[str, Any] = {"rng": rng, "workers": 1, "progress": False}
    if scenario.table:
        resamples = TABLE_RESAMPLES if p < 20 else 1999
        settings["null"] = edfcore.simulate_null(
            hypothesis, n, p, n_resamples=resamples, **settings
        )
    else:
        settings["n_resamples"] = OWN_RESAMPLES if n <= 500 else LARGE_RESAMPLES
    # The samples of a batch share their random draws, so only those that need none go together.
    together = max(1, 10**5 // (n * p)) if scenario.table and not scenario.options else 1
    pvalues, warned = [], 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", edfcore.EdfWarning)
        for start in range(0, n_samples, together):
            count = min(together, n_samples - start)
            samples = np.stack([_varying(scenario, n, p, rng) for _ in range(count)])
            if together == 1:
                result = edfcore.edf_test(samples[0], hypothesis, **settings)
            else:
                batch = xr.DataArray(samples, dims=("sample", "row", "column"))
                result = edfcore.edf_test(
                    batch, hypothesis, sample_dim="row", feature_dim="column", **settings
                )
            smallest = result["adjusted_pvalue"].values.min(axis=-1).reshape(-1, 1)
            pvalues.append(np.hstack([result["pvalue"].values.reshape(-1, 3), smallest]))
            warned += np.count_nonzero(result["notes"].values)
    found = np.vstack(pvalues)
    if np.isnan(found).any():
        raise RuntimeError(f"A sample of {name} at n = {n}, p = {p} could not be tested.")
    return {
        "at_5": (100 * (found <= 0.05 + 1e-12).mean(axis=0)).tolist(),
        "at_1": (100 * (found <= 0.01 + 1e-12).mean(axis=0)).tolist(),
        "warned": 100 * warned / n_samples,
        "method": str(np.ravel(result["method"].values)[0]),
    }


def _varying(scenario: Scenario, n: int, p: int, rng: Rng) -> np.ndarray:
    """A sample with no constant column, which the test would refuse."""
    while True:
        sample = scenario.draw(n, p, rng).astype(float)
        if np.ptp(sample, axis=0).all():
            return sample
