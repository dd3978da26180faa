"""A plugin written for release e86723b, with the members that were new in it.

Do not modernise it. `SEEN` has what edfcore last passed to each member.
"""

import attrs
import numpy as np

import edfcore
from edfcore import Pattern, Resampler, Series, View, authoring

SEEN = {}


@attrs.frozen(kw_only=True, eq=False)
class SameGroups(edfcore.Hypothesis):
    """The groups have one distribution. Their codes come as the last column."""

    name = "same_groups"
    coordinate_meaning = "the pooled ranks"
    columnwise = True
    takes_categories = True
    views = (View("cvm", "centered"),)

    groups: object = None

    @property
    def compared_groups(self):
        return self.groups

    def check(self, table):
        SEEN["check"] = table

    def transform(self, samples):
        return authoring.unit_ranks(samples[..., :-1])

    def simulate(self, observed, size, rng):
        p = observed.shape[1]
        return authoring.permuted_blocks(observed, [range(p - 1), [p - 1]], size, rng)

    def coordinates(self, columns):
        return columns[:-1]

    def ranks_only(self, position):
        return True

    def shuffled_groups(self, width):
        SEEN["shuffled_groups"] = width
        return [range(width)]

    def alike_coordinates(self, observed):
        return np.arange(observed.shape[1] - 1)

    def restrict(self, positions):
        return self


@attrs.frozen(kw_only=True)
class Unrelated:
    """The columns but for `without` are independent in pairs. It has no base class."""

    name = "unrelated"
    lowest_order = highest_order = 2
    columnwise = True
    takes_categories = True
    views = (
        View("cvm", "centered", truncate=True),
        View("linear", Series("hermite", 1, centered=True)),
        View("shown", "centered_watson", tested=False),
    )
    retired_views = (View("old", "watson"),)

    without: str = ""

    def for_columns(self, columns):
        if self.without not in columns:
            return None
        return [j for j, name in enumerate(columns) if name != self.without], Unrelated()

    def check(self, table):
        SEEN["check"] = table

    def transform(self, samples):
        return authoring.unit_ranks(samples)

    def simulate(self, observed, size, rng):
        return authoring.permuted_columns(observed, size, rng)

    def ranks_only(self, position):
        return True

    def restrict(self, positions):
        return self if len(positions) > 1 else None

    def for_series(self, observed):
        def draw(size, n, rng):
            SEEN["draw"] = n
            rows = (np.arange(n)[:, None] + rng.integers(n, size=(size, 1, observed.shape[1]))) % n
            return np.take_along_axis(observed[None], rows, axis=1)

        return Resampler(draw=draw, notes=["The columns were shifted around a circle."])

    def for_clusters(self, observed, clusters):
        SEEN["for_clusters"] = clusters
        return Resampler(flip=clusters)

    def for_residuals(self, residuals, leverage):
        SEEN["for_residuals"] = residuals, leverage
        return Resampler(draw=lambda size, n, rng: self.simulate(residuals, size, rng))


def _spread(samples):
    return np.abs(samples.std(axis=1) / samples.mean(axis=1) - 1).max(axis=1)


@attrs.frozen(kw_only=True)
class Waits(edfcore.FittedHypothesis):
    """The columns are independent and exponential above `origin`."""

    name = "waits"
    views = (View("cvm"), View("folded", map="folded"), View("spread", statistic=_spread))

    origin: authoring.Numbers = authoring.numbers_field("origin", 0.0)

    def wanted_units(self, units):
        return [units[0]] * len(units)

    def check(self, table):
        SEEN["check"] = table
        return authoring.duplicate_notes(table)

    def fit(self, sample):
        origin = authoring.per_column("origin", self.origin, sample.shape[1])
        if (sample < origin).any():
            raise edfcore.FitError("A wait is below the origin.")
        return origin, sample.mean(axis=0) - origin

    def transform(self, sample, model):
        return -np.expm1((model[0] - sample) / model[1])

    def maps(self, sample, model, names):
        points = self.transform(sample, model)
        return {name: np.abs(2 * points - 1) if name == "folded" else points for name in names}

    def simulate(self, observed, model, rng):
        return model[0] + rng.exponential(model[1], observed.shape)

    def restrict(self, positions):
        SEEN.setdefault("restrict", set()).add(positions)
        return Waits(origin=authoring.restricted(self.origin, positions))

    def pattern(self, table):
        return Pattern("too regular", f"in {len(table.values)} rows")


def centred_normal():
    """One fit for each sample, from three functions."""
    return edfcore.make_hypothesis(
        lambda sample, scale: edfcore.transforms.normal_cdf(sample / scale),
        lambda observed, scale, rng: rng.normal(0, scale, observed.shape),
        fit=lambda sample: np.sqrt((sample**2).mean(axis=0)),
        name="centred_normal",
    )


@edfcore.hookimpl
def edfcore_hypotheses():
    return {
        "same_groups": SameGroups,
        "unrelated": Unrelated,
        "waits": Waits,
        "centred_normal": centred_normal,
    }
