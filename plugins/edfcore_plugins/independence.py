"""Mutual independence of the columns. The points are the ranks, and the null permutes them."""

import attrs
import numpy as np

import edfcore
from edfcore import InputError, Resampler, Series, Table, View, authoring
from edfcore.authoring import Floats, Ints, Mask, one_of
from edfcore_plugins._rows.blocks import independent_series
from edfcore_plugins._rows.residuals import permuted_errors
from edfcore_plugins._variants import WithVariants, variant_of

_LABELS = 20  # for each factor of e, so that alike columns are within 5% of each other


def _chance_to_differ(observed: Floats) -> Floats:
    counts = (np.unique(column, return_counts=True)[1] for column in observed.T)
    return np.array([1 - count @ (count - 1.0) / len(observed) ** 2 for count in counts])


@attrs.frozen(kw_only=True)
class Independence(WithVariants):
    """The columns are mutually independent, whatever their margins. Ties are allowed."""

    name = "independence"
    claim = "the columns are mutually independent"
    lowest_order = 2  # a column's ranks are the same in every sample
    columnwise = True
    coordinate_meaning = "the ranks of the columns"

    variant: str = attrs.field(default="default", validator=one_of("default", "published"))

    def transform(self, samples: Floats) -> Floats:
        return authoring.unit_ranks(samples)

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return authoring.permuted_columns(observed, size, rng)

    @property
    def views(self) -> tuple[View, ...]:
        return (
            View("cvm", "centered", sums=["all"], weight=0.1, truncate=True),
            View("watson", "centered_watson", sums=[[3], "all"], truncate=True),
            # Correlations of normal scores: the best at monotone dependence, blind to any other.
            View("linear", Series("hermite", 1, centered=True), sums=[[2]], weight=8),
            View("scan", "scan", sums=[[2]], weight=4.5),
            # One column's normal score against the other's square, and the two squares.
            View("curved", Series("hermite", 3, centered=True), sums=[[2]], weight=0.5),
            View("spread", "spread", sums=[[2]], weight=0.7),
        )

    def coordinates(self, columns: tuple[str, ...]) -> tuple[str, ...]:
        return columns

    def ranks_only(self, position: int) -> bool:
        return True

    def shape_only(self, observed: Floats) -> bool:
        return not authoring.has_ties(observed)

    uniform_limit = shape_only

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats | None:
        return authoring.thinned(observed, authoring.thinning_size(observed, size))

    def alike_coordinates(self, observed: Floats) -> Ints | None:
        """By the chance that two values differ, which sets the size of a column's kernel."""
        return np.rint(_LABELS * np.log(np.maximum(_chance_to_differ(observed), 1e-9))).astype(int)

    def shuffled_groups(self, width: int) -> list[list[int]] | None:
        return [[j] for j in range(width)]

    def restrict(self, positions: tuple[int, ...]) -> "Independence | None":
        return self if len(positions) > 1 else None

    def for_series(self, observed: Floats) -> Resampler:
        return independent_series(observed, centred=True)

    def for_clusters(self, observed: Floats, clusters: Ints) -> Resampler:
        return Resampler(flip=clusters)

    def for_residuals(self, residuals: Floats, leverage: Floats) -> Resampler | None:
        return permuted_errors(residuals, leverage)

    def check(self, table: Table) -> list[str]:
        return authoring.duplicate_notes(table)

    def routine(self, samples: Floats) -> Mask:
        return authoring.untied(samples)


@variant_of(Independence, "published")
class PublishedIndependence(Independence):
    """The paper's test, whose kernel is not centred."""

    views = (View("cvm"),)
    alike_coordinates = shuffled_groups = None  # type: ignore[assignment]

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats | None:
        if authoring.has_ties(observed):
            return None  # tied ranks are not uniform, so uncentred statistics grow with n
        return super().miniature(observed, size, rng)

    def for_series(self, observed: Floats) -> Resampler:
        return independent_series(observed, centred=False)

    def for_clusters(self, observed: Floats, clusters: Ints) -> Resampler:
        raise InputError('Clusters need centred kernels. Use variant="default".')


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.Hypothesis]]:
    return {"independence": Independence}
