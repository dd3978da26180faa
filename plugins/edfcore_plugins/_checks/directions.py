"""Columns that can't be the vectors or the angles that the sphere's `input` says they are."""

import re

import numpy as np

from edfcore import InputError, Table
from edfcore.authoring import Note, Resolution, option, stated_steps
from edfcore.transforms import radii

_OFF_SPHERE = 2e-3  # lets through unit vectors printed with three decimals
_HEIGHTS = (
    r"latitude|(?<![a-z])([a-z]?lat|dec|declination|inc|inclination|elevation|plunge|dip)(?![a-z])"
)
_ANGLES = r"direction|angle|azimuth|bearing|heading|(?<![a-z])(dir|deg|degrees)(?![a-z])"


def check_columns(columns: tuple[str, ...], unit: str, period: float | None) -> None:
    """Refuse a wrong number of columns, or names that show a mistake."""
    if unit == "cartesian" and len(columns) == 1:
        raise InputError(
            "A unit vector needs at least 2 columns. If this one holds angles, set "
            + option("input", "degrees", "radians")
            + "."
        )
    if unit != "cartesian" and len(columns) > 2:
        raise InputError(
            "With "
            + option("input", unit)
            + f", pass one angle, or latitude then longitude, not {len(columns)} columns. For "
            "unit vectors, set " + option("input", "cartesian") + "."
        )
    if period is not None and len(columns) > 1:
        raise InputError(
            "The option period is for one column, but there are 2. Test each cycle on its own, "
            "or leave " + option("period") + " out if they are a latitude and a longitude."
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
            "vectors. Set " + option("input", "degrees", "radians") + ", or else rename them."
        )
    if not latitude[0]:
        raise InputError(
            f"The columns are {columns[0]!r} and {columns[1]!r}. Pass latitude, then longitude."
        )


def role_notes(table: Table, unit: str) -> list[str]:
    """A warning of the roles that two columns are given, unless they are unnamed or agree."""
    if len(table.columns) != 2 or all(name.isdigit() for name in table.columns):
        return []
    first, second = table.columns
    if unit == "cartesian":
        angles = [name for name in table.columns if re.search(_ANGLES, name.lower())]
        if len(angles) != 1:
            return []
        return [
            Note(
                "roles_of_columns",
                f"The columns {first!r} and {second!r} are taken as the x and y of a vector.",
                f"If {angles[0]!r} holds angles, pass it alone, with "
                + option("input", "degrees", "radians")
                + ".",
            )
        ]
    if re.search(_HEIGHTS, first.lower()):
        return []
    return [
        Note(
            "roles_of_columns",
            f"Column {first!r} is taken as the latitude (angle1) and {second!r} as the longitude "
            "(angle2) of places on a globe.",
            "To test directions on a circle, pass their column alone. If the roles are right, "
            "name the columns latitude and longitude.",
        )
    ]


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
            f"{lengths[off][0]:.4g}. Set "
            + option("normalize", True)
            + " to test the directions, or "
            + option("input", "degrees", "radians")
            + " if the columns are angles."
        )


def require_angles(table: Table, turn: float, resolution: Resolution) -> None:
    """Refuse angles out of their range."""
    size = np.abs(table.values)
    slack = stated_steps(table, resolution) / 2 + min(1e-6, turn * 1e-6)
    other = ""
    if turn == 2 * np.pi:
        other += " If they are degrees, set " + option("input", "degrees") + "."
    if len(table.columns) == 1:
        other += " On another scale, set " + option("period") + " to the length of one cycle."
    for j, name in enumerate(table.columns):
        latitude = j < len(table.columns) - 1
        limit = turn / 4 if latitude else 2 * turn
        beyond = size[:, j] > limit * 1.001 + slack[j]
        if beyond.any():
            remedy = "Reduce them to one turn."
            if latitude:
                remedy = "Pass latitude, then longitude, or one column of angles alone."
            raise InputError(
                f"Column {name!r} has {'latitudes' if latitude else 'angles'} beyond "
                f"±{limit:.4g} in {table.name_rows(beyond)}. {remedy}" + other
            )
