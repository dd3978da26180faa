"""How ``rows=`` is given, in Python and on the command line, and what is refused."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from scipy.special import ndtr

from dependent_rows import run
from edfcore import Clusters, EdfWarning, InputError, Residuals, get_hypothesis
from edfcore.cli import main


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def people(rng):
    frame = pd.DataFrame(rng.normal(size=(90, 3)), columns=["y", "z", "age"], index=range(100, 190))
    return frame.assign(sex=rng.choice(["f", "m"], 90), ward=np.tile(list("abcdefghijklmnopqr"), 5))


def test_residuals_are_those_of_least_squares(people):
    design = pd.get_dummies(people[["age", "sex", "ward"]]).to_numpy(float)
    y = people[["y", "z"]].to_numpy()
    residuals = y - design @ np.linalg.lstsq(design, y)[0]
    ours = run(people, "normality", Residuals(["age", "sex", "ward"]))
    np.testing.assert_allclose(ours.statistic, run(residuals, "normality", "independent").statistic)
    assert ours.attrs["rows"] == "residuals on age, sex and ward"
    shifted = people.assign(y=people["y"] + 1e3 * people["age"] + 5 * (people["sex"] == "f"))
    assert run(shifted, "normality", Residuals(["age", "sex", "ward"])).pvalue.equals(ours.pvalue)


@pytest.mark.parametrize("hypothesis", ["independence", "normality"])
def test_names_values_and_containers_give_one_result(people, hypothesis):
    frame, labels = people[["y", "z", "ward"]], people["ward"]
    dataset = xr.Dataset({name: ("visit", frame[name].to_numpy()) for name in frame})
    ways = [
        (frame, "ward"),
        (frame, labels),
        (frame[["y", "z"]], labels.iloc[::-1]),
        (frame.set_index("ward"), "ward"),
        (frame[["y", "z"]].to_numpy(), labels.tolist()),
        (frame.sample(frac=1, random_state=0), "ward"),
        (dataset, "ward"),
        (dataset, dataset["ward"]),
    ]
    found = [run(data, hypothesis, Clusters(given)).pvalue.values for data, given in ways]
    assert (np.array(found) == found[0]).all()


def test_a_missing_label_makes_its_row_incomplete(people):
    frame = people[["y", "z", "ward"]].copy()
    frame.loc[103, "ward"] = None
    with pytest.raises(InputError, match=r"row 103 \(column 'ward'\)"):
        run(frame, "independence", Clusters("ward"))
    result = run(frame, "independence", Clusters("ward"), nan_policy="omit")
    assert result.n_dropped == 1
    assert result.pvalue.equals(run(frame.dropna(), "independence", Clusters("ward")).pvalue)


@pytest.mark.parametrize(
    ("hypothesis", "given", "settings", "message"),
    [
        ("isotropy", "series", {}, "'hypercube', 'independence' and 'normality'"),
        ("hypercube", Clusters(np.arange(90) // 3), {}, "'homogeneity', 'independence' and"),
        ("normality", "time", {}, "rows must be"),
        ("normality", Clusters("subject"), {}, "no column 'subject'"),
        ("normality", Clusters(np.arange(80)), {}, "80 rows, but the data has 90"),
        ("normality", Clusters(np.arange(90) % 3), {}, "3 clusters"),
        ("normality", Residuals(np.eye(90)[:, :86]), {}, "3 degrees of freedom"),
        ("normality", Residuals(np.r_[np.inf, 1:90]), {}, "infinite"),
        ("independence", "series", {"calibrator": "asymptotic"}, "draws no resamples"),
        (
            get_hypothesis("independence", variant="published"),
            Clusters(np.arange(90) // 3),
            {},
            "centred",
        ),
    ],
)
def test_what_can_not_be_honoured_is_refused(people, hypothesis, given, settings, message):
    with pytest.raises(InputError, match=message):
        run(ndtr(people[["y", "z"]]), hypothesis, given, **settings)


def test_designs_and_clusters_that_say_little_are_warned_of(people):
    with pytest.warns(EdfWarning, match="singular: 'months'"):
        run(
            people[["y", "z", "age"]].assign(months=12 * people["age"]),
            "normality",
            Residuals(["age", "months"]),
        )
    with pytest.warns(EdfWarning, match="count as 2 equal ones"):
        run(people[["y", "z"]], "independence", Clusters(np.maximum(np.arange(90), 70)))
    with pytest.raises(InputError, match="determine column 'y'"):
        run(people[["y", "z"]], "independence", Residuals(2 * people["y"].to_numpy()))
    with pytest.raises(InputError, match="determine column 'y'"):
        run(people[["y", "z"]].round(3), "normality", Residuals(people["y"].to_numpy()))


def test_groups_keep_their_own_covariates(people):
    frame = people[["y", "z", "age", "sex"]]
    groups = run(frame, "independence", Residuals("age"), by="sex")
    alone = run(frame[frame["sex"] == "m"].drop(columns="sex"), "independence", Residuals("age"))
    assert groups.pvalue.sel(sex="m", drop=True).equals(alone.pvalue)


@pytest.mark.parametrize(
    ("flags", "given", "columns"),
    [
        (["--rows", "series"], "series", ["y", "z", "age"]),
        (["--clusters", "ward"], Clusters("ward"), ["y", "z", "age", "ward"]),
        (["--residuals-on", "age,sex"], Residuals(["age", "sex"]), ["y", "z", "age", "sex"]),
    ],
)
def test_the_command_agrees_with_the_function(people, flags, given, columns, tmp_path):
    people.to_csv(tmp_path / "people.csv", index=False)
    command = ["test", "independence", str(tmp_path / "people.csv"), "--json", "--seed", "0"]
    report = json.loads(CliRunner().invoke(main, [*command, "--resamples", "99", *flags]).stdout)
    result = run(people[columns], "independence", given)
    assert (report["pvalue"], report["rows"]) == (result.edf.pvalue, result.attrs["rows"])
