"""Directions given as one angle, or as latitude and longitude. `turn` is the whole circle."""

import numpy as np

from edfcore.authoring import Floats, spread_uniformly


def to_cube(angles: Floats, turn: float) -> Floats:
    """Each angle through its distribution function under uniformity."""
    turns = angles / turn
    latitude, longitude = turns[..., :-1], turns[..., -1:]
    return np.concatenate([(1 - np.sin(2 * np.pi * latitude)) / 2, longitude % 1], axis=-1)


def random_angles(shape: tuple[int, ...], turn: float, rng: np.random.Generator) -> Floats:
    """The angles of uniform directions."""
    turns = rng.random(shape)
    turns[..., :-1] = np.arcsin(1 - 2 * turns[..., :-1]) / (2 * np.pi)
    return turns * turn


def spread_angles(values: Floats, steps: Floats, turn: float, rng: np.random.Generator) -> Floats:
    """Draw each direction uniformly from the cell that it was rounded to."""
    # A grid that doesn't close around the circle has narrower cells at the seam.
    cells = turn / steps[-1] if steps[-1] else 0.0
    start = -turn / 2 if values[:, -1].min() < 0 else 0.0
    seam = (-np.inf, np.inf) if abs(cells - round(cells)) < 0.01 else (start, start + turn)
    longitude = spread_uniformly(values[:, -1:], steps[-1:], *seam, rng)
    south, north = (
        np.sin(2 * np.pi * np.clip((values[:, :-1] + side * steps[0] / 2) / turn, -0.25, 0.25))
        for side in (-1, 1)
    )
    latitude = np.arcsin(south + (north - south) * rng.random(south.shape))
    return np.hstack([latitude / (2 * np.pi) * turn, longitude])


def to_vectors(angles: Floats, turn: float) -> Floats:
    """Unit vectors: (cos, sin) on a circle, and with the last axis to the north on a globe."""
    radians = angles * (2 * np.pi / turn)
    around = np.stack([np.cos(radians[..., -1]), np.sin(radians[..., -1])], axis=-1)
    latitude = radians[..., :-1]
    if not latitude.size:
        return around
    return np.concatenate([around * np.cos(latitude), np.sin(latitude)], axis=-1)


def in_words(vector: Floats, turn: float, signed: bool) -> str:
    """A unit vector as the data gives directions, with negative longitudes if they are `signed`."""
    around = np.arctan2(vector[1], vector[0]) / (2 * np.pi)
    turns = [*(np.arcsin(vector[2:]) / (2 * np.pi)), around if signed else around % 1]
    form = "{:.0f}°" if turn == 360 else "{:.0f}" if turn > 100 else "{:.3g}"
    texts = [form.format(share * turn) for share in turns]
    return texts[0] if len(texts) == 1 else f"latitude {texts[0]}, longitude {texts[1]}"


def vector_in_words(vector: Floats) -> str:
    """A unit vector by its components."""
    return f"({', '.join(f'{value + 0:.2f}' for value in vector.round(2))})"
