"""Directions on a circle or on a globe, with the places of their pattern."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError
from edfcore.results.plots.canvas import FLAGGED, INK, QUIET, add_caption, get_axes, set_title
from edfcore.results.plots.sample import own_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DOTS = 5000
_SECTORS = 24


def has_directions(found: xr.Dataset) -> bool:
    """Whether the hypothesis took the rows as directions."""
    return found.sizes["axis"] >= 2 and bool(found["direction"].notnull().any())


def plot_directions(found: xr.Dataset, ax: "Axes | None") -> "Axes":
    """A rose inside the circle, or an equal-area map of the globe."""
    if not has_directions(found):
        raise InputError(
            f"The rows of this diagnosis of {found.attrs['hypothesis']} are not directions. Draw "
            "'scatter', or diagnose them with a hypothesis about directions, such as 'sphere'."
        )
    vectors = found["direction"].transpose("row", "axis").values[own_rows(found)]
    places = found["pattern_place"].transpose("place", "axis").values
    places = places[~np.isnan(places).any(axis=1)]
    n, width = vectors.shape
    ax = get_axes(ax, *((5, 5.2) if width == 2 else (6.6, 4.4)))
    ax.set_axis_off()
    ax.set_aspect("equal")
    if width == 2:
        dots, marks, captions = (
            1.04 * _thinned(vectors),
            1.04 * places,
            _draw_rose(ax, vectors, float(found["turn"])),
        )
    else:
        basis = np.eye(3) if width == 3 else _telling_axes(vectors, places)
        dots, marks = (_on_map(*_angles(v @ basis)) for v in (_thinned(vectors), places))
        captions = _draw_graticule(ax, width)
    size = np.clip(4000 / len(dots), 2, 16)
    ax.scatter(
        dots[:, 0],
        dots[:, 1],
        s=size,
        color=INK,
        alpha=0.55,
        linewidths=0,
        rasterized=len(dots) > 500,
    )
    ax.scatter(
        marks[:, 0], marks[:, 1], s=240, marker="*", color=FLAGGED, edgecolors="white", zorder=4
    )
    pattern = f"{found['pattern'].item()} {found['pattern_where'].item()}".strip()
    set_title(ax, f"{n:,} directions", pattern)
    add_caption(
        ax,
        captions,
        "Stars: the modes, axes or poles that the title names." if len(marks) else "",
        f"The dots are {len(dots):,} rows taken at random." if len(dots) < n else "",
    )
    return ax


def _thinned(vectors: Floats) -> Floats:
    if len(vectors) <= _MOST_DOTS:
        return vectors
    return np.random.default_rng(0).choice(vectors, _MOST_DOTS, replace=False)


def _draw_rose(ax: "Axes", vectors: Floats, turn: float) -> str:
    from matplotlib.patches import Circle, Wedge

    # A sector is centred on each round angle, where rounded data would sit on an edge.
    step = 360 / _SECTORS
    degrees = np.degrees(np.arctan2(vectors[:, 1], vectors[:, 0]))
    counts = np.bincount(np.round(degrees / step).astype(int) % _SECTORS, minlength=_SECTORS)
    for k, radius in enumerate(0.92 * np.sqrt(counts / counts.max())):
        ends = step * (k - 0.5), step * (k + 0.5)
        ax.add_patch(Wedge((0, 0), radius, *ends, facecolor=QUIET, edgecolor="white"))
    even = 0.92 * np.sqrt(counts.mean() / counts.max())
    ax.add_patch(Circle((0, 0), even, fill=False, color=INK, linestyle="--", linewidth=0.8))
    ax.add_patch(Circle((0, 0), 1, fill=False, color="0.6", linewidth=0.8))
    for angle in range(0, 360, 45):
        x, y = 1.22 * np.cos(np.radians(angle)), 1.2 * np.sin(np.radians(angle))
        text = f"{angle}°" if turn == 360 else f"{turn * angle / 360:.3g}"
        ax.text(x, y, text, ha="center", va="center", fontsize=8.5)
    ax.set(xlim=(-1.35, 1.35), ylim=(-1.3, 1.3))
    return "A sector's area counts its rows. Dashed: an even spread."


def _draw_graticule(ax: "Axes", width: int) -> str:
    along = np.linspace(-1, 1, 61)
    for longitude in range(-180, 181, 60):
        line = _on_map(np.full(61, np.radians(longitude)), along * np.pi / 2)
        ax.plot(*line.T, color="0.5" if abs(longitude) == 180 else "0.85", linewidth=0.7, zorder=0)
        if abs(longitude) < 180:
            ax.text(line[30, 0], 0, f"{longitude}°", fontsize=7.5, color="0.4", va="top")
    for latitude in range(-60, 61, 30):
        line = _on_map(along * np.pi, np.full(61, np.radians(latitude)))
        ax.plot(*line.T, color="0.85", linewidth=0.7, zorder=0)
        x, y = 1.04 * line[0]
        ax.text(x, y, f"{latitude}°", fontsize=7.5, color="0.4", ha="right", va="center")
    ax.set(xlim=(-3.15, 2.95), ylim=(-1.5, 1.5))
    if width == 3:
        return "An equal-area map by longitude and latitude. The last axis points north."
    return (
        f"An equal-area map of the 3 of {width} dimensions that depart most. Chance alone makes "
        "those look a little uneven."
    )


def _telling_axes(vectors: Floats, places: Floats) -> Floats:
    """Three orthonormal columns: toward the places, and then where the spread is least even."""
    width = vectors.shape[1]
    spreads, axes = np.linalg.eigh(vectors.T @ vectors / len(vectors))
    uneven = axes[:, np.argsort(-np.abs(spreads - 1 / width))]
    basis, triangle = np.linalg.qr(np.column_stack([*places, uneven]))
    return (basis * np.where(np.diag(triangle) < 0, -1, 1))[:, :3]


def _angles(vectors: Floats) -> tuple[Floats, Floats]:
    """Longitudes and latitudes, in radians."""
    x, y, z = vectors.T
    return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))


def _on_map(longitude: Floats, latitude: Floats) -> Floats:
    """Hammer's projection, shaped (point, 2). It keeps areas, so uniform points look even."""
    scale = np.sqrt(2 / (1 + np.cos(latitude) * np.cos(longitude / 2)))
    return np.column_stack(
        [2 * scale * np.cos(latitude) * np.sin(longitude / 2), scale * np.sin(latitude)]
    )
