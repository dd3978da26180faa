"""Hypotheses made of two plain functions."""

import sys

import numpy as np
import pytest

import edfcore
from edfcore import make_hypothesis
from edfcore.testing import check_hypothesis
from support import Exponential

WAITS = np.random.default_rng(0).exponential(size=(40, 2))


def to_cube(sample):
    return -np.expm1(-sample / sample.mean(axis=0))


def draw(observed, rng):
    return rng.exponential(size=observed.shape)


def run(hypothesis, data=WAITS):
    return edfcore.edf_test(data, hypothesis, n_resamples=99, rng=0)


def test_it_gives_the_result_of_the_batched_class():
    ours, theirs = run(make_hypothesis(to_cube, draw, name="exponential")), run(Exponential())
    np.testing.assert_allclose(ours.statistic, theirs.statistic)
    np.testing.assert_array_equal(ours.pvalue, theirs.pvalue)
    assert ours.attrs == theirs.attrs


def test_it_passes_the_kit():
    hypothesis = make_hypothesis(to_cube, draw, shape_only=True)
    check_hypothesis(hypothesis, lambda n, rng: rng.exponential([1, 50], size=(n, 2)), n_samples=50)


def test_a_flat_result_is_one_coordinate():
    hypothesis = make_hypothesis(lambda sample: to_cube(sample.sum(axis=1)), draw)
    assert run(hypothesis).sizes["subset"] == 1


def test_a_redefined_function_does_not_get_the_old_null(monkeypatch):
    assert run(make_hypothesis(to_cube, draw, shape_only=True)).edf.pvalue < 1

    def redefined(observed, rng):
        return rng.uniform(1, 2, size=observed.shape)

    redefined.__qualname__ = "draw"
    monkeypatch.setattr(sys.modules[__name__], "draw", redefined)
    assert run(make_hypothesis(to_cube, redefined, shape_only=True)).edf.pvalue == 1


@pytest.mark.parametrize(
    ("transform", "simulate", "fault"),
    [
        (lambda sample: sample, draw, r"outside \[0, 1\]"),
        (lambda sample: sample * np.nan, draw, "NaN"),
        (lambda sample: to_cube(sample)[1:], draw, "one point for each row"),
        (lambda sample: to_cube(sample)[sample[:, 0] > 1], lambda x, rng: x, "each row"),
        (to_cube, lambda x, rng: x[: rng.integers(5, 30)], "same shape"),
        (to_cube, lambda x, rng: None, "shape"),
    ],
)
def test_a_faulty_function_is_an_error_that_names_the_hypothesis(transform, simulate, fault):
    with pytest.raises(edfcore.PluginError, match=f"'mine'.*{fault}"):
        run(make_hypothesis(transform, simulate, name="mine"))


@pytest.mark.parametrize("wrong", [{"simulate": 3}, {"name": ""}, {"shape_only": "no"}])
def test_bad_arguments_are_named(wrong):
    with pytest.raises(edfcore.InputError, match=next(iter(wrong))):
        make_hypothesis(**{"transform": to_cube, "simulate": draw, **wrong})


def test_a_function_of_the_wrong_arguments_is_refused_at_once():
    with pytest.raises(edfcore.InputError, match=r"simulate\(observed, rng\)"):
        edfcore.make_hypothesis(np.abs, lambda n, p, rng: rng.random((n, p)))
