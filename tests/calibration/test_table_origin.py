"""A null table serves the hypothesis that made it, and no other of the same name."""

import subprocess
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest
import xarray as xr

import edfcore
from edfcore import EdfWarning, InputError
from edfcore.base import seeding
from namesakes import custom, exponential, gamma, scaled, table_of
from support import Exponential

TESTS = Path(__file__).parents[1]
WAITS = np.random.default_rng(0).exponential(size=(30, 2))
OTHER_LAW = "another hypothesis named '.*null laws differ"


def run(hypothesis, table=None, data=WAITS):
    options = {"n_resamples": 99, "rng": 0, "rows": "independent"}
    return edfcore.edf_test(data, hypothesis, null=table, **options)


class Cached(Exponential):
    shape_only = True

    def miniature(self, observed, size, rng):
        return observed[:size]


@pytest.mark.parametrize(
    "other",
    [gamma(3), custom(lambda x: scaled(x) ** 2, lambda x, rng: rng.exponential(size=x.shape))],
    ids=["sampler", "map"],
)
def test_the_table_of_another_law_is_refused(other):
    table = table_of(exponential())
    run(exponential(), table)
    with pytest.raises(InputError, match=OTHER_LAW):
        run(other, table)


def test_the_table_of_a_nearby_law_is_warned_of_each_time():
    table, nearby = table_of(exponential()), gamma(1.05)
    for _ in range(2):
        with pytest.warns(EdfWarning, match="another hypothesis named 'custom'.*other replicates"):
            run(nearby, table)


def test_two_classes_with_one_name_are_told_apart():
    class Namesake(Cached):
        def simulate(self, observed, size, rng):
            return rng.gamma(3, size=(size, *observed.shape))

    with pytest.raises(InputError, match=OTHER_LAW):
        run(Namesake(), table_of(Cached()))


def test_a_subclass_and_the_built_in_hypothesis_are_told_apart():
    class Heavy(type(edfcore.get_hypothesis("normality"))):
        def simulate(self, observed, size, rng):
            return rng.standard_t(2, size=(size, *observed.shape))

    for ours, theirs in [(Heavy(), "normality"), ("normality", Heavy())]:
        with pytest.raises(InputError, match=OTHER_LAW):
            run(ours, table_of(theirs))


def test_a_table_saved_by_another_process_serves_its_own_hypothesis_alone(tmp_path):
    script = "import sys, namesakes as n; n.table_of(n.exponential()).save(sys.argv[1])"
    subprocess.run(
        [sys.executable, "-c", script, tmp_path / "null.nc"], cwd=TESTS / "helpers", check=True
    )
    table = edfcore.load(tmp_path / "null.nc")
    xr.testing.assert_identical(run(exponential(), table), run(exponential()))
    with pytest.warns(EdfWarning, match="other replicates"):
        run(gamma(1.05), table)


def test_a_released_table_serves_its_own_hypothesis_alone():
    table = edfcore.load(TESTS / "data" / "faults" / "custom_null.nc")
    assert run(exponential(), table).edf.pvalue == run(exponential()).edf.pvalue
    with pytest.raises(InputError, match=OTHER_LAW):
        run(gamma(3), table)


def test_a_table_of_a_miniature_serves():
    data = np.random.default_rng(0).exponential(size=(900, 2))
    table = table_of(Cached(), len(data))
    assert table.method == "surrogate"
    xr.testing.assert_identical(run(Cached(), table, data), run(Cached(), data=data))


def test_new_random_streams_do_not_spoil_a_table(monkeypatch):
    table = attrs.evolve(table_of(exponential()), libraries="numpy 1.0")
    expected, stream = run(exponential()).edf.pvalue, seeding.stream
    monkeypatch.setattr(seeding, "stream", lambda seed, *key: stream(seed + 1, *key))
    assert run(exponential(), table).edf.pvalue == expected
    with pytest.raises(InputError, match=OTHER_LAW):
        run(gamma(3), table)


def test_a_table_serves_a_sampler_that_starts_from_the_data():
    shuffling = custom(
        lambda x: (x.argsort(axis=0).argsort(axis=0) + 0.5) / len(x),
        lambda observed, rng: rng.permuted(observed, axis=0),
    )
    expected = run(shuffling)  # whose table `simulate_null` then finds in the cache
    xr.testing.assert_identical(run(shuffling, table_of(shuffling)), expected)


def test_a_table_is_checked_once():
    drawn = []
    logging = custom(scaled, lambda x, rng: drawn.append(1) or rng.exponential(size=x.shape))
    table = table_of(logging)
    run(logging, table)
    drawn_so_far = len(drawn)
    run(logging, table)
    assert len(drawn) == drawn_so_far
