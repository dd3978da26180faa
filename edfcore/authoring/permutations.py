"""The kind of null that permutes the rows of columns, or of blocks of columns."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from edfcore.authoring.checks import duplicate_notes, has_ties, untied
from edfcore.authoring.ranks import permuted_blocks, permuted_columns, unit_ranks
from edfcore.authoring.residuals import permuted_errors
from edfcore.authoring.series import independent_series
from edfcore.authoring.thinning import thinned
from edfcore.base.arrays import Floats, Ints, Mask, gap_patterns, has_gaps
from edfcore.base.errors import InputError
from edfcore.base.notes import Note
from edfcore.contract.hypothesis import Hypothesis
from edfcore.contract.inheritance import inherits, outdated
from edfcore.contract.members.data import Notes
from edfcore.contract.protocols import AnyHypothesis
from edfcore.contract.resampling import Resampler
from edfcore.contract.table import Table
from edfcore.contract.views import View, is_centred
from edfcore.engine.low_frequencies import Series

_PINNED = 0.25  # the share of the rows that may keep their partner in a null sample
_COSINES = 8  # of each group's series. More would need a longer one for the same memory.
_LABELS = 20  # for each factor of e, so that alike columns are within 5% of each other


class PermutationHypothesis(Hypothesis):
    """A base for a hypothesis under which shuffling rows changes nothing.

    By default each column is shuffled on its own, so the columns are independent. With
    `column_blocks`, each block is. With `compared_groups`, whole rows are shuffled between the
    groups. The level is exact for any map and any views.

    The default map is each column's ranks. A subclass that writes its own `transform` should say
    whether it is `columnwise` and `ranks_only`. Those two, and views with centred kernels, bring
    categories, the shortcuts, and for single columns also ``rows=``. Each applies only where it
    is valid.

    Examples
    --------
    >>> class Magnitudes(PermutationHypothesis):
    ...     name = "magnitudes"
    ...     columnwise = True
    ...
    ...     def transform(self, samples):
    ...         return unit_ranks(np.abs(samples - samples.mean(axis=1, keepdims=True)))
    >>> Magnitudes().lowest_order
    2
    """

    groups_last = False
    trust_miniature = False

    @property
    def column_blocks(self) -> Sequence[Sequence[int]] | None:
        """The positions of the columns that are shuffled together, or None for each on its own.

        Only the subsets that span two blocks are then tested. Write `restrict` for blocks too.
        """
        return None

    def transform(self, samples: Floats) -> Floats:
        return unit_ranks(self._tested(samples))

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        if self._by_columns:
            return permuted_columns(observed, size, rng)
        width = self._tested(observed).shape[1]
        blocks = self._blocks(width)
        if width == observed.shape[1]:
            return permuted_blocks(observed, blocks, size, rng)
        if len(blocks) > 1 or not has_gaps(observed):
            return permuted_blocks(observed, [*blocks, [width]], size, rng)
        return permuted_blocks(observed, blocks, size, rng)  # rows take their gaps between groups

    # The question

    @property
    def views(self) -> Sequence[View]:
        linear = Series("hermite", 1, centered=True)
        return View("cvm", "centered", truncate=True), View("linear", linear)

    @property
    def lowest_order(self) -> int:
        return 1 if self._compares else 2  # shuffling a lone column changes nothing

    def informative(self, subset: tuple[int, ...]) -> bool:
        return not self._block_of or len(set(map(self._block_of.get, subset))) > 1

    @property
    def columnwise(self) -> bool:  # type: ignore[override]
        return self._ranks

    def restrict(self, positions: tuple[int, ...]) -> AnyHypothesis | None:
        return self if self.column_blocks is None and len(positions) >= self.lowest_order else None

    # The input

    def ranks_only(self, position: int) -> bool:
        return self._ranks

    @property
    def takes_categories(self) -> bool:  # type: ignore[override]
        return self.columnwise and self.ranks_only(0) and self._centred

    @property
    def takes_gaps(self) -> bool:
        """A subclass with its own `check` or `prepare` must declare that those can take NaN."""
        return self._ranks and self._inherits("check", "prepare") and self._movable

    def check(self, table: Table) -> Notes:
        """Ties are allowed, but copies are not. One column can't tell them apart."""
        values = self._tested(table.values)
        whole = Table(values, table.columns[: values.shape[1]], table.rows).complete_rows()
        notes = duplicate_notes(whole) if min(whole.values.shape) > 1 else []
        return notes + _pinned_notes(values, self.column_blocks or [])

    # Other rows

    def allows_rows(self, kind: str) -> bool:
        if self.ordered or not self._inherits("simulate"):
            return False
        return self._by_columns if kind == "residuals" else self._movable or not self._compares

    def for_series(self, observed: Floats) -> Resampler | None:
        if self._compares:
            return Resampler(cosines=_COSINES)
        return independent_series(observed, self._blocks(observed.shape[1]), centred=self._movable)

    def for_clusters(self, observed: Floats, clusters: Ints) -> Resampler | None:
        if not self._movable:
            raise InputError(
                f"Clusters need a columnwise map and centred kernels, which {self.name!r} lacks "
                "with these options. Use its default variant, or test one row from each cluster."
            )
        return Resampler(flip=clusters)

    def for_residuals(self, residuals: Floats, leverage: Floats) -> Resampler | None:
        return permuted_errors(residuals, leverage)

    # Shortcuts

    def shape_only(self, observed: Floats) -> bool:  # type: ignore[override]
        return self._ranks_decide(observed.shape[1]) and not has_ties(observed)

    def uniform_limit(self, observed: Floats) -> bool:  # type: ignore[override]
        return self._ranks and self.shape_only(observed)

    def routine(self, samples: Floats) -> Mask:
        if self._ranks_decide(samples.shape[2]) and self._inherits(
            "check", "prepare", "shape_only"
        ):
            return untied(samples)
        return np.zeros(len(samples), dtype=bool)

    def shuffled_groups(self, width: int) -> Sequence[Sequence[int]] | None:
        movable = self._movable and not outdated(self, "columnwise")
        return self._blocks(width) if movable else None

    shuffled_groups.follows_subclasses = True  # type: ignore[attr-defined]

    def alike_coordinates(self, observed: Floats) -> Ints | None:
        if not self._movable:
            return None
        if not self._by_columns:  # a subset's law follows the dependence that the null keeps
            return np.arange(self._tested(observed).shape[1])
        # The chance that two values differ sets the size of a column's kernel.
        counts = (
            np.unique(column[column == column], return_counts=True)[1] for column in observed.T
        )
        differ = np.array(
            [1 - count @ (count - 1.0) / max(count.sum(), 1) ** 2 for count in counts]
        )
        return np.rint(_LABELS * np.log(np.maximum(differ, 1e-9))).astype(int)

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats | None:
        # It serves the views that sums of features can't give, such as the published one.
        return thinned(observed, size) if self.uniform_limit(observed) else None

    def _tested(self, samples: Floats) -> Floats:
        return samples[..., :-1] if self.groups_last and self._compares else samples

    def _blocks(self, width: int) -> list[list[int]]:
        if self._by_columns:
            return [[j] for j in range(width)]
        return [list(block) for block in self.column_blocks or [range(width)]]

    def _permuted_blocks(self, width: int) -> list[list[int]]:
        """The blocks that `simulate` permutes, from which the core knows the kind of null."""
        return self._blocks(width) if self._inherits("simulate") else []

    @cached_property
    def _block_of(self) -> dict[int, int]:
        return {j: b for b, block in enumerate(self.column_blocks or ()) for j in block}

    def _inherits(self, *members: str) -> bool:
        return inherits(self, PermutationHypothesis, *members)

    @property
    def _compares(self) -> bool:
        return self.compared_groups is not None or self.compared_reference is not None

    @property
    def _by_columns(self) -> bool:
        return self.column_blocks is None and not self._compares

    @property
    def _ranks(self) -> bool:
        """Whether the points are the plain ranks."""
        return self._inherits("transform", "maps")

    @property
    def _centred(self) -> bool:
        return all(is_centred(view) for view in self.views if view.tested)

    @property
    def _movable(self) -> bool:
        """Whether the points move with their rows, and the statistics see only dependence."""
        permutes = self._inherits("simulate") and not self.ordered
        return permutes and self.columnwise and self._centred

    def _ranks_decide(self, width: int) -> bool:
        """Whether all samples without ties have one null law."""
        ranked = all(map(self.ranks_only, range(width)))
        raw = any(view.statistic and view.map == "main" for view in self.views)
        return self._by_columns and self._inherits("simulate") and ranked and not raw


def _pinned_notes(values: Floats, blocks: Sequence[Sequence[int]]) -> list[str]:
    """A row swaps only with those that have the same gaps, and in wide blocks there may be none."""
    if not blocks or not has_gaps(values):
        return []
    patterns = [gap_patterns(values[:, list(block)]) for block in blocks]
    staying = np.sort([1 / np.bincount(each)[each] for each in patterns], axis=0)
    if np.mean(staying[-1] * staying[-2]) < _PINNED:
        return []
    return [
        Note(
            "scattered_gaps",
            "Few rows have the same gaps within a block, so the test has little power.",
            "Use smaller blocks, or leave out the columns with the most gaps.",
        )
    ]
