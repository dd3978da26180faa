"""Mutual independence of the columns. The points are the ranks, and the null permutes them."""

from functools import cached_property
from itertools import chain

import attrs
import numpy as np

import edfcore
from edfcore import InputError, Resampler, Series, Table, View, authoring
from edfcore.authoring import Floats, Ints, Mask, one_of
from edfcore_plugins._blocks import Blocks, as_blocks, located
from edfcore_plugins._rows.blocks import independent_series
from edfcore_plugins._rows.residuals import permuted_errors
from edfcore_plugins._variants import WithVariants, form_of, variant_of

_FEWEST_ROWS = 5000  # of a miniature of blocks: fewer would misjudge the dependence within them
_LABELS = 20  # for each factor of e, so that alike columns are within 5% of each other


def _chance_to_differ(observed: Floats) -> Floats:
    counts = (np.unique(column, return_counts=True)[1] for column in observed.T)
    return np.array([1 - count @ (count - 1.0) / len(observed) ** 2 for count in counts])


@attrs.frozen(kw_only=True)
class Independence(WithVariants):
    """The columns are mutually independent, whatever their margins.

    Ties and categories are allowed. With `blocks`, two or more lists of columns by name or
    position, the blocks are independent of each other, whatever the dependence within each.
    """

    name = "independence"
    claim = "the columns are mutually independent"
    lowest_order = 2  # a column's ranks are the same in every sample
    columnwise = True
    takes_categories = True
    coordinate_meaning = "the ranks of the columns"

    variant: str = attrs.field(default="default", validator=one_of("default", "published"))
    blocks: Blocks | None = attrs.field(default=None, converter=as_blocks)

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


@form_of(Independence, "blocks", lambda blocks: blocks is not None)
@attrs.frozen(kw_only=True)
class OfBlocks(Independence):
    """The null shuffles whole blocks, and the subsets are those that span two or more."""

    claim = "the blocks of columns are independent of each other"
    shape_only = uniform_limit = False  # type: ignore[assignment]
    routine = for_series = for_clusters = for_residuals = None  # type: ignore[assignment]

    _positions: tuple[tuple[int, ...], ...] = attrs.field(default=(), repr=False)

    @property
    def views(self) -> tuple[View, ...]:
        """A column often depends on two of another block together, and seldom periodically."""
        others = [view for view in super().views if view.name not in ("cvm", "watson")]
        return View("cvm", "centered", sums=[[3], "all"], truncate=True), *others

    def for_columns(self, columns: tuple[str, ...]) -> tuple[list[int], "OfBlocks"]:
        """Columns that are in no block are left out."""
        assert self.blocks is not None
        found = located(self.blocks, columns)
        used = sorted(j for block in found for j in block)
        names = [[columns[j] for j in block] for block in found]
        positions = tuple(tuple(map(used.index, block)) for block in found)
        return used, OfBlocks(blocks=names, positions=positions)

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        return authoring.permuted_blocks(observed, self._groups, size, rng)

    def shuffled_groups(self, width: int) -> list[list[int]]:
        return list(map(list, self._groups))

    def informative(self, subset: tuple[int, ...]) -> bool:
        return len(set(map(self._block_of.__getitem__, subset))) > 1

    def alike_coordinates(self, observed: Floats) -> Ints:
        """No two are alike, since a subset's law follows the dependence within its blocks."""
        return np.arange(observed.shape[1])

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats | None:
        # Such a size may be for order 4. Two dependent columns from each of two blocks give a
        # statistic that grows with n, which is still exact, but only at the sample's own size.
        if size >= 1200 and sum(len(block) > 1 for block in self._groups) > 1:
            return None
        size = authoring.thinning_size(observed, max(size, _FEWEST_ROWS))
        if size >= len(observed):
            return None
        small = np.empty((size, observed.shape[1]))
        for block in map(list, self._groups):
            small[:, block] = authoring.thinned_rows(observed[:, block], size, rng)
        return small

    def restrict(self, positions: tuple[int, ...]) -> "OfBlocks | None":
        parts = [[j for j in block if j in positions] for block in self._groups]
        blocks = tuple(tuple(map(positions.index, part)) for part in parts if part)
        if len(blocks) < 2 or not self._positions:
            return OfBlocks(blocks=blocks) if len(blocks) > 1 else None
        assert self.blocks is not None
        name_of = dict(zip(chain(*self._positions), chain(*self.blocks), strict=True))
        return OfBlocks(blocks=[[name_of[j] for j in p] for p in parts if p], positions=blocks)

    @cached_property
    def _block_of(self) -> dict[int, int]:
        return {j: b for b, block in enumerate(self._groups) for j in block}

    @property
    def _groups(self) -> tuple[tuple[int, ...], ...]:
        """Until it has seen the columns' names, the blocks must be all the positions."""
        assert self.blocks is not None
        width = sum(map(len, self.blocks))
        return self._positions or located(self.blocks, list(map(str, range(width))))


@variant_of(Independence, "published")
class PublishedIndependence(Independence):
    """The paper's test, whose kernel is not centred."""

    views = (View("cvm"),)
    takes_categories = False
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
