"""What a picture shows agrees with the table of counts, whatever the names are."""

from functools import cache
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import edfcore
from diagnoses import groups, likert, skewed
from edfcore.results.plots.canvas import distinct, offscreen
from edfcore.results.plots.cross_tables import Dots
from support import quiet

matplotlib = pytest.importorskip("matplotlib")
pytestmark = pytest.mark.filterwarnings("ignore:Glyph")

SITES = ["_b", "New York", "New  York", r"$\nonsense$", "a\x01"]
NUMBER, KEY = "a\x0bb", "_$\\key$\x02"


@pytest.fixture(autouse=True)
def without_pyplot():
    with offscreen():
        yield


def diagnose(frame, hypothesis, **settings):
    with quiet():
        return edfcore.diagnose(frame, hypothesis, n_resamples=199, rng=0, workers=1, **settings)


@cache
def survey():
    """Scales that rise together, fall, and avoid the middle together, and a measurement."""
    rng = np.random.default_rng(1)
    trait = rng.normal(size=600)
    traits = {"up": trait, "too": trait, "down": -trait, "bent": 1.5 * np.abs(trait) - 1}
    frame = (pd.DataFrame(traits) + 0.6 * rng.normal(size=(600, 4)) + 3).round().clip(1, 5)
    frame["size"] = np.where(frame["up"] == 3, 2, 0) + rng.normal(size=600)
    return frame, diagnose(frame, "independence", orders=[2])


@cache
def sites(count=5):
    rng = np.random.default_rng(2)
    frame = pd.DataFrame(rng.integers(4, size=(500, 2)), columns=["u", "v"])
    frame[KEY] = rng.choice(SITES[:count], 500)
    frame[NUMBER] = (10 * rng.normal(size=500) + 9 * (frame[KEY] == "_b")).round()
    return frame, diagnose(frame, edfcore.get_hypothesis("homogeneity", groups=KEY), orders=[1])


def steps(ax):
    return [patch.get_data() for patch in ax.patches]


@pytest.mark.parametrize("pair", [("up", "too"), ("down", "up"), ("bent", "down")])
def test_each_cell_of_two_scales_has_the_colour_of_its_count(pair):
    frame, found = survey()
    table = pd.crosstab(*(frame[name] for name in pair))
    ratios = table / stats.contingency.expected_freq(table)
    ax = found.edf.plot("scatter", subset=pair)
    dots = ax.collections[0]
    expected = np.array([ratios.loc[x, y] for x, y in dots.get_offsets()])
    np.testing.assert_allclose(2 ** dots.get_array(), np.maximum(expected, 1 / 8))
    red, _, blue, _ = dots.to_rgba(dots.get_array()).T
    clear = np.abs(np.log(expected)) > 0.05
    np.testing.assert_array_equal((red > blue)[clear], expected[clear] > 1)
    assert ax.get_title().startswith(" × ".join(pair))


def test_one_level_of_a_scale_does_not_colour_its_neighbours():
    dots = survey()[1].edf.plot("scatter", subset=["up", "size"]).collections[0]
    up, size = np.asarray(dots.get_offsets()).T
    high = size > 2
    np.testing.assert_array_equal(dots.get_array()[high] > 0, up[high] == 3)


def test_a_table_whose_expected_counts_are_unknown_has_no_colours():
    found = likert().copy(deep=True)
    found.excess.attrs.pop("against")
    assert found.edf.plot("scatter").collections[0].get_array() is None


def test_a_dot_takes_the_commonest_of_its_levels_and_not_their_mean():
    dots = Dots.of(np.array([[0.0, 0]] * 3 + [[1, 1]] * 4))
    assert dots.commonest(np.array([0.0, 2, 0, 1, 3, 3, 0])).tolist() == [0, 3]


def test_tied_groups_do_not_paint_over_each_other():
    frame, found = sites()
    drawn = found.edf.plot(subset=["u", "v"]).collections
    assert len({tuple(x) for dots in drawn for x in dots.get_offsets()}) == len(
        frame.value_counts([KEY, "u", "v"])
    )
    shares = frame.groupby(KEY)[["u", "v"]].value_counts(normalize=True)
    areas = np.concatenate([dots.get_sizes() for dots in drawn])
    np.testing.assert_allclose(np.sort(areas / areas.max()), np.sort(shares / shares.max()))


def test_the_matrix_has_the_sign_of_the_rank_correlation():
    frame, found = survey()
    ax = found.edf.plot("effects")
    names = [label.get_text() for label in ax.get_yticklabels()]
    signed, other = (pd.DataFrame(x.get_array().filled(np.nan), names, names) for x in ax.images)
    assert signed.loc["up", "too"] == found.edf.sel("up", "too").effect
    assert signed.loc["up", "down"] == -found.edf.sel("up", "down").effect
    assert other.loc["up", "bent"] == found.edf.sel("up", "bent").effect
    assert not (signed * frame.corr("spearman") < 0).any(axis=None)


def test_where_nearly_all_pairs_are_named_the_others_are_marked():
    found = likert().assign(at_fault=likert().subset != "q0:q1")
    ax = found.edf.plot("effects")
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert {names[int(x)] for x, _ in ax.collections[0].get_offsets()} == {"q0", "q1"}


def test_a_tolerance_is_drawn_with_its_three_verdicts():
    found = likert()
    verdicts = {"at_fault": found.effect_low > 0.2, "within_tolerance": found.effect_high < 0.2}
    found = found.assign(tolerance=0.2 + 0 * found.order, **verdicts)
    ax = found.edf.plot("effects")
    beyond, undecided = (len(marks.get_offsets()) // 2 for marks in ax.collections)
    assert (
        beyond == found.at_fault.sum() and undecided == 36 - beyond - found.within_tolerance.sum()
    )
    assert {line.get_ydata()[0] for line in ax.child_axes[0].lines} == {0.2, -0.2}
    assert "beyond the tolerance" in found.edf.plot("scatter").get_title()


def test_the_histograms_of_groups_count_their_rows_in_whole_steps():
    frame, found = sites(3)
    ax = found.edf.plot("histogram", subset=NUMBER)
    labels = [text.get_text().replace("␣", " ") for text in ax.get_legend().get_texts()]
    assert sorted(labels) == sorted(SITES[:3])
    for label, (heights, edges, _) in zip(labels, steps(ax), strict=True):
        x = frame.loc[frame[KEY] == label, NUMBER].clip(edges[0], edges[-1])
        np.testing.assert_allclose(heights * len(x), np.histogram(x, edges)[0])
        np.testing.assert_allclose(edges % 1, 0.5)


def test_many_groups_get_a_histogram_each_on_one_scale():
    frame, found = sites()
    ax = found.edf.plot("histogram", subset=NUMBER)
    own = steps(ax)[::2]
    assert len(own) == 5 and np.ptp([np.sum(x.values - x.baseline) for x in own]) < 1e-9
    place = [label.get_text() for label in ax.get_yticklabels()].index("_b")
    heights, edges, base = own[place]
    counts = np.histogram(frame.loc[frame[KEY] == "_b", NUMBER].clip(*edges[[0, -1]]), edges)[0]
    np.testing.assert_allclose((heights - base) / np.sum(heights - base), counts / counts.sum())


def test_a_histogram_expects_the_fitted_normal_law():
    x = skewed().observed.sel(column="income").values
    seen, expected = steps(skewed().edf.plot("histogram"))
    inside = np.clip(x, *seen.edges[[0, -1]])
    np.testing.assert_allclose(seen.values * len(x), np.histogram(inside, seen.edges)[0])
    chances = np.diff(stats.norm(x.mean(), x.std()).cdf(seen.edges))
    np.testing.assert_allclose(expected.values[:-1], chances[:-1], atol=1 / len(x))


def test_a_histogram_that_does_not_apply_is_explained():
    with pytest.raises(edfcore.InputError, match="one column of numbers"):
        likert().edf.plot("histogram")


@pytest.mark.parametrize("kind", ["qq", "histogram"])
def test_panels_share_their_scales(kind):
    first, second, _ = groups().edf.plot(kind, subset="a").figure.axes
    assert (first.get_xlim(), first.get_ylim()) == (second.get_xlim(), second.get_ylim())
    if kind == "histogram":
        np.testing.assert_array_equal(steps(first)[0].edges, steps(second)[0].edges)


def test_panels_share_their_colours():
    first, second, _ = groups().edf.plot("effects").figure.axes
    assert first.images[-1].get_clim() == second.images[-1].get_clim()


def test_names_that_would_look_alike_are_spelt_out():
    names = ["a b", "a  b", "a\tb", "a b ", "a\xa0b", "é", "e\u0301", "x", "x\u200b", "", "c  d"]
    shown = [
        "a b",
        "a␣␣b",
        r"a\tb",
        "a b␣",
        r"a\xa0b",
        "é",
        r"e\u0301",
        "x",
        r"x\u200b",
        '""',
        "c d",
    ]
    assert distinct(names) == shown


@pytest.mark.parametrize(
    ("kind", "subset"),
    [("groups", [NUMBER]), ("histogram", [NUMBER]), ("scatter", ["u", NUMBER, KEY])],
)
def test_every_group_is_named_as_text(kind, subset, tmp_path):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        sites()[1].edf.plot(kind, subset=subset).figure.savefig(tmp_path / "picture.svg")
    texts = set(ElementTree.parse(tmp_path / "picture.svg").getroot().itertext())
    assert texts >= {"_b", "New York", "New␣␣York", r"$\nonsense$", "a\ufffd", "a b"}
