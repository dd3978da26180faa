"""The pictures agree with the results, and stay legible."""

import sys
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import edfcore
from edfcore import InputError
from edfcore.results.plots.canvas import FLAGGED, shortened

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("agg")
pyplot = pytest.importorskip("matplotlib.pyplot")

ODD = ["$x$", "[red]", r"a:b $\nonsense$"]
POINTS = pd.DataFrame(np.random.default_rng(0).uniform(size=(50, 3)), columns=ODD)
HYPERCUBE = edfcore.get_hypothesis("hypercube", variant="published")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@cache
def example(p, calibrator="auto"):
    values = np.random.default_rng(1).uniform(size=(250 if p == 3 else 60, p))
    values[:, :2] **= [4, 2]
    names = ODD if p == 3 else [f"dissolved_oxygen_at_{j}_metres_below_the_ice" for j in range(p)]
    frame = pd.DataFrame(values, columns=names)
    return edfcore.edf_test(frame, HYPERCUBE, n_resamples=99, rng=0, calibrator=calibrator)


def marks(ax):
    """The position and the colour of every bar and dot."""
    found = [(bars[0].get_width(), bars[0].get_facecolor()) for bars in ax.containers]
    for dots in ax.collections:
        found += zip(dots.get_offsets()[:, 0], map(tuple, dots.get_facecolors()), strict=True)
    return found


def bars(ax):
    labels = [label.get_text() for label in ax.get_yticklabels()]
    return {labels[round(bar[0].get_center()[1])]: bar[0].get_width() for bar in ax.containers}


@pytest.mark.parametrize(
    ("p", "calibrator", "alpha"),
    [(6, "auto", 0.001), (6, "auto", 0.01), (30, "auto", 0.5), (3, "asymptotic", 0.05)],
    ids=["below the floor", "at the floor", "wide", "no floor"],
)
def test_exactly_the_significant_subsets_reach_the_threshold(p, calibrator, alpha):
    result = example(p, calibrator)
    ax = result.edf.plot(alpha=alpha)
    (threshold,) = [line.get_xdata()[0] for line in ax.lines if line.get_linestyle() == "--"]
    drawn = marks(ax)
    reached = [x >= threshold for x, _ in drawn]
    assert len(drawn) == result.sizes["subset"]
    assert sum(reached) == (result.adjusted_pvalue <= alpha).sum()
    assert reached == [color == matplotlib.colors.to_rgba(FLAGGED) for _, color in drawn]
    assert max(threshold, *(x for x, _ in drawn)) < ax.get_xlim()[1]


def test_bars_have_their_own_names_and_are_ranked_at_the_floor():
    result = example(3)
    assert result.adjusted_pvalue[:2].values.tolist() == [0.01, 0.01]
    length = bars(result.edf.plot())
    assert length["$x$"] > length["[red]"] > 2
    assert length[ODD[2]] == pytest.approx(-np.log10(result.adjusted_pvalue[2].item()))
    assert [label.count("×") for label in length] == [0, 0, 0, 1, 1, 1, 2]


@pytest.mark.parametrize("kind", ["dependogram", "pairs"])
@pytest.mark.parametrize("p", [3, 6, 30])
def test_labels_are_distinct_apart_and_inside_the_figure(p, kind):
    ax = example(p).edf.plot(kind)
    ax.figure.draw_without_rendering()
    for labels in (ax.get_xticklabels(), ax.get_yticklabels()):
        boxes = [label.get_window_extent() for label in labels]
        assert not any(a.overlaps(b) for a, b in pairwise(boxes))
        names = [label.get_text() for label in labels if "other" not in label.get_text()]
        assert len(set(names)) == len(names)
    drawn, page = ax.get_tightbbox(), ax.figure.bbox.padded(1)
    assert page.contains(*drawn.min) and page.contains(*drawn.max)
    assert max(ax.figure.get_size_inches()) < 12


def test_given_axes_are_used_and_get_only_the_rows_that_fit():
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(8, 2))
    assert example(30).edf.plot(ax=left) is left
    assert example(30).edf.plot("pairs", ax=right) is right
    assert pyplot.get_fignums() == [figure.number]
    assert len(marks(left)) == 465
    assert len(left.get_yticks()) <= 10
    assert len(right.get_yticks()) <= 12
    assert right.get_yticks()[0] == 0


def test_the_pair_matrix_dots_the_significant_cells():
    result = example(6)
    ax = result.edf.plot("pairs")
    expected = set()
    for members in result.edf.significant().members.values:
        if len(where := np.flatnonzero(members)) <= 2:
            expected |= {(where[0], where[-1]), (where[-1], where[0])}
    assert {(0, 0), (0, 1)} <= expected
    assert set(map(tuple, ax.collections[0].get_offsets().data)) == expected
    untested = result.sel(subset=result.order == 2).edf.plot("pairs").images[0].get_array().mask
    np.testing.assert_array_equal(untested, np.eye(6))


def test_a_pillow_is_a_curve_or_a_heat_map_with_the_first_column_across():
    curve = edfcore.pillow(POINTS, [2], 11)
    ax = curve.edf.plot()
    ax.figure.draw_without_rendering()  # as mathematics, this name is an error
    np.testing.assert_array_equal(ax.lines[-1].get_ydata(), curve)

    cube = edfcore.pillow(POINTS, [0, 1, 2], 11)
    for process in (edfcore.pillow(POINTS, [0, 1], 11), cube.sel({ODD[2]: 0.5})):
        ax = process.edf.plot()
        ax.figure.draw_without_rendering()
        (mesh,) = ax.collections
        assert (ax.get_xlabel(), ax.get_ylabel()) == ("$x$", "[red]")
        np.testing.assert_array_equal(mesh.get_array(), process.values.T)
        assert mesh.norm(0) == 0.5
    assert f"{ODD[2]} = 0.5" in ax.get_title()


def test_one_subset_and_a_batch_of_one_can_be_drawn():
    assert list(bars(example(3).edf.sel("[red]").edf.plot())) == ["[red]"]
    assert bars(example(3).expand_dims("site").edf.plot()) == bars(example(3).edf.plot())


def test_shortened_names_keep_what_tells_them_apart():
    assert shortened(["bill_length_mm", "bill_depth_mm"], 20) == ["bill_length_mm", "bill_depth_mm"]
    assert shortened(["water_depth_in_metres", "water_width_in_metres"], 9) == [
        "…depth…",
        "…width…",
    ]
    assert len(set(shortened(["aaaaaaa1aaaaaaa", "aaaaaaa2aaaaaaa", "b"], 5))) == 3


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda r: r.edf.plot("bars"), "Unknown kind 'bars'.*'pairs'"),
        (lambda r: r.edf.plot(ax=pyplot.figure()), "ax must be one matplotlib Axes"),
        (
            lambda r: r.expand_dims(site=25).edf.plot("pairs"),
            "batch of 25 along 'site'.*Select one",
        ),
        (lambda r: r.assign(reason="It is constant.").edf.plot(), "not tested.*constant"),
        (lambda r: r.isel(subset=[]).edf.plot(), "no subsets"),
        (lambda r: r.isel(subset=[6]).edf.plot("pairs"), "no pairs"),
        (lambda r: r.subset_pvalue.edf.plot(), "not from edfcore.pillow"),
        (lambda r: edfcore.pillow(POINTS, [0, 1, 2], 3).edf.plot(), "Draw a slice"),
    ],
)
def test_what_cannot_be_drawn_is_explained(draw, message):
    with pytest.raises(InputError, match=message):
        draw(example(3))
    assert not any(pyplot.figure(number).axes for number in pyplot.get_fignums())


def test_without_matplotlib_the_error_names_the_extra(monkeypatch):
    for name in [name for name in sys.modules if name.split(".")[0] == "matplotlib"]:
        monkeypatch.setitem(sys.modules, name, None)
    for drawn in (example(3), edfcore.pillow(POINTS, [0])):
        with pytest.raises(InputError, match=r"edfcore\[plot\]"):
            drawn.edf.plot()
