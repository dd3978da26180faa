"""The typed contract: the base class, spelling, whole-sample views, and views of saved tables."""

import subprocess
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest
from scipy import stats

import edfcore
from edfcore import EdfWarning, InputError, PluginError, View, edf_test
from edfcore.contract.capabilities import NAMES, declared, misspellings
from support import Exponential, assert_level, quiet

ROOT = Path(__file__).parents[2]
WAITS = np.random.default_rng(0).exponential(size=(40, 2))


def run(hypothesis, data=WAITS, **settings):
    return edf_test(
        data, hypothesis, **{"n_resamples": 99, "rng": 0, "rows": "independent"} | settings
    )


def variant(**members):
    return type("Variant", (Exponential,), members)()


class Typed(Exponential, edfcore.Hypothesis):
    pass


@pytest.mark.parametrize("base", [edfcore.Hypothesis, edfcore.FittedHypothesis])
def test_a_base_class_has_every_capability(base):
    # An inherited value would become the default of a dataclass's own field of that name.
    assert [name for name in NAMES if not hasattr(base, name)] == ["covariates"]


def test_the_base_class_changes_nothing():
    assert declared(Typed()) == set()
    assert run(Typed()).identical(run(Exponential()))
    with pytest.warns(EdfWarning, match="tied"):
        run(Typed(), np.ceil(WAITS))


TYPED = """
import numpy as np
import edfcore
from edfcore.authoring import Floats

class Flat(edfcore.Hypothesis):
    name = "flat"
    claim = "it is flat"
    views = (edfcore.View("cvm"),)
    uniform_limit = True
    def transform(self, samples: Floats) -> Floats:
        return samples
    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return observed
    def shape_only(self, observed: Floats) -> bool:
        return True

class Text(edfcore.Hypothesis):
    shape_only = "yes"  # wrong

class Arguments(edfcore.Hypothesis):
    def check(self, table: edfcore.Table, strict: bool) -> None: ...  # wrong

class Answer(edfcore.Hypothesis):
    def check(self, table: edfcore.Table) -> bool:  # wrong
        return True

edfcore.edf_test([1.0], Flat())
"""


def test_mypy_rejects_wrong_members_and_no_others(tmp_path):
    (tmp_path / "mine.py").write_text(TYPED)
    command = [sys.executable, "-m", "mypy", str(tmp_path / "mine.py")]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    flagged = {
        int(line.partition(": error:")[0].rpartition(":")[2])
        for line in printed.splitlines()
        if ": error:" in line
    }
    assert flagged == {i for i, line in enumerate(TYPED.split("\n"), 1) if "# wrong" in line}


@pytest.mark.parametrize(
    ("members", "fault"),
    [
        ({"shape_only": "no"}, "shape_only must be True, False or a method"),
        ({"coordinates": ["a", "b"]}, "coordinates must be a method"),
        ({"coordinates": lambda _, columns: "abc"}, "coordinates have 3 names"),
        ({"check": lambda _, table: True}, "check must return text"),
    ],
)
def test_a_member_of_the_wrong_kind_is_named(members, fault):
    with pytest.raises(PluginError, match=fault):
        run(variant(**members))


@pytest.mark.parametrize(
    ("member", "meant"),
    [("chek", "check"), ("shapeOnly", "shape_only"), ("veiws", "views"), ("restrct", "restrict")],
)
def test_a_misspelt_capability_warns(member, meant):
    with pytest.warns(EdfWarning, match=f"'{member}'.*'{meant}'") as caught:
        run(variant(**{member: True}))
    assert caught[0].filename == __file__


def test_options_helpers_and_the_built_ins_are_not_taken_for_misspellings():
    @attrs.frozen
    class Mine(Exponential):
        order: int = 2

        def check(self, table): ...

        def checks(self): ...

        def _prepar(self): ...

    assert misspellings(Mine()) == []
    assert [misspellings(edfcore.get_hypothesis(name)) for name in edfcore.list_hypotheses()] == [
        []
    ] * len(edfcore.list_hypotheses())


def largest_share(samples):
    return (samples.max(axis=1) / samples.sum(axis=1)).max(axis=1) - 1


WHOLE = (View("cvm"), View("largest", statistic=largest_share, weight=20))


def test_a_whole_sample_view_finds_what_no_subset_is_blamed_for():
    data = stats.expon.ppf(stats.qmc.Halton(2, seed=0).random(200))
    data[0, 1] = 25
    result = run(variant(views=WHOLE), data, n_resamples=199)
    assert result["whole_sample"].values.tolist() == [False, True]
    np.testing.assert_allclose(result["statistic"].sel(view="largest"), 25 / data[:, 1].sum() - 1)
    assert result.edf.pvalue <= 0.01 and run(Exponential(), data).edf.pvalue > 0.2
    assert result.edf.significant().sizes["subset"] == 0


def test_a_whole_sample_view_holds_the_level():
    hypothesis = variant(views=WHOLE)
    samples = np.random.default_rng(1).exponential(size=(300, 20, 2))
    with quiet():
        found = [run(hypothesis, x, n_resamples=39, rng=i)["pvalue"] for i, x in enumerate(samples)]
    assert_level(found)


def test_the_radius_view_is_neymans_second_component():
    x = np.random.default_rng(0).normal(size=(60, 3)) @ np.triu(np.ones((3, 3)))
    centred = x - x.mean(axis=0)
    squares = np.sum(centred @ np.linalg.inv(np.cov(x.T, bias=True)) * centred, axis=1)
    legendre = np.polynomial.Legendre.basis(2)(2 * stats.chi2.cdf(squares, 3) - 1)
    found = run("normality", x)["statistic"].sel(view="radius")
    np.testing.assert_allclose(found, 3 * legendre.sum() ** 2 / 60)


@pytest.mark.parametrize(
    ("statistic", "fault"), [(lambda x: x, "shape"), (lambda x: x[:, 0, 0] * np.nan, "NaN")]
)
def test_a_faulty_statistic_names_its_view(statistic, fault):
    with pytest.raises(PluginError, match=f"view 'mine' returned {fault}"):
        run(variant(views=(View("cvm"), View("mine", statistic=statistic))))


OLD = (View("cvm"), View("watson", "watson", weight=3), WHOLE[1])


@pytest.fixture(scope="module")
def old_table(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "old.nc"
    edfcore.simulate_null(variant(views=OLD, shape_only=True), 40, 2, n_resamples=99, rng=0).save(
        path
    )
    return edfcore.load(path)


@pytest.mark.parametrize(
    "members",
    [
        {
            "views": (
                View("cvm", weight=9),
                View("new", "centered"),
                View("watson", "watson"),
                OLD[2],
            )
        },
        {"views": (View("new", "centered"),), "retired_views": OLD},
    ],
    ids=["added and reweighted", "retired"],
)
def test_a_saved_table_runs_with_its_own_views_and_weights(old_table, members):
    before = run(variant(views=OLD, shape_only=True))
    after = run(variant(shape_only=True, **members), null=old_table)
    for name in ("pvalue", "subset_pvalue", "adjusted_pvalue", "statistic"):
        np.testing.assert_array_equal(after[name], before[name])


def test_a_table_is_refused_once_a_view_means_something_else(old_table):
    changed = (View("cvm"), View("watson", "centered_watson"), OLD[2])
    with pytest.raises(InputError, match="views of the hypothesis"):
        run(variant(views=changed, shape_only=True), null=old_table)


def test_a_table_outlives_a_new_option_while_that_is_at_its_default(old_table):
    @attrs.frozen
    class Later(Exponential):
        views, shape_only = OLD, True
        shift: float = 0.0

    assert 0 < run(Later(), null=old_table).edf.pvalue <= 1
    with pytest.raises(InputError, match="options"):
        run(Later(shift=1.0), null=old_table)


def test_a_variant_survives_evolving_and_subclassing():
    default = edfcore.get_hypothesis("normality")
    published = attrs.evolve(default, variant="published")
    assert len(published.views) == 1
    assert attrs.evolve(published, variant="default") == default
    assert type("Mine", (type(default),), {})(variant="published").views == published.views
