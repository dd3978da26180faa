"""What the tutorial says of the penguins, by other routes than edfcore's."""

from itertools import combinations

import numpy as np
from scipy import signal, stats

from edfcore.datasets import load_penguins

PENGUINS = load_penguins()
PENGUINS.columns = ["species", "island", "bill", "depth", "flipper", "mass", "sex", "year"]
MEASURED = PENGUINS[["bill", "depth", "flipper", "mass"]].dropna()


def test_all_four_columns_fail_alone():
    assert stats.shapiro(MEASURED, axis=0).pvalue.max() < 1e-4


def test_the_kinds_of_departure():
    density = stats.gaussian_kde(MEASURED["flipper"])(np.arange(170, 235))
    assert len(signal.find_peaks(density)[0]) == 2
    assert (MEASURED["flipper"] > 205).groupby(PENGUINS["species"]).mean().round().tolist() == [
        0,
        0,
        1,
    ]
    assert stats.skewtest(MEASURED["mass"], alternative="greater").pvalue < 0.001
    assert stats.kurtosistest(MEASURED[["bill", "depth"]], alternative="less").pvalue.max() < 0.001


def test_one_chinstrap_has_a_long_bill_and_a_short_flipper():
    birds = MEASURED.groupby(PENGUINS["species"]).get_group("Chinstrap")
    assert birds["bill"].idxmax() == 293
    assert birds["flipper"].rank()[293] <= 3
    line = stats.linregress(birds["flipper"], birds["bill"])
    residuals = birds["bill"] - line.slope * birds["flipper"]
    assert stats.shapiro(residuals).pvalue < 0.05 < stats.shapiro(residuals.drop(293)).pvalue


def test_every_pair_is_dependent_and_flipper_and_mass_most():
    tests = {pair: stats.spearmanr(MEASURED[list(pair)]) for pair in combinations(MEASURED, 2)}
    assert max(test.pvalue for test in tests.values()) < 0.001
    assert max(tests, key=lambda pair: abs(tests[pair].statistic)) == ("flipper", "mass")
    shallow = MEASURED[MEASURED["depth"] < 15.5]
    assert (shallow["flipper"] > 200).all()
    assert (PENGUINS["species"][shallow.index] == "Gentoo").all()
