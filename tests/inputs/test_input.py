"""What comes in is read faithfully, or refused with its cause and remedy."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import edfcore
from edfcore import edf_test, get_hypothesis
from support import HYPOTHESES, null_sample, quiet

X = np.random.default_rng(0).normal(size=(30, 3))
FRAME = pd.DataFrame(X, columns=["length", "depth", "mass"], index=range(100, 130))
WHOLE = (1000 * X).round()


def with_value(value, row=4):
    frame = FRAME.astype(object if isinstance(value, str) else float)
    frame.iloc[row, 2] = value
    return frame


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


FORMS = {
    "int": WHOLE.astype(np.int32),
    "float32": WHOLE.astype(np.float32),
    "big-endian": WHOLE.astype(">f8"),
    "fortran": np.asfortranarray(WHOLE),
    "strided": np.repeat(WHOLE, 2, axis=1)[:, ::2],
    "read-only": read_only(WHOLE),
    "lists": WHOLE.tolist(),
    "objects": WHOLE.astype(object),
    "unmasked": np.ma.array(WHOLE),
    "nullable": pd.DataFrame(WHOLE).astype("Int64"),
    "categorical": pd.DataFrame(WHOLE).astype("category"),
    "polars": pl.DataFrame(WHOLE, schema=["0", "1", "2"]),
    "DataArray": xr.DataArray(WHOLE, dims=("row", "column")),
    "Dataset": xr.Dataset({str(j): ("row", WHOLE[:, j]) for j in range(3)}),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["normality", "ellipticity", "independence"])
def test_every_form_gives_the_float64_result(form, name):
    found, expected = (edf_test(x, name, n_resamples=19, rng=0) for x in (FORMS[form], WHOLE))
    xr.testing.assert_identical(found, expected)


@pytest.mark.parametrize("name", HYPOTHESES)
def test_the_input_is_never_changed(name):
    x = null_sample(name, 30, 3, np.random.default_rng(0))
    before = x.copy()
    edf_test(x, name, n_resamples=9)
    np.testing.assert_array_equal(x, before)
    assert x.flags.writeable


def test_omitted_rows_are_counted_and_change_nothing_else():
    found = edf_test(with_value(np.nan), "normality", nan_policy="omit", n_resamples=19, rng=0)
    expected = edf_test(FRAME.drop(104), "normality", n_resamples=19, rng=0)
    assert (found.n, found.n_dropped) == (29, 1)
    xr.testing.assert_identical(found.drop_vars("n_dropped"), expected.drop_vars("n_dropped"))


BAD_DATA = [
    (with_value(np.nan), r"'mass' has 1 missing value \(row 104\).*nan_policy=\"omit\""),
    (with_value(np.nan).astype("Float64"), "'mass' has 1 missing value"),
    (pl.DataFrame({"a": [1, None, 3, 4], "b": [1, 2, 4, 3]}), r"'a' has 1 missing value \(row 1\)"),
    (np.ma.masked_equal(X, X[7, 1]), r"'1' has 1 missing value \(row 7\)"),
    (with_value("n/a"), r"'mass' \(text 'n/a' in row 104\) is not numeric"),
    (X.astype(complex), "complex"),
    (FRAME.assign(mass=np.nan), "Every value is missing in column 'mass'"),
    (FRAME.iloc[:0], "no rows"),
    (FRAME[[]], "no columns"),
    (X.T, "3 rows and 30 columns.*transposed"),
    (FRAME.set_axis(["a", "a", "b"], axis=1), "More than one column is named 'a'"),
    ([[1, 2], [3]], "differ in length"),
    (np.ones((4, 5, 3)), "3 dimensions"),
    ("data.csv", "not text or a path"),
    (None, "0 dimensions"),
]


@pytest.mark.parametrize("name", HYPOTHESES)
@pytest.mark.parametrize(("data", "message"), BAD_DATA)
def test_bad_data_is_refused_by_every_hypothesis(name, data, message):
    with pytest.raises(edfcore.EdfError, match=message) as caught:
        edf_test(data, name)
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize("name", [name for name in HYPOTHESES if name != "independence"])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (with_value(-np.inf), r"'mass' has 1 infinite value \(row 104\)"),
        (FRAME.assign(kind="a"), "'kind'.*not numeric"),
        (FRAME.assign(day=pd.Timestamp(0)), "'day' .dates"),
        (FRAME.assign(mass=0.3), "constant in column 'mass'"),
        (FRAME.assign(mass=[0.3, 0.1 + 0.2] * 15), "constant in column 'mass'"),
    ],
)
def test_what_only_ranks_can_take_is_refused_by_the_others(name, data, message):
    with pytest.raises(edfcore.InputError, match=message):
        edf_test(data, name)


@pytest.mark.parametrize("name", ["normality", "independence"])
def test_a_batch_is_screened_as_strictly_as_one_sample(name):
    cells = [X, X.round(), np.vstack([X[1:], X[-1:]]), X[:, [0, 1, 1]], X * [1, 0, 0], X * np.nan]
    batch = xr.DataArray(cells, dims=("cell", "row", "column"))
    options = {"n_resamples": 19, "rng": 0}
    with quiet():
        found = edf_test(batch, name, sample_dim="row", feature_dim="column", **options)
        for i, cell in enumerate(cells):
            try:
                alone = edf_test(cell, name, **options)
            except edfcore.InputError as error:
                assert found.reason[i] == str(error)
            else:
                xr.testing.assert_allclose(found.isel(cell=i), alone)


COLLINEAR = FRAME.assign(total=2 * FRAME["length"] - FRAME["mass"] + 1)
PLACES = pd.DataFrame(X[:, :2] * 10, columns=["Lon_deg", "latitude"])
MOSTLY_ZERO = FRAME.assign(mass=FRAME["mass"].where(FRAME.index < 103, 0))


@pytest.mark.parametrize(
    ("data", "name", "options", "message"),
    [
        (COLLINEAR, "normality", {}, "'length', 'mass' and 'total' are collinear"),
        (COLLINEAR.astype("float32"), "ellipticity", {}, "'length', 'mass' and 'total' are coll"),
        (COLLINEAR, "ellipticity", {"variant": "published"}, "collinear"),
        (X[:4], "normality", {}, "too few rows.*transposed.*at least 5"),
        (MOSTLY_ZERO, "ellipticity", {}, "Most of the rows lie on one"),
        (FRAME.abs() / 2, "hypercube", {}, r"'length' is outside .* rows 104 and 123.*lower"),
        (X, "hypercube", {"lower": [0, 0]}, "2 values, but the data has 3 columns"),
        (X, "hypercube", {"lower": 2}, "lower must be below upper"),
        (FRAME, "sphere", {}, "off the unit sphere in rows 100.*normalize=True"),
        (X - X[3], "sphere", {"normalize": True}, "point at the centre, in row 3"),
        (X, "sphere", {"input": "degrees"}, "one angle, or latitude then longitude"),
        (X[:, :2] * 100, "sphere", {"input": "degrees"}, "'0' has latitudes beyond ±90"),
        (X[:, 0] * 100, "sphere", {"input": "radians"}, 'input="degrees"'),
        (PLACES, "sphere", {"normalize": True}, "places on a globe.*degrees"),
        (PLACES, "sphere", {"input": "degrees"}, "'Lon_deg' and 'latitude'. Pass latitude, then"),
        (X[:, 0], "sphere", {}, "at least 2 columns"),
        (X, "sphere", {"resolution": 1}, "resolution is for angles"),
        (X - X[3], "isotropy", {}, "point at the centre, in row 3"),
        (X, "ellipticity", {"center": X[5]}, "point at the centre, in row 5"),
        (X, "isotropy", {"center": "median"}, "center must be.*'estimate'"),
        (X[:, 0], "isotropy", {}, "at least 2 columns"),
        (X[:, 0], "independence", {}, "at least 2 columns"),
        (X, "normality", {"variant": "paper"}, "'default', 'published', 'municands'"),
        (X, "normality", {"centre": 0}, "no option 'centre'.*'variant'"),
        (X, "normality", {"resolution": -1}, "positive step"),
        (X, "normalty", {}, "Did you mean 'normality'.*'sphere'"),
    ],
)
def test_what_a_hypothesis_cannot_use_is_refused(data, name, options, message):
    with pytest.raises(edfcore.InputError, match=message):
        edf_test(data, get_hypothesis(name, **options))


@pytest.mark.parametrize("name", ["normality", "ellipticity"])
def test_a_far_outlier_is_not_taken_for_collinearity(name):
    x = X.copy()
    x[0] = -1e9
    result = edf_test(x, name, n_resamples=99, rng=0)
    assert (result.edf.pvalue <= 0.01) == (name == "normality")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"orders": [4]}, "from 2 to 3"),
        ({"orders": [1, 2]}, "no subsets below order 2"),
        ({"orders": []}, "whole numbers"),
        ({"orders": [2.5]}, "whole numbers"),
        ({"subsets": [("length", "width")]}, "no coordinate 'width'.*'depth'"),
        ({"subsets": [(0, 3)]}, "no coordinate 3"),
        ({"subsets": [(0, 0)]}, "each once"),
        ({"subsets": ["mass"]}, "below order 2"),
        ({"subsets": []}, "empty"),
        ({"subsets": [(0, 1)], "orders": [2]}, "not both"),
        ({"n_resamples": 0}, "n_resamples must be"),
        ({"n_resamples": 10**9}, "too many to hold"),
        ({"workers": 0}, "workers must be"),
        ({"rng": -1}, "rng must be"),
        ({"nan_policy": "drop"}, "'raise', 'omit' or 'pairwise'"),
        ({"calibrator": "exact"}, "'asymptotic', 'auto'"),
        ({"null": "table.nc"}, "must be a NullTable"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(edfcore.InputError, match=message):
        edf_test(FRAME, "independence", **options)


def test_work_past_the_limit_is_refused_before_it_starts():
    x = np.random.default_rng(0).random((2_000_000, 6))
    with pytest.raises(edfcore.InputError, match=r"operations.*orders=\[1, 2"):
        edf_test(x, "hypercube", orders=range(1, 7), calibrator="monte_carlo")
