"""Sequential Monte Carlo."""

import numpy as np
import pytest
from edfcore_sequential import Sequential

import edfcore
from edfcore.testing import parametrize_with_checks


# The kit draws 39 resamples, which only a small number of exceedances cuts short.
@parametrize_with_checks([Sequential(), Sequential(exceedances=3)], n_samples=300)
def test_it_conforms(check):
    check()


def run(data, **arguments):
    """The result, and the number of replicates that it took."""
    drawn = []

    def simulate(observed, rng):
        drawn.append(1)
        return rng.random(observed.shape)

    cube = edfcore.make_hypothesis(lambda sample: sample, simulate)
    return edfcore.edf_test(data, cube, calibrator="sequential", rng=0, **arguments), len(drawn)


def test_it_stops_early_on_a_good_fit():
    lattice = np.stack([np.arange(55) + 0.5, np.arange(55) * 34 % 55 + 0.5], axis=1) / 55
    result, drawn = run(lattice, n_resamples=9999, rows="independent")
    assert result.edf.pvalue > 0.9
    assert drawn == 199 + 40


def test_it_goes_to_the_end_on_a_bad_fit():
    result, drawn = run(np.random.default_rng(0).random((55, 2)) ** [4, 1])
    assert result.edf.pvalue == result.adjusted_pvalue[0] == result.subset_pvalue[0] == 1 / 1000
    assert drawn == 199 + 999


@pytest.mark.parametrize(
    ("exceeds", "most", "expected"),
    [
        ([0, 1, 0, 0, 1, 1], 9, 2 / 5),  # stopped at the fifth
        ([0, 0, 1, 0, 0, 0], 6, 2 / 7),  # ran out
        ([0, 0, 0, 0, 0, 0], 9, 2 / 8),  # undecided: the next two might exceed
        ([0, 0, 0, 0, 0, 0], 7, 2 / 8),  # undecided, with one draw left
    ],
)
def test_the_pvalue_is_besag_and_cliffords(exceeds, most, expected):
    found = Sequential(exceedances=2)._pvalues(np.array(exceeds, dtype=bool)[:, None], most)
    assert found.item() == pytest.approx(expected)


def test_a_large_sample_says_that_a_miniature_stood_in():
    data = np.random.default_rng(0).random((2000, 2))
    result = edfcore.edf_test(data, "hypercube", calibrator="sequential", rng=0)
    assert result.attrs["calibrator"] == "sequential_surrogate"


def test_a_bad_option_is_refused():
    with pytest.raises(edfcore.InputError, match="exceedances must be"):
        edfcore.get_calibrator("sequential", exceedances=0)
