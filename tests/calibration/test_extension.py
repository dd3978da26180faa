"""What a third party's calibrator can declare, and what a result records of it."""

import json

import attrs
import numpy as np
import pytest
import xarray as xr

import edfcore
from edfcore import Calibration
from edfcore.testing import check_calibrator

SOUND = np.random.default_rng(0).normal(size=(100, 2))
LINKED = SOUND @ np.array([[1.0, 1.0], [0.0, 0.3]])


class Delegating:
    name = "delegating"
    takes_min_pvalue = True

    def calibrate(self, statistics, null):
        return edfcore.get_calibrator("monte_carlo").calibrate(statistics, null)


@attrs.frozen
class Pilot:
    name = "pilot"
    takes_min_pvalue = True

    size: int = 19

    def calibrate(self, statistics, null):
        score = null.scorer(self.size)
        replicates = score(null.simulate(null.n_resamples))
        return null.refine(replicates.calibrate(score(statistics)), statistics, score, replicates)


class Tail:
    name = "tail"
    extrapolates = True

    def calibrate(self, statistics, null):
        table = null.table()
        found, scores = table.calibrate(statistics), table.scorer(statistics)
        beyond = np.maximum(scores.rule - table.null.rule.max(axis=0), 0)
        return attrs.evolve(found, pvalue=found.pvalue * np.exp(-np.minimum(beyond, 600) / 2))


class Lenient:
    name = "lenient"

    def calibrate(self, statistics, null):
        batch, subsets, _ = statistics.shape
        return Calibration(np.ones((batch, 3)), *np.ones((2, batch, subsets)))


def run(calibrator, function=edfcore.edf_test, **arguments):
    return function(LINKED, "independence", calibrator=calibrator, rng=0, **arguments)


def test_a_delegating_calibrator_reaches_min_pvalue_as_the_built_in_does():
    ours, theirs = (run(c, n_resamples=99, min_pvalue=1e-3) for c in ("monte_carlo", Delegating()))
    xr.testing.assert_equal(ours["pvalue"], theirs["pvalue"])
    assert theirs.edf.pvalue == theirs.attrs["min_pvalue"] == pytest.approx(1e-3)


def test_refine_extends_a_calibrators_own_replicates():
    assert run(Pilot(), n_resamples=99).edf.pvalue == pytest.approx(1e-2)
    assert run(Pilot(), n_resamples=99, min_pvalue=1e-3).edf.pvalue == pytest.approx(1e-3)


def test_the_promise_of_min_pvalue_does_not_pass_to_another_calibrate():
    class Replaced(Pilot):
        calibrate = Lenient.calibrate

    with pytest.raises(edfcore.InputError, match="declare takes_min_pvalue"):
        run(Replaced(), min_pvalue=1e-4)


def test_the_kit_fails_a_false_promise_of_min_pvalue():
    class Idle:
        name, takes_min_pvalue = "idle", True

        def calibrate(self, statistics, null):
            return null.table().calibrate(statistics)

    with pytest.raises(AssertionError, match=r"null\.refine"):
        check_calibrator(Idle(), n_samples=50)
    check_calibrator(Pilot(), n_samples=50)


def test_an_extrapolated_tail_is_shown_as_it_is():
    result = run(Tail(), n_resamples=199, min_pvalue=1e-6)
    summary = str(result.edf.summary())
    assert result.edf.pvalue < 1e-8
    assert f"p = {result.edf.pvalue:.3g}" in summary
    assert "199 resamples and an extrapolated tail" in summary


def test_the_kit_passes_an_extrapolated_tail_only_if_it_is_declared():
    check_calibrator(Tail(), n_samples=50)
    undeclared = type("Undeclared", (Tail,), {"extrapolates": False})
    with pytest.raises(AssertionError, match="declare extrapolates"):
        check_calibrator(undeclared(), n_samples=50)


def test_options_are_recorded_and_survive_a_join_and_a_file(tmp_path):
    results = [run(Pilot(size), n_resamples=19) for size in (19, 29)]
    xr.concat(results, "run").isel(run=1).edf.save(tmp_path / "second.nc")
    options = [json.loads(result.attrs["calibrator_options"]) for result in results]
    assert options == [{"size": 19}, {"size": 29}]
    assert "(size=29)" in str(edfcore.load(tmp_path / "second.nc").edf.summary())


def test_a_diagnosis_says_where_it_did_without_the_calibrator():
    found = run(Lenient(), edfcore.diagnose)
    assert found.edf.pvalue == 1 and found["at_fault"].any()
    assert found.attrs["alone_calibrator"] == "monte_carlo"
    assert "tested alone by monte_carlo" in " ".join(str(found.edf.summary()).split())


@pytest.mark.parametrize("calibrator", ["auto", "monte_carlo", "asymptotic"])
def test_a_diagnosis_of_columns_uses_each_built_in_calibrator(calibrator):
    assert "alone_calibrator" not in run(calibrator, edfcore.diagnose).attrs


def test_a_calibrator_that_simulates_by_the_hypothesis_gets_dependent_rows():
    drawn = []

    class Peeking(Lenient):
        def calibrate(self, statistics, null):
            drawn.append(null.hypothesis.simulate(null.observed, 1, np.random.default_rng(0))[0])
            return super().calibrate(statistics, null)

    clusters = np.arange(400) // 10
    rng = np.random.default_rng(0)
    x = rng.normal(size=(40, 1))[clusters] + 0.5 * rng.normal(size=(400, 1))
    edfcore.edf_test(x, "normality", rows=edfcore.Clusters(clusters), calibrator=Peeking(), rng=0)
    assert np.corrcoef(drawn[0][::2, 0], drawn[0][1::2, 0])[0, 1] > 0.5
