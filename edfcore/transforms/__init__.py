"""Building blocks for maps to the unit cube. Each takes and returns (..., n, p) arrays."""

from edfcore.base.normal import normal_cdf
from edfcore.transforms.ranks import midranks
from edfcore.transforms.robust import RobustFit, robust_fit
from edfcore.transforms.spherical import (
    gaussianize,
    inverse_polar_map,
    polar_map,
    radii,
    radius_ranks,
    random_directions,
)
from edfcore.transforms.whitening import Whitening, whiten, whitening

__all__ = [
    "RobustFit",
    "Whitening",
    "gaussianize",
    "inverse_polar_map",
    "midranks",
    "normal_cdf",
    "polar_map",
    "radii",
    "radius_ranks",
    "random_directions",
    "robust_fit",
    "whiten",
    "whitening",
]
