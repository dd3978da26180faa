"""A departure in a hypothesis's own words, for one that has no columns to blame."""

import attrs

from edfcore.base.arrays import Floats


@attrs.frozen(eq=False)
class Pattern:
    """How a sample departs, and where.

    Parameters
    ----------
    kind
        A few words, such as ``"one mode"``. Empty if it is unclear.
    where
        Words that can follow them, in the user's units: ``"at 45°"``.
    directions
        If the rows are directions, their unit vectors shaped (n, q), for a picture. On a circle
        they are (cos, sin), and on a globe the last axis points north.
    places
        The unit vectors of the modes, axes or poles that `where` speaks of, shaped (place, q).
    turn
        The whole circle in the user's units, for the picture's labels.
    """

    kind: str
    where: str = ""
    directions: Floats | None = None
    places: Floats | None = None
    turn: float = 360.0
