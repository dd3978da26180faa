"""Groups that were stored at different precisions before they were joined."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
from edfcore import EdfWarning
from reading import outcome, run

SAME = edfcore.get_hypothesis("homogeneity", groups="t")
RNG = np.random.default_rng(0)
TENTHS, THIRDS = RNG.choice([0.1, 0.2, 0.3], 200), RNG.choice([1, 2, 4, 50], 200) / 3


def joined(*groups):
    return pd.concat(
        [pd.DataFrame({"v": v, "t": t}) for t, v in enumerate(groups)], ignore_index=True
    )


def through(form, values):
    return np.array([float(form % x) for x in values])


COPIES = {
    "single": (TENTHS, TENTHS.astype("f4")),
    "large singles": (1.7e9 + 1e4 * THIRDS, (1.7e9 + 1e4 * THIRDS).astype("f4")),
    "whole singles": (
        2**25 + 33 * np.round(10 * TENTHS),
        (2**25 + 33 * np.round(10 * TENTHS)).astype("f4"),
    ),
    "singles as text": (THIRDS, THIRDS.astype("f4").astype(str).astype(float)),
    "singles and their text": (THIRDS.astype("f4"), THIRDS.astype("f4").astype(str).astype(float)),
    "6 digits": (THIRDS, through("%.6g", THIRDS)),
    "6 decimals": (THIRDS, through("%.6f", THIRDS)),
    "15 digits": (THIRDS, through("%.15g", THIRDS)),
    "arithmetic": (TENTHS, np.round(10 * TENTHS) * 0.1),
    "three": (THIRDS, THIRDS.astype("f4"), through("%.6g", THIRDS)),
}


@pytest.mark.parametrize("name", COPIES)
def test_a_copy_is_no_different(name):
    groups = COPIES[name]
    with pytest.warns(EdfWarning, match="'v' is stored more coarsely"):
        found = edfcore.diagnose(joined(*groups), SAME, n_resamples=99, rng=0)
    assert outcome(found) == outcome(run(joined(*[groups[0]] * len(groups)), SAME, n_resamples=99))
    assert "coarser precision" in found["notes"].item()
    assert not found["at_fault"].any()


def test_every_sample_of_a_batch_is_compared_so():
    values = np.stack([np.r_[TENTHS, TENTHS], np.r_[TENTHS, TENTHS.astype("f4")]])
    grid = xr.Dataset({"v": (("cell", "row"), values)}, {"t": ("row", np.arange(400) // 200)})
    found = run(grid.chunk(cell=1), SAME, sample_dim="row").compute()
    assert found.edf.pvalue.values.tolist() == [1, 1]
    assert ["coarser" in note for note in found["notes"].values] == [False, True]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (TENTHS.astype("f4"), TENTHS + 1e-3),
        (1e6 + np.round(TENTHS * 10) * 100, 1e6 + np.round(TENTHS * 10) * 100 + 1),
        (np.round(TENTHS * 10), np.round(TENTHS * 10) + RNG.uniform(0, 0.2, 200)),
    ],
    ids=range(3),
)
def test_a_small_true_change_is_still_found(old, new):
    assert run(joined(old, new), SAME).edf.pvalue == 0.05


def test_values_that_nearly_agree_for_no_known_cause_are_warned_of():
    unpacked = np.round(TENTHS / 1.3e-5) * 1.3e-5
    with pytest.warns(EdfWarning, match="nearly the same, such as 0.0999.*round the column"):
        assert run(joined(TENTHS, unpacked), SAME).edf.pvalue == 0.05


@pytest.mark.parametrize("decimals", [0, 2, 4, 6, 7, 8, 17])
@pytest.mark.parametrize("scale", [1e-3, 1, 1e4])
def test_groups_of_one_precision_are_left_alone(decimals, scale):
    rng = np.random.default_rng(decimals)
    values = (scale * rng.lognormal(size=3000) + rng.integers(2, size=3000)).round(decimals)
    for stored in (values, values.astype("f4")):
        table = joined(*np.split(stored, [15, 1000]))
        found = edfcore.edf_test(table, SAME, n_resamples=1, rng=0, rows="independent")
        assert found["notes"].item() == ""
