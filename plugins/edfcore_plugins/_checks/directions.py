"""Columns that can't be the vectors or the angles that the sphere's `input` says they are."""

import re

import numpy as np

from edfcore import InputError, Table
from edfcore.authoring import Resolution, stated_steps
from edfcore.transforms import radii

_OFF_SPHERE = 2e-3  # lets through unit vectors printed with three decimals


def check_columns(columns: tuple[str, ...], unit: str) -> None:
    """Refuse a wrong number of columns, or names that show a mistake."""
    if unit == "cartesian" and len(columns) == 1:
        raise InputError(
            "A unit vector needs at least 2 columns. If this one holds angles, set the option "
            'input="degrees" or "radians".'
        )
    if unit != "cartesian" and len(columns) > 2:
        raise InputError(
            f"With input={unit!r}, pass one angle, or latitude then longitude, not "
            f'{len(columns)} columns. For unit vectors, set input="cartesian".'
        )
    _check_names(columns, unit)


def _check_names(columns: tuple[str, ...], unit: str) -> None:
    """The values can't show that latitude and longitude were mistaken, but the names can."""
    latitude, longitude = (
        [bool(re.search(rf"(?<![a-z])({words})(?![a-z])", name.lower())) for name in columns]
        for words in ("lat|latitude", "lon|lng|long|longitude")
    )
    if len(columns) != 2 or not (any(latitude) and any(longitude)):
        return
    if unit == "cartesian":
        raise InputError(
            f"The columns {columns[0]!r} and {columns[1]!r} look like places on a globe, not "
            'vectors. Set the option input="degrees" or "radians", or else rename them.'
        )
    if not latitude[0]:
        raise InputError(
            f"The columns are {columns[0]!r} and {columns[1]!r}. Pass latitude, then longitude."
        )


def require_directions(table: Table, normalize: bool) -> None:
    """Refuse vectors with no direction, or off the sphere unless they are to be normalised."""
    lengths = radii(table.values)[:, 0]
    if not lengths.all():
        raise InputError(
            f"The data has a point at the centre, in {table.name_rows(lengths == 0)}, which "
            "has no direction. Leave it out."
        )
    off = np.abs(lengths - 1) > _OFF_SPHERE
    if off.any() and not normalize:
        raise InputError(
            f"The data is off the unit sphere in {table.name_rows(off)}, with a length of "
            f"{lengths[off][0]:.4g}. Set the option normalize=True to test the directions, or "
            'input="degrees" or "radians" if the columns are angles.'
        )


def angle_notes(table: Table, unit: str, turn: float, resolution: Resolution) -> list[str]:
    """Refuse angles out of their range, and warn of a unit that looks wrong."""
    size = np.abs(table.values)
    slack = stated_steps(table, resolution) / 2 + 1e-6
    other = ' If they are degrees, set input="degrees".' if unit == "radians" else ""
    for j, name in enumerate(table.columns):
        latitude = j < len(table.columns) - 1
        limit = turn / 4 if latitude else 2 * turn
        beyond = size[:, j] > limit * 1.001 + slack[j]
        if beyond.any():
            remedy = "Pass latitude, then longitude." if latitude else "Reduce them to one turn."
            raise InputError(
                f"Column {name!r} has {'latitudes' if latitude else 'angles'} beyond "
                f"±{limit:.4g} in {table.name_rows(beyond)}. {remedy}{other}"
            )
    if unit == "degrees" and size.max() <= 2 * np.pi:
        return ['Every angle is below 2π degrees. If they are radians, set input="radians".']
    return []
