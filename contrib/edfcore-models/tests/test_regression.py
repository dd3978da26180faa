"""The regression as a user meets it: the kit, the diagnosis, the command and the refusals."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from edfcore_models import Regression, _glm
from scipy.special import expit

import edfcore
from edfcore.testing import check_hypothesis

pytestmark = pytest.mark.filterwarnings("error")

COVARIATES = ["x", "site"]
POISSON = Regression(covariates=COVARIATES, family="poisson")
MIXED = Regression(
    covariates=COVARIATES,
    family=["gaussian", "poisson", "negative_binomial", "binomial"],
    trials="m",
)


def covariates(n, rng):
    frame = pd.DataFrame({"x": rng.normal(size=n), "site": rng.choice(["north", "south"], n)})
    return frame, np.exp(1 + 0.4 * frame["x"] + 0.3 * (frame["site"] == "north")).to_numpy()


def counts(n, rng):
    frame, mean = covariates(n, rng)
    return frame.assign(a=rng.poisson(mean), b=rng.poisson(mean))


def mixed(n, rng):
    frame, mean = covariates(n, rng)
    m = rng.integers(1, 9, n)
    return frame.assign(
        m=m,
        a=rng.normal(np.log(mean)),
        b=rng.poisson(mean),
        c=rng.negative_binomial(2, 2 / (2 + mean)),
        d=rng.binomial(m, expit(np.log(mean) - 1)),
    )


def named(frame, hypothesis):
    found = edfcore.diagnose(frame, hypothesis, n_resamples=99, rng=0)
    at_fault = found.sel(subset=found.at_fault)
    return dict(zip(at_fault.subset.values, at_fault.departure.values, strict=True))


def test_it_passes_the_kit():
    # These simulate whole tests, for most of a minute. The validation study measures the level.
    slow = ["level", "uniform", "restrict"]
    check_hypothesis(POISSON, counts, n=60, n_samples=50, skip=slow)


def test_each_response_has_its_own_family_and_words():
    rng = np.random.default_rng(0)
    frame = mixed(300, rng)
    frame["a"] += frame["x"] ** 2 / 2
    frame["d"] *= rng.random(300) < 0.7
    assert named(frame, MIXED) == {"a": "a wrong mean", "d": "excess zeros"}


def test_overdispersion_is_named_with_and_without_covariates():
    rng = np.random.default_rng(1)
    frame, mean = covariates(300, rng)
    frame = frame.assign(a=rng.poisson(mean), b=rng.negative_binomial(mean, 0.5))
    assert named(frame, POISSON) == {"b": "overdispersion"}
    assert named(frame[["b"]], "counts") == {"b": "overdispersion"}


def test_a_shared_part_is_named_as_a_pair():
    rng = np.random.default_rng(2)
    frame, mean = covariates(300, rng)
    a, b = rng.poisson(mean, (2, 300)) + rng.poisson(mean)
    assert [*named(frame.assign(a=a, b=b), POISSON).values()] == ["positively correlated residuals"]


def test_single_trials_show_a_wrong_mean():
    rng = np.random.default_rng(3)
    frame, _ = covariates(300, rng)
    frame["a"] = rng.binomial(1, expit(frame["x"] ** 2 - 1))
    binary = Regression(covariates=COVARIATES, family="binomial")
    assert named(frame, binary) == {"a": "a wrong mean"}


def test_threads_and_the_order_of_the_rows_change_nothing():
    frame = mixed(80, np.random.default_rng(4))
    one = edfcore.edf_test(frame, MIXED, n_resamples=39, rng=0, workers=1)
    two = edfcore.edf_test(frame, MIXED, n_resamples=39, rng=0, workers=2)
    assert one["pvalue"].equals(two["pvalue"])
    backwards = edfcore.edf_test(frame[::-1], MIXED, n_resamples=1, rng=0)
    np.testing.assert_allclose(backwards["statistic"], one["statistic"], rtol=1e-5)


def test_the_command(tmp_path):
    counts(80, np.random.default_rng(5)).to_csv(tmp_path / "counts.csv", index=False)
    options = ["--option=covariates=x,site", "--option=family=poisson", "--resamples=19"]
    command = [sys.executable, "-m", "edfcore", "test", "regression", "counts.csv", *options]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=False)
    assert "Poisson regression on x, site" in " ".join(done.stdout.split()), done.stderr


@pytest.mark.parametrize(
    ("options", "change", "message"),
    [
        ({}, lambda f: f.assign(a=f.a - 1), "Counts are whole numbers.*column 'a'"),
        ({}, lambda f: f.assign(b=f.b / 2), "Counts are whole numbers.*column 'b'"),
        ({}, lambda f: f.assign(a=f.a * 10**10), "too large"),
        ({}, lambda f: f[:7], "3 coefficients, which need at least 8 rows; there are 7"),
        ({}, lambda f: f.assign(b=f.b * (f.site == "north")), "column 'b' .*separation"),
        ({}, lambda f: f.assign(b=2 + (f.site == "north")), "determine column 'b' exactly"),
        ({"family": "gaussian"}, lambda f: f.assign(a=3 * f.x), "determine column 'a' exactly"),
        ({"family": "binomial"}, lambda f: f.assign(a=1 * (f.x > 0)), "column 'a' .*separation"),
        ({"family": "binomial"}, None, "more successes than trials.*Pass trials"),
        ({"family": "binomial", "trials": "x"}, None, "Trials are whole numbers.*'x'"),
        ({"family": "binomial", "trials": 0}, None, "trials must be a whole number"),
        ({"trials": 5}, None, "trials is for binomial"),
        ({"family": ["poisson"] * 3}, None, "family has 3 values.*'a' and 'b'"),
        ({"family": "gamma"}, None, "Unknown family 'gamma'"),
        ({"covariates": []}, None, "at least one column"),
        ({"covariates": "z"}, None, "'z'"),
    ],
)
def test_bad_input_is_refused(options, change, message):
    frame = counts(60, np.random.default_rng(6))
    options = {"covariates": COVARIATES, "family": "poisson"} | options
    with pytest.raises(edfcore.InputError, match=message):
        edfcore.edf_test(change(frame) if change else frame, Regression(**options))


def test_a_fit_that_does_not_converge_is_refused(monkeypatch):
    monkeypatch.setattr(_glm, "_MOST_STEPS", 1)
    with pytest.raises(edfcore.FitError, match="column 'a' does not converge"):
        edfcore.edf_test(counts(60, np.random.default_rng(7)), POISSON)
