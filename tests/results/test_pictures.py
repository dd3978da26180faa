"""The pictures of a diagnosis and of a batch show what those hold."""

from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import edfcore
from diagnoses import FAR_ROW, ODD, curved, directions, groups, likert, outlier, skewed, sound
from edfcore import InputError
from edfcore.results.plots.canvas import FLAGGED

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("agg")
pyplot = pytest.importorskip("matplotlib.pyplot")

pytestmark = pytest.mark.filterwarnings("ignore:Glyph")
RED = matplotlib.colors.to_rgba(FLAGGED)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def places(dots):
    return np.asarray(dots.get_offsets())


def is_red(dots):
    return (dots.get_facecolors() == RED).all(axis=1)


def texts(ax):
    return [text.get_text() for text in ax.texts]


@cache
def plain():
    return edfcore.edf_test(skewed().observed.to_pandas(), "normality", n_resamples=99, rng=0)


def grid(pvalues, dims):
    """A plain batch with these headlines."""
    pvalues = xr.DataArray(pvalues, dims=dims)
    batch = plain().expand_dims({dim: 10 * np.arange(size) for dim, size in pvalues.sizes.items()})
    return batch.assign(pvalue=0 * batch.pvalue + pvalues).assign_attrs(min_pvalue=0.001)


def test_a_qq_plot_is_in_the_users_units_and_red_outside_the_band():
    ax = skewed().edf.plot()
    x = skewed().observed.sel(column="income").values
    band, dots = ax.collections
    expected, seen = places(dots).T
    assert ax.get_ylabel() == "income" and "right skew" in ax.get_title()
    assert set(seen) <= set(x) and (seen[0], seen[-1]) == (x.min(), x.max())
    assert expected[50] == pytest.approx(x.mean(), abs=0.1 * x.std())
    low, high = skewed().qq.sel(column="income", qq_curve=["low", "high"]).values
    assert set(band.get_paths()[0].vertices[:, 1]) == {*low, *high}
    np.testing.assert_array_equal(is_red(dots), (seen < low) | (seen > high))
    other = skewed().edf.plot(subset="age")
    assert "not shown to be at fault" in other.get_title()
    assert is_red(other.collections[1]).mean() < 0.3 < is_red(dots).mean()


def test_a_scatter_is_red_where_rows_are_too_many_and_keeps_the_order_given():
    ax = curved().edf.plot()
    (dots,) = ax.collections
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "y")
    assert set(map(tuple, places(dots))) == set(map(tuple, curved().observed.values[:, :2]))
    assert (dots.get_array()[np.abs(places(dots)[:, 0]) > 1.5] > 0).all()
    assert dots.norm(0) == 0.5
    turned = curved().edf.plot("scatter", subset=["y", "x"])
    assert turned.get_xlabel() == "y"
    assert set(map(tuple, places(turned.collections[0])[:, ::-1])) == set(map(tuple, places(dots)))


def test_a_third_column_is_the_colour_and_a_pair_that_is_not_held_has_none():
    (dots,) = curved().edf.plot(subset=["x", "y", "z"]).collections
    drawn = np.column_stack([places(dots), dots.get_array()])
    assert set(map(tuple, drawn)) == set(map(tuple, curved().observed.values))
    ax = skewed().edf.plot(subset=["income", "age"])
    assert ax.collections[0].get_array() is None
    assert "Not coloured" in texts(ax)[-1]


def test_tied_rows_share_a_dot_whose_area_counts_them():
    ax = likert().edf.plot("scatter")
    frame = likert().observed.to_pandas()
    counts = frame.value_counts([ax.get_xlabel(), ax.get_ylabel()])
    dots = ax.collections[0]
    expected = np.array([counts[tuple(place)] for place in places(dots)])
    assert expected.sum() == len(frame)
    np.testing.assert_allclose(dots.get_sizes() / dots.get_sizes().max(), expected / expected.max())


def test_a_long_sample_is_drawn_with_few_marks_and_keeps_its_extremes():
    rng = np.random.default_rng(0)
    long = curved().isel(row=rng.integers(curved().sizes["row"], size=200_000))
    long["n"] = 200_000
    long["observed"] = long.observed + 0.1 * rng.normal(size=long.observed.shape)
    long.observed[0, 0] = 50
    dots = places(long.edf.plot("scatter").collections[0])
    assert len(dots) < 3000 and dots[:, 0].max() == pytest.approx(50, abs=0.1)
    dots = places(long.edf.plot("distances").collections[0])
    assert len(dots) <= 1500 and dots[:, 1].max() == long.distance.max()


def test_distances_lead_when_a_row_explains_the_rejection_and_name_it():
    ax = outlier().edf.plot()
    ax.figure.draw_without_rendering()  # as mathematics, the label is an error
    dots, n = ax.collections[0], outlier().sizes["row"]
    quantiles = stats.chi2(4).ppf((np.arange(n) + 0.5) / n)
    np.testing.assert_allclose(places(dots)[::-1].T, [quantiles, np.sort(outlier().distance)])
    assert np.flatnonzero(is_red(dots)).tolist() == [0]
    assert (texts(ax)[0], ax.texts[0].xy) == (FAR_ROW, tuple(places(dots)[0]))
    assert outlier().edf.plot(subset=ODD[1]).texts[0].xy[1] == 9


def test_the_labels_of_outliers_at_one_place_do_not_overlap():
    found = outlier().copy(deep=True)
    found.distance[:8], found.stands_out[:8] = 90, True
    ax = found.edf.plot("distances")
    ax.figure.draw_without_rendering()
    boxes = [matplotlib.text.Text.get_window_extent(text) for text in ax.texts[:-1]]
    assert len(boxes) == 8
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_the_matrix_puts_related_columns_together_and_dots_those_at_fault():
    ax = likert().edf.plot()
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert np.count_nonzero(np.diff([int(name[1:]) % 3 for name in names])) == 2
    dotted = set(map(tuple, places(ax.collections[0])))
    for i, j in combinations(range(len(names)), 2):
        pair = likert().edf.sel(names[i], names[j])
        (drawn,) = np.ma.stack([image.get_array() for image in ax.images])[:, i, j].compressed()
        assert abs(drawn) == pair.effect
        assert ((i, j) in dotted) == ((j, i) in dotted) == pair.at_fault


def test_columns_and_pairs_have_scales_of_their_own():
    pairs, columns = skewed().edf.plot("effects").images
    np.testing.assert_array_equal(columns.get_array().mask, ~np.eye(3, dtype=bool))
    assert pairs.get_array().count() == 2  # the pairs that hold the skewed column have no effect
    assert skewed().edf.sel("income").effect <= columns.norm.vmax < pairs.norm.vmax / 2


@pytest.mark.parametrize("width", [2, 3, 5])
def test_the_star_is_among_the_directions_that_it_marks(width):
    ax = directions(width).edf.plot()
    dots, (star,) = map(places, ax.collections)
    assert len(dots) == 120 and directions(width).pattern_where.item() in ax.get_title()
    assert np.linalg.norm(np.median(dots, axis=0) - star) < 0.25
    assert width > 3 or (star > 0).all()  # to the east and north


def test_a_loaded_diagnosis_draws_the_same(tmp_path):
    for found in (skewed(), curved(), outlier(), directions(3)):
        found.edf.save(tmp_path / "found.nc")
        before, after = found.edf.plot(), edfcore.load(tmp_path / "found.nc").edf.plot()
        assert (before.get_title(), texts(before)) == (after.get_title(), texts(after))
        np.testing.assert_array_equal(places(before.collections[-1]), places(after.collections[-1]))


@pytest.mark.parametrize("kind", ["qq", "scatter", "distances", "effects", "dependogram"])
def test_odd_names_stay_text_and_inside_the_figure(kind):
    ax = outlier().edf.plot(kind)
    ax.figure.draw_without_rendering()
    drawn, page = ax.get_tightbbox(), ax.figure.bbox.padded(1)
    assert page.contains(*drawn.min) and page.contains(*drawn.max)


def test_a_groups_panel_has_its_own_rows_alone():
    first = groups().edf.plot("scatter")
    panels = first.figure.axes
    assert [ax.get_title().splitlines()[0] for ax in panels] == [
        f"site = {site}" for site in groups().site.values
    ]
    assert [len(places(ax.collections[0])) for ax in panels[:2]] == [60, 59]
    assert "not tested" in texts(panels[2])[0]


def test_a_batchs_scale_tells_small_pvalues_apart():
    bars = grid([0.001, 0.05, 0.06, np.nan], ["site"]).edf.plot().patches
    assert [bar.get_width() for bar in bars] == pytest.approx(-np.log10([0.001, 0.05, 0.06, 1]))
    assert [bar.get_facecolor() == RED for bar in bars] == [True, False, False, False]

    ax = grid([[0.001, 0.05, 0.06], [0.9, np.nan, 0.01]], ["lat", "lon"]).edf.plot()
    (image,) = ax.images
    colors = image.to_rgba(image.get_array())[0]
    assert (colors[:, 0] > colors[:, 2]).tolist() == [True, False, False]  # a red, and then greys
    assert np.abs(colors[0] - colors[1]).max() > 0.3
    assert image.get_array().mask[1, 1] and not ax.yaxis_inverted()
    assert (ax.get_ylabel(), ax.get_xlabel()) == ("lat", "lon")
    assert "2 discoveries in 5 samples" in ax.get_title()

    for shape in [(60,), (3, 4, 5)]:
        pvalues = np.geomspace(0.001, 1, 60)
        (dots,) = grid(pvalues.reshape(shape), list("abc")[: len(shape)]).edf.plot().collections
        np.testing.assert_array_equal(is_red(dots), stats.false_discovery_control(pvalues) <= 0.05)


@pytest.mark.parametrize("kind", ["dependogram", "pairs"])
def test_the_tests_own_pictures_say_what_their_coordinates_are(kind):
    caption = texts(plain().edf.plot(kind))[-1]
    assert "whitened columns" in caption and "A diagnosis names" in caption
    old = plain().copy()
    del old.attrs["coordinate_meaning"]
    assert "Coordinates" not in texts(old.edf.plot(kind))[-1]
    assert "adjusted p-value" in skewed().edf.plot("dependogram", alpha=0.1).get_xlabel()


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plain().edf.plot("qq"), "needs a diagnosis.*edfcore.diagnose"),
        (lambda: plain().edf.plot(subset="age"), "subset= needs a diagnosis"),
        (lambda: plain().edf.plot("pvalues"), "samples of a batch"),
        (lambda: sound().edf.plot("effects", subset=0), "takes none"),
        (lambda: sound().edf.plot("qq", subset=[0, 1]), "one column.*'scatter'"),
        (lambda: sound().edf.plot("scatter", subset=0), "two columns.*'qq'"),
        (lambda: skewed().edf.plot(subset="weight"), "'weight'.*'income'"),
        (lambda: sound().edf.plot("directions"), "not directions"),
        (lambda: sound().edf.plot(alpha=0.01), "made at alpha=0.05"),
        (lambda: sound().isel(column=0).edf.plot(), "taken out of this diagnosis"),
        (lambda: curved().edf.plot("qq"), "no quantiles of any one column"),
        (lambda: directions(3).edf.plot("effects"), "no effect"),
        (lambda: sound().assign(distance=sound().distance * np.nan).edf.plot("distances"), "no di"),
        (lambda: groups().edf.plot("directions"), "not directions"),
        (lambda: groups().isel(site=[]).edf.plot(), "no samples"),
    ],
)
def test_a_picture_that_does_not_apply_is_explained(draw, message):
    with pytest.raises(InputError, match=message):
        draw()
    assert not pyplot.get_fignums()


def test_given_axes_hold_one_picture():
    ax = pyplot.subplots()[1]
    assert groups().edf.plot(ax=ax) is ax
    with pytest.raises(InputError, match="ax= holds one picture"):
        groups().edf.plot("qq", ax=ax)


def test_labels_of_several_levels_are_drawn():
    labels = pd.MultiIndex.from_product([["a", "b"], range(50)]).to_flat_index()
    assert texts(outlier().assign_coords(row=labels).edf.plot())[0] == "a, 7"
