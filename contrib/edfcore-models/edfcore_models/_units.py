"""Units in which a fit's squares neither overflow nor vanish."""

import numpy as np

from edfcore.authoring import Floats


def binary_units(sample: Floats) -> Floats:
    """A power of two near each column's largest size. Dividing by it changes no digit."""
    return np.ldexp(0.5, np.frexp(np.abs(sample).max(axis=0))[1])
