"""Statistics printed by the authors' R package, MuniCandS 0.2.0, for the Gentoo penguins."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import edfcore
from support import HYPOTHESES, quiet

REFERENCE = pd.read_csv(
    Path(__file__).parents[1] / "data/reference_statistics.csv", dtype={"subset": str}
)


@pytest.mark.parametrize("name", HYPOTHESES)
def test_statistics_match_the_r_package(name):
    penguins = edfcore.datasets.load_penguins()
    x = penguins[penguins["species"] == "Gentoo"].iloc[:, 2:6].dropna().to_numpy()
    u = (x - [40, 13, 200, 3900]) / [20, 5, 35, 2500]
    s = 2 * u - 1
    data = {"hypercube": u, "sphere": s / np.linalg.norm(s, axis=1)[:, None], "isotropy": s}
    variant = "municands" if name == "normality" else "published"
    with quiet():
        result = edfcore.edf_test(
            data.get(name, x), edfcore.get_hypothesis(name, variant=variant), n_resamples=9, rng=0
        )
    labels = [":".join(map(str, np.flatnonzero(row))) for row in result["members"].values]
    found = pd.Series(result["statistic"].values[:, 0], index=labels)
    expected = REFERENCE[REFERENCE["hypothesis"] == name].set_index("subset")["statistic"].dropna()
    if name == "independence":
        expected = expected[expected.index.str.contains(":")]
    # The R package integrates the polar map on a coarse grid, and gives NaN for some subsets.
    tolerance = 1e-2 if name in ("sphere", "isotropy", "ellipticity") else 1e-10
    assert len(expected) >= 3
    np.testing.assert_allclose(found[expected.index], expected, rtol=tolerance)
