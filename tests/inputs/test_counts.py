"""A frequency table gives the result of the table with each row repeated."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
from edfcore import Counts, EdfWarning, InputError
from reading import command, outcome, refusal, reported, run
from support import HYPOTHESES, Exponential, null_sample, quiet

TABLE = pd.DataFrame(
    {"dose": [1, 2, 3] * 3, "grade": np.repeat([1, 2, 3], 3), "Freq": [14, 6, 0, 7, 9, 5, 2, 8, 13]}
)


def expanded(table):
    return table.loc[table.index.repeat(table["Freq"])].drop(columns="Freq")


def assert_same(found, wanted):
    assert found.attrs.pop("rows").startswith("counts in")
    del wanted.attrs["rows"]
    if "provenance" in wanted:  # it repeats `rows`, and a power study has none
        del wanted.attrs["provenance_checksum"], found.attrs["provenance_checksum"]
        found, wanted = found.drop_vars("provenance"), wanted.drop_vars("provenance")
    xr.testing.assert_identical(found, wanted)


@pytest.mark.parametrize("name", [*HYPOTHESES, "product"])
def test_every_hypothesis_gives_the_expanded_tables_result(name):
    rng = np.random.default_rng(0)
    x, counts = null_sample(name, 20, 2, rng), rng.integers(0, 4, 20)
    with quiet():
        found = run(x, name, rows=Counts(counts))
        assert outcome(found) == outcome(run(np.repeat(x, counts, axis=0), name))


@pytest.mark.parametrize("function", [edfcore.edf_test, edfcore.diagnose])
@pytest.mark.parametrize("by", [None, "site"])
def test_a_named_column_gives_it_without_a_warning(function, by):
    both = [TABLE.assign(site=1), TABLE.assign(site=2, Freq=TABLE["Freq"].to_numpy()[::-1])]
    table = pd.concat(both, ignore_index=True).sample(frac=1, random_state=0) if by else TABLE
    options = {"by": by, "n_resamples": 39, "rng": 0}
    found = function(table, "independence", rows=Counts("Freq"), **options)
    assert_same(found, function(expanded(table), "independence", rows="independent", **options))
    assert found.edf.summary()


def test_binned_angles():
    bins = pd.DataFrame({"angle": np.arange(15, 360, 30), "Freq": [9, 4, 7, 0, 5, 8] * 2})
    sphere = edfcore.get_hypothesis("sphere", input="degrees", resolution=30)
    wanted = run(expanded(bins), sphere, rows="independent")
    assert_same(run(bins, sphere, rows=Counts("Freq")), wanted)
    with pytest.warns(EdfWarning, match=r"rows=Counts\('Freq'\)"):
        run(bins)


def test_a_batch_in_memory_and_in_dask():
    cells = [TABLE[["dose", "grade"]], TABLE[["grade", "dose"]] * [1, -1]]
    batch = xr.DataArray(cells, {"Freq": ("row", TABLE["Freq"])}, ("cell", "row", "column"))
    dims = {"sample_dim": "row", "feature_dim": "column"}
    repeated = batch.isel(row=expanded(TABLE).index.to_numpy())
    for data in (batch, batch.chunk(cell=1, row=4)):
        found = run(data, rows=Counts("Freq"), **dims).compute()
        assert_same(found, run(repeated, rows="independent", **dims))


def test_a_null_table_and_the_limit_law_serve():
    box = edfcore.get_hypothesis("hypercube", lower=0.5, upper=3.5, resolution=1)
    null = edfcore.simulate_null(box, 128, 2, n_resamples=19, rng=1)
    table = TABLE.assign(Freq=2 * TABLE["Freq"])
    for options in ({"null": null}, {"calibrator": "asymptotic"}):
        wanted = run(expanded(table), box, rows="independent", **options)
        assert_same(run(table, box, rows=Counts("Freq"), **options), wanted)


def test_a_power_study():
    def table(n, p, parameter, rng):
        return TABLE.assign(Freq=rng.multinomial(n, TABLE["Freq"] / 64))

    def study(sampler, rows):
        options = {"n": 30, "p": 2, "n_samples": 8, "n_resamples": 19, "rng": 0}
        return edfcore.power_study("independence", {"table": sampler}, rows=rows, **options)

    wanted = study(lambda *arguments: expanded(table(*arguments)), "independent")
    assert_same(study(table, Counts("Freq")), wanted)
    with pytest.raises(InputError, match="must add up to n"):
        study(lambda *_: TABLE, Counts("Freq"))


@pytest.mark.parametrize(
    ("count", "message"),
    [
        (-1, r"'Freq' are negative in row 4 \(-1\)"),
        (2.5, r"not whole in row 4 \(2.5\)"),
        (np.inf, "not whole in row 4"),
        ("few", "hold text 'few' in row 4"),
        (None, "missing in row 4"),
        (10**7, "from 1 to 10,000,000"),
        (2**70, "from 1 to 10,000,000"),
    ],
)
def test_bad_counts_are_refused(count, message):
    with pytest.raises(InputError, match=message):
        run(TABLE.assign(Freq=[1, 2, 3, 4, count, 6, 7, 8, 9]), rows=Counts("Freq"))


def test_holes():
    holed = TABLE.assign(dose=TABLE["dose"].mask(TABLE.index.isin([2, 4])))
    with pytest.raises(InputError, match=r"9 missing values \(row 4\)"):  # row 2 counts for nothing
        run(holed, rows=Counts("Freq"))
    with pytest.warns(edfcore.EdfWarning, match="differ from the rest in 'grade'"):
        found = run(holed, rows=Counts("Freq"), nan_policy="omit")
    assert (found.n, found.n_dropped) == (55, 9)
    uncounted = TABLE.assign(Freq=TABLE["Freq"].mask(TABLE.index == 4))
    assert outcome(run(uncounted, rows=Counts("Freq"), nan_policy="omit")) == outcome(found)


def test_a_test_of_the_order_refuses():
    with pytest.raises(InputError, match="order of the rows"):
        run(TABLE, type("Serial", (Exponential,), {"ordered": True})(), rows=Counts("Freq"))


@pytest.mark.parametrize("data", [TABLE, TABLE.drop(2), TABLE.to_numpy()], ids=range(3))
def test_a_frequency_table_is_pointed_out(data):
    with pytest.warns(EdfWarning, match=r"frequency table.*rows=Counts\('(Freq|2)'\)"):
        run(data)
    run(data, rows="independent")


def test_the_command(tmp_path):
    path = tmp_path / "table.csv"
    TABLE.to_csv(path, index=False)
    assert "--counts 'Freq'" in command("independence", path).stderr
    wanted = outcome(run(expanded(TABLE), rows="independent"))
    assert reported("independence", path, "--counts", "Freq") == wanted
    assert "Pass one" in refusal("independence", path, "--counts", "Freq", "--rows", "series")
    TABLE.assign(dose=list("abc") * 3, grade=list("xxxyyyzzz")).to_csv(path, index=False)
    assert "--counts 'Freq'" in command("normality", path).stderr
