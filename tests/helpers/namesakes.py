"""Hypotheses that all have the name "custom" and no options."""

import numpy as np

import edfcore


def custom(transform, simulate):
    return edfcore.make_hypothesis(transform, simulate, shape_only=True)


def scaled(sample):
    return -np.expm1(-sample / sample.mean(axis=0))


def exponential():
    return custom(scaled, lambda observed, rng: rng.exponential(size=observed.shape))


def gamma(shape):
    return custom(scaled, lambda observed, rng: rng.gamma(shape, size=observed.shape))


def table_of(hypothesis, n=30):
    return edfcore.simulate_null(hypothesis, n, 2, n_resamples=99, rng=0)
