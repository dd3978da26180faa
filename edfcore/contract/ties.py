"""How much a sample's ties would distort a test of a continuous hypothesis."""

import numpy as np

from edfcore.base.arrays import Floats


def lumpiness(values: Floats) -> Floats:
    """What the ties in each column of an (n, p) sample add to its Cramér-von Mises statistic.

    Values with shares f add about n Σ f³ / 12.

    >>> lumpiness(np.array([[1.0, 1.0], [1.0, 2.0], [1.0, 3.0]])).round(3)
    array([0.056, 0.   ])
    """
    counts = [np.unique(column, return_counts=True)[1].astype(np.float64) for column in values.T]
    triples = np.array([np.sum(count * (count - 1) * (count - 2)) for count in counts])
    return triples / (12 * len(values) ** 2)
