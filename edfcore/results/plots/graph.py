"""The pairs at fault as a graph, with the columns on a circle."""

from math import comb
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.base.errors import InputError, counted
from edfcore.results.findings import has_own_points, has_tolerance, undecided
from edfcore.results.plots import sample
from edfcore.results.plots.canvas import (
    INK,
    PLAIN,
    QUIET,
    add_caption,
    get_axes,
    set_title,
    shortened,
)
from edfcore.results.plots.effects import related_together, signs_of_pairs
from edfcore.results.plots.matrix import as_matrix

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_COLUMNS, _MOST_UPRIGHT = 60, 12  # beyond which their names point away from the centre
_NAME = 22  # characters
_RADIUS, _LETTER = 1.7, 0.07  # inches
_COLORS = {1: "#b2182b", -1: "#2166ac", 0: "#1b7837"}
_MEANINGS = {
    1: "Red: the two rise together.",
    -1: "Blue: one falls as the other rises.",
    0: "Green: in no one direction, or with a category.",
}
_THINNEST, _THICKEST, _LEAST_TOP = 0.6, 5.5, 0.3  # points, and the effect of the thickest line


def plot_graph(found: xr.Dataset, ax: "Axes | None") -> "Axes":
    """A line for each pair at fault, as thick as its effect."""
    if not has_own_points(found) and not sample.against_margins(found):
        raise InputError(
            "The picture 'graph' shows the links that a test of independence or of conditional "
            "independence has found. For this diagnosis, draw 'effects'."
        )
    effects, named = (as_matrix(found, found[name].values) for name in ("effect", "at_fault"))
    linked = (named == 1) & ~np.eye(len(named), dtype=bool)
    shown = _around_the_circle(np.where(linked, np.nan_to_num(effects), 0))
    names = shortened(found["coordinate"].values[shown].tolist(), _NAME)
    angles = np.pi / 2 - 2 * np.pi * (np.arange(len(shown)) + 0.5) / len(shown)
    places, cells = np.column_stack([np.cos(angles), np.sin(angles)]), np.ix_(shown, shown)

    ax = _circle_axes(ax, names)
    signs = signs_of_pairs(found, effects)[cells]
    _draw_links(ax, places, linked[cells], np.nan_to_num(effects[cells]), signs)
    _draw_columns(ax, places, names, linked[cells].any(axis=1))
    set_title(ax, "Direct links" if has_own_points(found) else "Dependent pairs")
    meanings = [text for sign, text in _MEANINGS.items() if (signs[linked[cells]] == sign).any()]
    add_caption(ax, " ".join(meanings), *_captions(found, effects[linked], len(named) - len(shown)))
    return ax


def _around_the_circle(effects: Floats) -> Ints:
    """The columns with the strongest links, related ones next to each other."""
    shown = np.sort(np.argsort(-effects.max(axis=1), kind="stable")[:_MOST_COLUMNS])
    return shown[related_together(effects[np.ix_(shown, shown)])]


def _circle_axes(ax: "Axes | None", names: list[str]) -> "Axes":
    radius, margin = max(_RADIUS, 0.045 * len(names)), 0.3 + _LETTER * max(map(len, names))
    across, up = radius + margin, radius + (margin if len(names) > _MOST_UPRIGHT else 0.35)
    ax = get_axes(ax, max(2 * across, 4.8), 2 * up + 1.3)
    ax.set(xlim=(-across / radius, across / radius), ylim=(-up / radius, up / radius), aspect=1)
    ax.set_axis_off()
    return ax


def _draw_links(ax: "Axes", places: Floats, linked: Mask, effects: Floats, signs: Floats) -> None:
    """Each bends towards the centre, so that it passes no other column."""
    along, top = np.linspace(0, 1, 25)[:, None], max(effects[linked].max(initial=0), _LEAST_TOP)
    for j, k in sorted(np.argwhere(np.triu(linked)).tolist(), key=lambda at: effects[*at]):
        bend = 0.3 * (places[j] + places[k])
        curve = (1 - along) ** 2 * places[j] + 2 * along * (1 - along) * bend + along**2 * places[k]
        width = _THINNEST + (_THICKEST - _THINNEST) * effects[j, k] / top
        ax.plot(*curve.T, color=_COLORS[int(signs[j, k])], linewidth=width, alpha=0.8, zorder=1)


def _draw_columns(ax: "Axes", places: Floats, names: list[str], linked: Mask) -> None:
    fills = np.where(linked, INK, "white").tolist()
    ax.scatter(places[:, 0], places[:, 1], s=45, c=fills, edgecolors=QUIET)
    for name, (x, y) in zip(names, places, strict=True):
        left = x < -1e-9
        turn = np.degrees(np.arctan2(y, x)) + 180 * left if len(names) > _MOST_UPRIGHT else 0
        ax.annotate(
            name,
            (x, y),
            (9 * x, 9 * y),
            textcoords="offset points",
            ha="right" if left else "left",
            va="center",
            rotation=turn,
            rotation_mode="anchor",
            fontsize=8.5,
            **PLAIN,
        )


def _captions(found: xr.Dataset, effects: Floats, hidden: int) -> list[str]:
    what = "beyond the tolerance" if has_tolerance(found) else "linked"
    lines = f"No pair is shown to be {what}."
    if len(effects):
        lines = f"A line joins two columns that are shown to be {what}."
    if np.isfinite(effects).any():
        lines += f" Its width is the effect, up to {np.nanmax(effects):.2f}."
    open_pairs = (
        int((undecided(found) & (found["order"] == 2)).sum()) if has_tolerance(found) else 0
    )
    untested = comb(found.sizes["coordinate"], 2) - int((found["order"] == 2).sum())
    claim = found.attrs.get("claim")
    captions = [lines]
    if open_pairs:
        captions.append(f"Not drawn: {counted(open_pairs, 'pair')} with too few rows to say.")
    if hidden:
        captions.append(f"Not drawn: the {counted(hidden, 'column')} with the weakest links.")
    if untested:
        captions.append(f"Not tested: {counted(untested, 'pair')}.")
    if has_own_points(found):
        if claim:
            captions.append(f"Hypothesis: {claim}.")
        captions.append("This is no causal graph: a common effect can link its causes.")
    return captions
