"""The kit's checks of calibrators."""

import attrs
import numpy as np
import pytest

from edfcore.testing import calibrators, check_calibrator

NAMES = {*calibrators.CHECKS, "level", "uniform"}


@pytest.mark.parametrize("name", ["auto", "monte_carlo", "asymptotic"])
def test_every_built_in_passes(name):
    check_calibrator(name, n_samples=60)


class Distorted:
    """Monte Carlo, with one of its p-values changed afterwards."""

    name = "distorted"

    def __init__(self, change, field="pvalue", **declared):
        self.change, self.field = change, field
        vars(self).update(declared)

    def calibrate(self, statistics, null):
        found = null.table().calibrate(statistics)
        return attrs.evolve(found, **{self.field: self.change(getattr(found, self.field))})


class Sorting(Distorted):
    def calibrate(self, statistics, null):
        statistics.sort(axis=0)


class Forgetful(Distorted):
    def __reduce__(self):
        return Distorted, (np.square,)


BROKEN = [
    ("output", "outside", Distorted(np.negative)),
    ("output", "shape", Distorted(np.ravel)),
    ("batch", "one by one", Distorted(lambda p: p / p.max())),
    ("seeding", "one seed", Distorted(lambda p: p * np.random.default_rng().random(p.shape))),
    ("unchanged_input", "changed", Sorting(None)),
    ("pickling", "can't be pickled", Distorted(lambda p: p)),
    ("pickling", "differently", Forgetful(np.sqrt)),
    ("adapt", "must return", Distorted(np.abs, adapt=lambda null: None)),
    ("simulates", "declare simulates", Distorted(np.square)),
    ("simulates", "depend on the seed", Distorted(np.abs, simulates=False)),
    ("takes_min_pvalue", "null.refine", Distorted(np.abs, takes_min_pvalue=True)),
    ("power", "far from uniform", Distorted(lambda p: 1.001 - p.clip(0.01))),
    ("subset_level", "A subset_pvalue", Distorted(lambda p: p / 4, "subset_pvalue")),
    ("subset_level", "adjusted_pvalue", Distorted(lambda p: p / 4, "adjusted_pvalue")),
    ("level", "too small", Distorted(lambda p: p / 4)),
    ("uniform", "too large", Distorted(lambda p: p**0.25)),
]


@pytest.mark.parametrize(("name", "fault", "calibrator"), BROKEN, ids=[b[0] for b in BROKEN])
def test_a_broken_calibrator_fails(name, fault, calibrator):
    with pytest.raises(AssertionError, match=f"fails 1 check:\n  {name}: .*{fault}"):
        check_calibrator(calibrator, n_samples=50, skip=NAMES - {name})


def test_every_check_has_a_broken_calibrator():
    assert {name for name, _, _ in BROKEN} == NAMES
