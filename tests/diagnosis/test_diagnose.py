"""`diagnose`: the sets that it names, their effects and kinds, and the rows."""

import itertools

import attrs
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import edfcore
from edfcore import EdfWarning, InputError, diagnose, get_hypothesis
from edfcore.diagnosis.blame import holm, step_down
from edfcore.study import samplers
from support import Exponential, assert_level, kernel_matrix, quiet
from validation import blame, effects, kinds, naming

PENGUINS = edfcore.datasets.load_penguins()
MEASURES = PENGUINS.iloc[:, 2:6]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def run(data, hypothesis, **settings):
    return diagnose(
        data, hypothesis, **{"n_resamples": 199, "rng": 0, "rows": "independent"} | settings
    )


def named(found):
    return found.subset[found.at_fault].values.tolist()


@pytest.fixture(scope="module")
def penguins():
    return run(MEASURES, "normality", nan_policy="omit")


def test_all_four_penguin_columns_are_named_as_shapiro_and_wilk_would(penguins):
    assert named(penguins) == list(MEASURES)
    assert all(stats.shapiro(MEASURES[name].dropna()).pvalue < 0.001 for name in MEASURES)
    assert penguins.departure.sel(subset="flipper_length_mm") == "two modes"
    assert penguins.alone_pvalue.notnull().values.tolist() == (penguins.order == 1).values.tolist()


def test_it_is_the_result_of_edf_test_with_more_variables(penguins):
    plain = edfcore.edf_test(
        MEASURES, "normality", nan_policy="omit", n_resamples=199, rng=0, rows="independent"
    )
    del plain["provenance"], plain.attrs["provenance_checksum"]  # which also cover alpha
    xr.testing.assert_equal(penguins[list(plain.data_vars)].assign_coords(plain.coords), plain)
    assert plain.attrs.items() <= penguins.attrs.items()
    assert all(variable.attrs["long_name"] for variable in penguins.data_vars.values())


def test_rows_keep_their_labels_and_their_shares_add_up(penguins):
    assert penguins.row[penguins.influence.isnull()].values.tolist() == [3, 271]
    assert penguins.influence.sum() == pytest.approx(1)


def test_a_diagnosis_saves_and_loads(penguins, tmp_path):
    penguins.edf.save(tmp_path / "found.nc")
    loaded = edfcore.load(tmp_path / "found.nc")
    xr.testing.assert_identical(loaded, penguins)
    assert loaded.edf.summary() == penguins.edf.summary()


@pytest.mark.parametrize("case", naming.CASES)
def test_exactly_the_right_sets_are_named(case):
    assert naming.measure(case, 200, 20)["exactly"] >= 100 * stats.binom.ppf(0.0005, 20, 0.93) / 20


@pytest.mark.parametrize("test", ["normality", "hypercube", "independence", "isotropy"])
def test_sound_columns_are_not_blamed_for_correlated_neighbours(test):
    found = blame.measure(test, 60, 3 + (test == "independence"), "strong", "several", 100)
    assert found["wrongly"] <= blame.limit(test, 100)
    assert found["rightly"] > 50


def test_a_null_of_its_own_keeps_the_level_alone(rng):
    """With two columns and only singles looked at, the two share the whole level."""
    with quiet():
        found = [
            run(
                samplers.student_t(40, 2, 3, rng),
                "ellipticity",
                orders=1,
                n_resamples=19,
                rng=rng,
                alpha=0.2,
            )
            for _ in range(100)
        ]
    assert_level([each.alone_pvalue.min() for each in found], 0.2, low=0.12)


def test_each_option_follows_its_column(rng):
    even = rng.permutation(stats.qmc.Halton(3, scramble=False).random(301)[1:])  # never blamed
    x = even ** [1, 1, 2] * [1, 10, 100]
    assert named(run(x, get_hypothesis("hypercube", upper=[1, 10, 100]))) == ["2"]
    x = stats.norm.ppf(even, [0.001, 5, 9.6])
    assert named(run(x, get_hypothesis("isotropy", center=[0, 5, 9]))) == ["2"]
    assert named(run(x, get_hypothesis("product", marginals=[None, "norm", "norm(9, 1)"]))) == ["2"]
    frame = pd.DataFrame({"a": x[:, 0].round(), "b": x[:, 1], "c": np.exp(x[:, 2])})
    assert named(run(frame, get_hypothesis("normality", resolution={"a": 1}))) == ["c"]


def test_a_triple_is_named_when_its_pairs_are_sound(rng):
    found = run(samplers.modular_sum_mixture(200, 4, 1.0, rng), "independence")
    assert named(found) == ["0:1:2"]
    assert found.departure.sel(subset="0:1:2") == "only jointly"


def test_the_limit_law_and_a_given_table_serve_too(rng):
    x = naming.one_pair(300, rng)[:, :3]
    table = edfcore.simulate_null("independence", 300, 3, n_resamples=199, rng=1)
    assert named(run(x, "independence", null=table)) == ["0:1"]
    assert named(run(x, "independence", calibrator="asymptotic")) == ["0:1"]


@pytest.mark.parametrize(
    ("hypothesis", "settings"),
    [
        ("independence", {"n_resamples": 19, "alpha": 0.02}),
        ("normality", {"n_resamples": 1, "alpha": 0.01}),
    ],
)
def test_sets_that_can_not_be_resolved_are_reported_with_what_to_pass(hypothesis, settings, rng):
    x = np.exp(samplers.equicorrelated(60, 6, 0.9, rng))
    with pytest.warns(EdfWarning, match="can't all be resolved") as caught:
        assert named(run(x, hypothesis, orders=2, **settings)) == []
    needed = int(str(caught[0].message).split("n_resamples=")[1].split()[0])
    assert len(named(run(x, hypothesis, orders=2, **settings | {"n_resamples": needed}))) == 15


@pytest.mark.parametrize(
    "hypothesis", [Exponential(), get_hypothesis("ellipticity", variant="published")]
)
def test_without_restrict_or_named_coordinates_the_summary_says_so(hypothesis, rng):
    with quiet():
        found = run(1 + rng.exponential(size=(200, 2)), hypothesis)
    assert not found.at_fault.any() and found.alone_pvalue.isnull().all()
    assert "No columns can be named" in found.edf.summary()


def test_a_set_that_is_refused_alone_is_reported_and_not_blamed(rng):
    x = rng.normal(size=(60, 2))
    x[0, 0] = 0
    with pytest.warns(EdfWarning, match="column '0' could not be tested alone"):
        found = run(x, "isotropy")
    assert found.alone_pvalue.isnull().values.tolist() == [True, False, False]


def test_holm_and_the_step_down_by_hand():
    np.testing.assert_allclose(
        holm(np.array([0.04, np.nan, 0.01, 0.03])), [0.06, np.nan, 0.03, 0.06]
    )
    null = np.array([[1.0, 9, 5], [4, 9, 1], [7, 9, 2]])
    assert step_down(np.array([6.0, 0, 3]), null, [0, 2], 0.5).adjusted.tolist() == [0.5, 0.5]


def test_a_pairs_effect_is_its_statistic_without_the_diagonal(rng):
    x = samplers.equicorrelated(400, 2, 0.6, rng)
    first, second = (kernel_matrix(u, "centered") for u in stats.rankdata(x, axis=0).T / 401)
    off_diagonal = (np.sum(first * second) - np.trace(first * second)) / (400 * 399)
    assert run(x, "independence").effect.item() == pytest.approx(
        np.sqrt(90 * off_diagonal), rel=0.01
    )


def test_a_columns_effect_is_its_distance_from_the_null():
    u = ((np.arange(2000) + 0.5) / 2000) ** 0.5  # F(t) = t², and ∫ (t² - t)² dt = 1/30
    assert run(u, "hypercube").effect.item() == pytest.approx(30**-0.5, rel=0.005)


@pytest.mark.parametrize("levels", [None, 2, 5])
def test_a_perfect_dependence_is_one_with_ties_too(levels, rng):
    x = rng.random(300) if levels is None else rng.integers(levels, size=300)
    assert run(np.c_[x, -x], "independence").effect.item() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("hypothesis", "data"),
    [
        ("independence", "independent"),
        ("independence", "correlation 0.3"),
        ("normality", "gamma, shape 6"),
    ],
)
def test_intervals_cover_the_true_effect(hypothesis, data):
    assert effects.measure(hypothesis, data, 200, 100)["covered"] >= stats.binom.ppf(
        0.0005, 100, 0.93
    )


@pytest.mark.parametrize("cell", kinds.CELLS, ids=lambda cell: cell["data"])
def test_plain_departures_get_their_words(cell):
    assert kinds.measure(**cell | {"samples": 10})["right"] >= 10 * stats.binom.ppf(0.0005, 10, 0.9)


def test_one_bad_cell_is_told_from_a_skewed_column(rng):
    frame = pd.DataFrame(rng.normal(size=(200, 3)), [f"id{i}" for i in range(200)], list("abc"))
    slip, skewed = frame.copy(), frame.assign(b=np.exp(frame["b"]))
    slip.loc["id17", "b"] = 8
    found = run(slip, "normality")
    assert found.influence.idxmax() == found.distance.idxmax() == "id17"
    assert found.row[found.stands_out].values.tolist() == ["id17"]
    without = edfcore.edf_test(slip.drop("id17"), "normality", n_resamples=199, rng=0)
    assert found.pvalue_without == without.edf.pvalue > 0.1
    assert "explains the rejection" in found.edf.summary() and "invalid" in found.edf.summary()
    assert "explain" not in run(skewed, "normality").edf.summary()


def test_the_quantiles_of_a_normal_column_are_in_its_units(rng):
    x = rng.normal(170, 8, 300)
    observed, expected, low, high = run(x, "normality").qq.values[0]
    ranks = np.searchsorted(np.sort(x), observed)
    theory = stats.norm.ppf(stats.beta.median(ranks + 1, 300 - ranks), x.mean(), x.std())
    np.testing.assert_allclose(expected, theory, rtol=1e-9)
    null = np.sort(stats.zscore(rng.normal(size=(2000, 300)), axis=1), axis=1)[:, ranks]
    inside = (low <= x.mean() + x.std() * null) & (x.mean() + x.std() * null <= high)
    assert 0.9 < inside.mean() < 0.98


@pytest.mark.parametrize("hypothesis", ["normality", "independence", "ellipticity"])
def test_the_order_of_the_rows_and_the_workers_change_nothing(hypothesis, rng):
    frame = pd.DataFrame(naming.one_lognormal(80, rng)[:, :3])
    first = run(frame, hypothesis, workers=1)
    second = run(frame.sample(frac=1, random_state=0), hypothesis, workers=2).sortby("row")
    for name in ("alone_pvalue", "effect", "effect_high", "influence"):
        np.testing.assert_allclose(first[name], second[name], rtol=1e-4, atol=1e-7)


def test_groups_and_grids_give_each_samples_own_diagnosis():
    frame = PENGUINS[["species", "bill_length_mm", "body_mass_g"]]
    settings = {"nan_policy": "omit", "orders": [1, 2]}
    groups = run(frame, "normality", by="species", **settings)
    gentoo = frame[frame["species"] == "Gentoo"].iloc[:, 1:]
    alone = run(gentoo, "normality", **settings)
    values = np.stack([np.ones(gentoo.shape), gentoo])
    grid = xr.DataArray(values, dims=("site", "bird", "measure")).chunk(site=1)
    with pytest.warns(EdfWarning, match="1 of 2 samples could not"):
        cells = run(grid, "normality", sample_dim="bird", feature_dim="measure", **settings)
    for part, name in itertools.product(
        [groups.sel(species="Gentoo", row=gentoo.index), cells.isel(site=1)],
        ["alone_pvalue", "effect", "influence", "qq"],
    ):
        np.testing.assert_allclose(part[name], alone[name])
    assert groups.influence.notnull().sum("species").max() == 1
    assert not cells.at_fault.isel(site=0).any()


def test_a_name_that_the_diagnosis_needs_and_a_bad_level_are_refused():
    with pytest.raises(InputError, match="own 'effect'"):
        run(MEASURES.assign(effect=PENGUINS["sex"]).dropna(), "normality", by="effect")
    with pytest.raises(InputError, match="alpha"):
        run(MEASURES, "normality", alpha=5)


def test_the_summary_stays_short_for_fifty_columns(rng):
    found = run(samplers.equicorrelated(100, 50, 0.7, rng), "independence", n_resamples=39)
    assert found.at_fault.all()
    assert len(found.edf.summary().splitlines()) < 26
    assert "1,213 more pairs" in found.edf.summary()


def unit(points):
    return points / np.linalg.norm(points, axis=1, keepdims=True)


POLE = unit(np.array([[1.0, 2, 2]]))[0]


def stretched(factor):
    def draw(rng):
        z = rng.normal(size=(400, 3))
        return unit(z + (factor - 1) * np.outer(z @ POLE, POLE))

    return draw


@pytest.mark.parametrize(
    ("kind", "draw"),
    [
        ("one mode", lambda rng: unit(rng.normal(size=(400, 3)) + POLE)),
        ("an axis", stretched(3)),
        ("a girdle", stretched(0.3)),
        (
            "several modes",
            lambda rng: unit(
                rng.normal(size=(400, 3)) + 4 * rng.choice([POLE, POLE, [0, -1, 0]], 400)
            ),
        ),
    ],
)
def test_the_sphere_gets_its_kind_and_where(kind, draw, rng):
    found = run(draw(rng), "sphere")
    assert found.pattern == kind and not found.at_fault.any()
    assert found.pattern_place.values[0] @ POLE > 0.98
    assert f"looks like {kind}" in found.edf.summary()


def test_a_place_is_given_in_the_users_angles(rng):
    places = rng.normal([40, -100], 2, size=(300, 2))
    found = run(places, attrs.evolve(get_hypothesis("sphere"), input="degrees"))
    assert found.pattern_where == "at latitude 40°, longitude -100°"


def test_a_cycle_is_told_and_drawn_in_its_own_units(rng):
    hours = rng.normal(18, 2, 300) % 24
    found = run(hours, get_hypothesis("sphere", input="degrees", period=24))
    assert float(found.pattern_where.item().split()[1]) == pytest.approx(18, abs=0.4)
    ax = found.edf.plot(ax=Figure().subplots())
    assert {"0", "6", "12", "18"} <= {text.get_text() for text in ax.texts}


def test_one_tight_mode_is_no_axis_in_many_dimensions(rng):
    assert run(unit(rng.normal(size=(100, 5)) + 9), "sphere").pattern == "one mode"
