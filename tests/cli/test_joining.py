"""Files that are compared differ in their values alone, and not in how they hold them."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import edfcore
from reading import command, refusal, report

N = 120


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {"amount": rng.normal(size=N).round(4), "v": rng.choice([0.1, 0.2, 0.3], N)}
    )


def netcdf(table, name, attributes=None, **encoding):
    dataset = xr.Dataset({key: ("row", column.to_numpy()) for key, column in table.items()})
    dataset[table.columns[-1]].attrs = attributes or {}
    dataset.to_netcdf(name, engine="h5netcdf", encoding={table.columns[-1]: encoding})
    return name


def csv(table, name, **options):
    table.to_csv(name, index=False, **options)
    return name


def parquet(table, name):
    table.to_parquet(name)
    return name


def assert_no_difference(*arguments, columns):
    found = report("homogeneity", *arguments, "--orders", "1")
    assert found["columns"] == columns
    assert max(max(subset["statistic"].values()) for subset in found["subsets"]) < 1e-3
    return found


@pytest.mark.parametrize(
    "write",
    [
        lambda table: parquet(table.astype({"v": "f4"}), "b"),
        lambda table: parquet(table.astype({"v": "f2"}), "b"),
        lambda table: csv(table.astype({"v": "f4"}).astype(float), "b"),
        lambda table: netcdf(table, "b", dtype="f4"),
        lambda table: netcdf(table, "b", dtype="i2", scale_factor=3e-5 * np.pi, _FillValue=-1),
        lambda table: netcdf(table, "b", dtype="i1", scale_factor=0.1, add_offset=7, _FillValue=0),
    ],
    ids=["single", "half", "single as text", "netcdf", "packed", "packed in tenths"],
)
def test_numbers_are_compared_at_the_coarser_precision(table, write):
    found = assert_no_difference(csv(table, "a"), write(table), columns=["amount", "v"])
    assert "'v' is stored more coarsely" in found["notes"]


def test_two_packings_are_compared_and_a_change_in_them_is_found(table):
    first = netcdf(table, "a", dtype="i2", scale_factor=7.1e-4, _FillValue=-1)
    packing = {"dtype": "i2", "scale_factor": 6.3e-4, "add_offset": 0.01, "_FillValue": -1}
    assert_no_difference(first, netcdf(table, "b", **packing), columns=["amount", "v"])
    moved = netcdf(table.assign(v=table["v"] + 0.002), "c", **packing)
    assert report("homogeneity", first, moved)["pvalue"] == 0.05


@pytest.mark.parametrize(
    "labels", [["red  ", "green"], ["e\u0301", "a\u00a0b"], ["NA", "ZA", "US"]]
)
@pytest.mark.parametrize("dtype", [str, "category"])
def test_labels_are_tidied_alike(table, labels, dtype):
    table["kind"] = pd.Series(np.resize(labels, N)).astype(dtype)
    assert_no_difference(csv(table, "a"), parquet(table, "b"), columns=list(table))


def test_typed_labels_meet_their_text(table):
    levels = ["low", "middle", "high"]
    table["grade"] = pd.Categorical(np.resize(levels, N), levels, ordered=True)
    table["code"] = pd.Categorical(np.resize([3, 1, 2, 5], N))
    table["tenth"] = table["v"].astype("f4").astype("category")
    assert_no_difference(csv(table, "a"), parquet(table, "b"), columns=list(table))


DAYS = pd.Timestamp("2024-01-05") + pd.to_timedelta(np.arange(N) % 12 * 50, "h")


@pytest.mark.parametrize(
    "write",
    [
        lambda table: parquet(table, "b"),
        lambda table: parquet(
            table.assign(day=DAYS.tz_localize("UTC").tz_convert("Asia/Tokyo")), "b"
        ),
        lambda table: parquet(table.assign(day=DAYS.to_period("h")), "b"),
        lambda table: netcdf(table, "b", units="days since 1900-01-01", dtype="f8"),
        lambda table: csv(table, "b", date_format="%d/%m/%Y %H:%M"),
        lambda table: csv(table, "b", date_format="%m/%d/%Y %I:%M %p"),
        lambda table: csv(table, "b", date_format="%d %b %Y %H:%M:%S"),
        lambda table: csv(table, "b", date_format="%Y/%m/%d %H:%M"),
    ],
    ids=range(8),
)
def test_dates_are_compared_however_they_are_held(table, write):
    table["day"] = DAYS
    for first in (csv(table, "a"), netcdf(table, "c", units="hours since 2024-01-01")):
        assert_no_difference(first, write(table), "--columns", "day", columns=["day"])
    assert "dates" in report("homogeneity", "a", "b")["left_out"]["day"]


def test_later_dates_are_found_whatever_their_origin_and_calendar(table):
    numbers = table.assign(day=np.arange(N) % 30)
    for calendar in ("standard", "noleap", "360_day"):
        files = [
            netcdf(numbers, f"{year}", {"units": f"days since {year}-02-05", "calendar": calendar})
            for year in (2020, 2021)
        ]
        assert report("homogeneity", *files, "--columns", "day")["pvalue"] == 0.05


def test_dates_that_read_two_ways_name_the_cause(table):
    table["day"] = pd.Timestamp("2024-01-02") + pd.to_timedelta(np.arange(N) % 9, "D")
    files = csv(table, "a"), csv(table, "b", date_format="%d/%m/%Y")
    assert_no_difference(*files, columns=["amount", "v"])
    message = refusal("homogeneity", *files, "--columns", "day")
    assert "dates in a and text in b (text '02/01/2024' in line 2)" in message
    assert "2024-01-31" in message


def test_headers_match_whatever_their_case_unless_that_is_unclear(table):
    upper = csv(table.rename(columns=str.upper), "b")
    found = assert_no_difference(csv(table, "a"), upper, columns=["amount", "v"])
    assert "Took 'AMOUNT' in b for the column 'amount'" in found["notes"]
    both = csv(table.assign(Amount=1.5 * table["v"]), "c")
    assert set(report("homogeneity", both, upper)["left_out"]) == {"amount", "Amount", "AMOUNT"}


@pytest.mark.parametrize("weights", [np.arange(N) % 40 + 50, np.arange(N) % 2 + 70])
def test_units_in_cells_must_agree(table, weights):
    kilos = csv(table.assign(w=[f"{w} kg" for w in weights]), "a")
    grams = csv(table.assign(w=[f"{w}000 g" for w in weights]), "b")
    assert "in 'kg' in a and in 'g' in b" in refusal("homogeneity", kilos, grams)
    spelt = csv(table.assign(w=[f"{w} kilograms" for w in weights]), "c")
    assert_no_difference(kilos, spelt, columns=["amount", "v", "w"])


def test_units_in_a_row_must_agree(table, tmp_path):
    for name, unit in (("a", "kg"), ("b", "g")):
        (tmp_path / name).write_text(table.to_csv(index=False).replace("\n", f"\nm,{unit}\n", 1))
    assert "in 'kg' in a and in 'g' in b" in refusal("homogeneity", "a", "b")


def test_units_of_any_two_files_must_agree(table):
    files = [netcdf(table, f"f{unit}", unit and {"units": unit}) for unit in ("", "m", "km")]
    assert "in 'm' in fm and in 'km' in fkm" in refusal("homogeneity", *files)
    assert report("homogeneity", *files, "--columns", "amount")["columns"] == ["amount"]


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ("m", "meters", True),
        ("m/s", "m s-1", True),
        ("kg m**-2", "kilograms per metre^2", True),
        ("degC", "degrees Celsius", True),
        ("°C", "K", False),
        ("mm", "Mm", False),
        ("m s-1", "ms-1", False),
        ("m", "0.1 m", False),
        ("kg/(m s)", "kg/m s", False),
    ],
)
def test_one_unit_has_many_spellings(table, first, second, same):
    files = netcdf(table, "a", {"units": first}), netcdf(table, "b", {"units": second})
    assert command("homogeneity", *files).exit_code == (0 if same else 2)


def test_text_is_judged_on_all_the_files(table):
    old = csv(
        pd.DataFrame({"x": np.arange(500) % 7, "kind": [f"a{i % 25}" for i in range(500)]}), "a"
    )
    new = csv(
        pd.DataFrame({"x": np.arange(40) % 7, "kind": [f"b{i % 25}" for i in range(40)]}), "b"
    )
    found = report("homogeneity", old, new)
    assert (found["columns"], found["pvalue"]) == (["x", "kind"], 0.05)


def test_every_column_left_out_is_in_the_notes_the_json_and_the_report(table, tmp_path):
    table = table.assign(name=[f"n{i}" for i in range(N)], fixed=1, lost=table["v"])
    new = table.assign(name=table["name"] + "x", lost=None, extra=2.5)
    files = csv(table, "a"), csv(new, "b")
    targets = "--report", "page.html", "--output", "r.nc"
    done = command("homogeneity", *files, "--missing", "omit", "--json", *targets)
    reasons = json.loads(done.stdout)["left_out"]
    assert reasons == {
        "lost": "no values in b",
        "extra": "not in a",
        "name": "text with too many different values",
        "fixed": "the same value in every row",
    }
    page = (tmp_path / "page.html").read_text("utf-8").replace("&#x27;", "'")
    saved = edfcore.load("r.nc")
    for text in (json.loads(done.stdout)["notes"], page, saved.edf.summary(), done.stderr):
        assert [text.count(f"{name!r}: {why}") for name, why in reasons.items()] == [1] * 4


def test_numbers_with_a_word_are_categories_if_the_flag_says_so(table):
    sizes = np.resize(["9", "10", "11", "other"], N)
    old, new = (
        csv(table.assign(size=sizes), "a"),
        csv(table.assign(size=np.resize([9, 10], N)), "b"),
    )
    for files in ([old, new], [new, old]):
        assert "--categories 'size'" in refusal("homogeneity", *files)
        found = report("homogeneity", *files, "--categories", "size")
        assert (found["n"], found["pvalue"]) == (2 * N, 0.05)
    assert "--categories 'size'" in refusal("independence", old)
    assert report("independence", old, "--categories", "SIZE")["columns"] == [*table, "size"]
    assert "takes no categories" in refusal("normality", old, "--categories", "size")


def test_the_flag_gives_the_result_of_a_pandas_category(table):
    table["zone"] = np.resize([4, 1, 1, 2, 9], N)
    labelled = table.astype({"zone": "category"})
    for hypothesis, flags, rows in (
        ("independence", ["--rows", "independent"], "independent"),
        ("independence", ["--residuals-on", "zone"], edfcore.Residuals("zone")),
    ):
        found = report(hypothesis, csv(table, "a"), "--categories", "zone", *flags)
        wanted = edfcore.edf_test(labelled, hypothesis, n_resamples=19, rng=0, rows=rows)
        assert [s["pvalue"] for s in found["subsets"]] == wanted["subset_pvalue"].values.tolist()


def test_labels_that_look_like_numbers_in_one_file_are_labels(table):
    old = table.assign(seat=np.resize(["1", "2", "A", "B", "C", "D", "E"], N))
    found = report("homogeneity", csv(old, "a"), csv(table[:30].assign(seat=[1, 2] * 15), "b"))
    assert ("seat" in found["columns"], found["pvalue"]) == (True, 0.05)
    recoded = csv(table.assign(seat=np.resize([7, 8], N)), "c")
    assert "text in a (text 'A' in line 4) and numbers in c" in refusal("homogeneity", "a", recoded)


def test_what_cf_attaches_to_a_coordinate_is_left_out(table):
    dataset = xr.Dataset({name: ("time", column.to_numpy()) for name, column in table.items()})
    time = np.arange(N, dtype=float)
    dataset["time"] = ("time", time, {"bounds": "time_bnds", "ancillary_variables": "quality"})
    dataset["time_bnds"] = (("time", "nv"), np.c_[time, time + 1])
    dataset["quality"], dataset["area"] = ("time", time // 2), ("time", time**2)
    dataset["v"].attrs["cell_measures"] = "area: area"
    dataset.to_netcdf("a", engine="h5netcdf")
    found = report("independence", "a")
    assert found["columns"] == ["amount", "v"]
    assert found["left_out"]["time_bnds"] == "the bounds of 'time'"
    result = edfcore.edf_test(dataset, "independence", n_resamples=19, rng=0)
    assert result.edf.pvalue == found["pvalue"]
    assert "'area': the cell measures of 'v'" in result.edf.summary()


@pytest.mark.parametrize("flags", [[], ["--json"], ["--by", "g"], ["--by", "g", "--json"]])
def test_the_command_gives_a_warning_once(table, flags):
    table = table.assign(amount=np.sort(table["amount"]), g=np.resize(["x"], N))
    done = command("independence", csv(table, "a"), *flags)
    printed = done.stderr + ("" if "--json" in flags else done.stdout)
    assert printed.count("Neighbouring rows") == 1
