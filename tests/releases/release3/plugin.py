"""Hypotheses and calibrators written for release 830547f. Do not modernise them."""

import attrs
import numpy as np
from scipy.special import ndtr

import edfcore
from edfcore import Resampler, Series, View, authoring


class Waits:
    """The two methods alone, so each sample has a simulation of its own."""

    name = "waits"

    def transform(self, samples):
        return -np.expm1(-samples / samples.mean(axis=1, keepdims=True))

    def simulate(self, observed, size, rng):
        return rng.exponential(size=(size, *observed.shape))


class ScaleFree(authoring.ShapeOnlyHypothesis):
    """The same with a null that depends on the shape alone, and a miniature that is not trusted."""

    name = "scale_free"
    columnwise = takes_gaps = True

    def transform(self, samples):
        return -np.expm1(-samples / np.nanmean(samples, axis=1, keepdims=True))

    def draw(self, size, n, p, rng):
        return rng.exponential(size=(size, n, p))

    def restrict(self, positions):
        return self


def _total(samples):
    return samples.sum(axis=(1, 2))


class Unsettled(ScaleFree):
    """A statistic that grows with the rows, so its miniature fails the trial."""

    name = "unsettled"
    views = (View("cvm"), View("total", statistic=_total))


class Fragile(edfcore.FittedHypothesis):
    """Normal columns, with a fit that fails for about one null sample in twenty."""

    name = "fragile"

    def fit(self, sample):
        mean, spread = sample.mean(axis=0), sample.std(axis=0)
        if sample[0, 0] > mean[0] + 1.6 * spread[0]:
            raise edfcore.FitError("The first row is too high.")
        return mean, spread

    def transform(self, sample, model):
        return ndtr((sample - model[0]) / model[1])

    def simulate(self, observed, model, rng):
        return rng.normal(*model, size=observed.shape)

    def restrict(self, positions):
        return self


@attrs.frozen
class Linear(edfcore.FittedHypothesis):
    """Given the covariates, the columns are independent and normal about linear functions."""

    name = "linear"
    columnwise = True

    covariates: object = None
    _design: object = None

    def for_covariates(self, table):
        return attrs.evolve(self, design=authoring.design_matrix(table))

    def fit(self, sample):
        means = self._design @ np.linalg.lstsq(self._design, sample)[0]
        return means, (sample - means).std(axis=0)

    def transform(self, sample, model):
        return ndtr((sample - model[0]) / model[1])

    def simulate(self, observed, model, rng):
        return rng.normal(*model)

    def restrict(self, positions):
        return self

    def kind_of_departure(self, table):
        return "not about a line" if len(table.columns) == 1 else None


class Magnitudes(authoring.PermutationHypothesis):
    """The columns' distances from their medians are independent."""

    name = "magnitudes"
    columnwise = True

    def transform(self, samples):
        return authoring.unit_ranks(np.abs(samples - np.median(samples, axis=1, keepdims=True)))


class Whitened(authoring.PermutationHypothesis):
    """A map that mixes the columns, so every permutation is mapped again."""

    name = "whitened"

    def transform(self, samples):
        return authoring.unit_ranks(edfcore.transforms.whiten(samples))


class FirstAgainstRest(authoring.PermutationHypothesis):
    """The first of three columns is independent of the other two."""

    name = "first_against_rest"
    column_blocks = ((0,), (1, 2))


@attrs.frozen(eq=False)
class AsBefore(authoring.PermutationHypothesis):
    """Each sample has the distribution of the table `before`."""

    name = "as_before"
    options = property(lambda self: {})

    before: object = attrs.field(converter=authoring.as_reference)

    @property
    def compared_reference(self):
        return self.before


class Unrelated(edfcore.Hypothesis):
    """Independence that declares its shuffle and its resamplers, with no base that writes them."""

    name = "unrelated"
    lowest_order = 2
    columnwise = True
    views = (View("cvm", "centered"), View("linear", Series("hermite", 1, centered=True)))

    def transform(self, samples):
        return authoring.unit_ranks(samples)

    def simulate(self, observed, size, rng):
        return authoring.permuted_columns(observed, size, rng)

    def shuffled_groups(self, width):
        return [[j] for j in range(width)]

    def restrict(self, positions):
        return self if len(positions) > 1 else None

    def for_series(self, observed):
        return Resampler(cosines=6, notes=["Six slow cosines stand for the series."])

    def for_clusters(self, observed, clusters):
        return None  # the ordinary null


class MedianZero(authoring.MomentHypothesis):
    """Each column has median 0."""

    name, highest_order = "median_zero", 1

    def moments(self, table, clusters):
        def of(subset):
            column = table.values[:, subset]
            signs = np.sign(column)
            return authoring.Moments(
                points=authoring.unit_ranks(column),
                terms={"cvm": signs},
                effect=signs,
                kind="too high" if signs.sum() > 0 else "too low",
                notes=[] if clusters is None else [f"The rows are in {clusters.max() + 1} parts."],
            )

        return of


@attrs.frozen
class ShortPilot:
    """Two stages of Monte Carlo with a short first one, by the public members of `NullModel`."""

    name = "short_pilot"

    def calibrate(self, statistics, null):
        score = null.scorer(19)
        half = null.n_resamples // 2
        sizes = (half, null.n_resamples - half)
        blocks = [score(null.simulate(size, stream=i)) for i, size in enumerate(sizes)]
        return edfcore.Scores.concatenate(blocks).calibrate(score(statistics))


@attrs.frozen
class FirstView:
    """The table of the first view alone, on a cheaper model where there is one."""

    name = "first_view"

    def adapt(self, null):
        return null.settled().with_views(null.views[:1])

    def calibrate(self, statistics, null):
        found = null.table().calibrate(statistics)
        note = f"{null.hypothesis.name} was simulated at {len(null.observed)} of {null.n} rows."
        return attrs.evolve(found, method=f"first view by {found.method}", notes=(note,))


@attrs.frozen
class Markov:
    """Markov's inequality for known uniform points, whose statistics have the mean 6^-order."""

    name = "markov"
    simulates = False

    def adapt(self, null):
        return null.with_views(null.views[:1])

    def calibrate(self, statistics, null):
        subset = np.minimum(1, 6.0**-null.orders / statistics[..., 0])
        adjusted = np.minimum(1, len(null.orders) * subset)
        pvalue = np.repeat(adjusted.min(axis=1, keepdims=True), 3, axis=1)
        return edfcore.Calibration(pvalue, subset, adjusted)
