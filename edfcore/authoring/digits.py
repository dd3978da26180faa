"""How finely a column was written down, whether or not any of its values repeat."""

import numpy as np

from edfcore.authoring.rounding import grid_step
from edfcore.base.arrays import Floats


def last_places(column: Floats) -> Floats:
    """The step that each value of an (n,) column was rounded to, or 0 if it shows none.

    It may have a fixed number of decimals or of significant digits, single precision, or any grid.

    >>> last_places(np.array([1.23, 45.6, 789.0, 0.0123]))
    array([1.e-02, 1.e-01, 1.e+00, 1.e-04])
    """
    sizes = np.abs(column)
    with np.errstate(over="ignore", under="ignore"):
        single = sizes.astype(np.float32)
    is_single = bool((single == sizes).all())
    sizes = np.where(sizes > 0, sizes, sizes[sizes > 0].min())
    leading = 10.0 ** np.floor(np.log10(np.maximum(sizes, 1e-290)))
    candidates = [
        _fewest_digits(sizes, np.full(len(sizes), leading.max()), is_single),
        _fewest_digits(sizes, leading, is_single),
        np.full(len(sizes), grid_step(column)),
        np.spacing(single).astype(np.float64) if is_single else np.zeros(len(sizes)),
    ]
    # The coarsest of them is the one that chance explains least.
    return max(candidates, key=lambda steps: np.log(np.maximum(steps, 1e-310)).sum())


def _fewest_digits(sizes: Floats, leading: Floats, is_single: bool) -> Floats:
    """The last place that is needed, counting down from the `leading` place of each value."""
    error, most = (1.2e-7, 6) if is_single else (1e-15, 13)
    for digits in range(most):
        steps = leading / 10.0**digits
        multiples = sizes / steps
        if (np.abs(multiples - np.rint(multiples)) <= error * multiples).all():
            return steps
    return np.zeros(len(sizes))
