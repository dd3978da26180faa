"""The statistics of `levels` for one permutation of a sample after another, without its tables.

The features are worked out once, and only the `cells` that hold a row are visited. So the work
follows the rows, whatever the number of levels.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints, Mask
from edfcore.engine.cells import Margin, margins
from edfcore.engine.features import NONE, numbered
from edfcore.engine.kernels import Expansion
from edfcore.engine.levels import FUNCTIONS
from edfcore.engine.named import AnyKernel
from edfcore.engine.row_sums import RowFeatures, RowSums
from edfcore.engine.subsets import FEWEST_ROWS, Subsets
from edfcore.engine.tiling import Term

_FEATURES_OF_A_NUMBER, _MOST_FEATURES = 20, 2**26  # of the default views; in all the rows
# In the units of a kernel's cost.
_WORK_OF_A_MARGIN, _WORK_OF_A_ROW, _WORK_OF_A_SUBSET = 2e5, 50, 35

Cells = list[tuple[Margin, Floats]]  # each margin, with its (kind of term, cell) weights


@attrs.frozen(eq=False)
class _Table:
    """The terms of all the subsets that have the same nominal members."""

    nominal: list[int]
    rows: Ints  # in which those members are known
    sums: RowSums
    complete: list[Ints]  # the rows of each kind of term, which the numbers' gaps decide
    kind: Ints  # (term,)
    divisor: Floats  # (term,)
    target: Ints  # (term,): its place in a flat (subset, view) array
    still: Cells | None = None  # if the nominal members never move

    def cells(self, codes: Ints) -> Cells:
        """The margins and their weights, for the (axis, n) codes of a permuted sample."""
        shares = [
            [np.bincount(own[rows], minlength=own.max() + 1) / max(len(rows), 1) for own in codes]
            for rows in self.complete
        ]
        return [
            (margin, np.array([margin.weights(codes, own) for own in shares]))
            for margin in margins(codes, self.rows)
        ]

    def statistics(self, features: Floats, codes: dict[int, Ints], sources: Ints) -> Floats:
        """What each term adds to its T_H, in the permutation with these `sources`."""
        cells = self.still or self.cells(np.array([codes[j][sources[j]] for j in self.nominal]))
        found = np.zeros(len(self.kind))
        for margin, weights in cells:
            where = sources, margin.order, margin.ends
            squares, totals = self.sums.squares(features, *where, weights, self.kind)
            found += squares
        return (found + (-1) ** len(self.nominal) * totals**2) / self.divisor


@attrs.frozen(eq=False)
class ManyLevels:
    """One sample's subsets that each hold a nominal coordinate."""

    shape: tuple[int, int]  # (subset, view)
    features: Floats  # (row, place)
    codes: dict[int, Ints]  # of each nominal column
    tables: list[_Table]

    @classmethod
    def of(
        cls,
        values: Floats,
        nominal: Term,
        subsets: Subsets,
        kernels: Sequence[AnyKernel],
        still: Term,
    ) -> "ManyLevels":
        """For (column, n) points with categories as codes.

        No permutation moves a gap, or a value of the `still` columns.
        """
        known = ~np.isnan(values)
        by_members: dict[Term, list[tuple[Term, int, Ints]]] = {}
        for place, subset in enumerate(subsets.members):
            members = tuple(j for j in subset if j in nominal)
            if not known[list(members)].all(axis=0).any():
                continue
            for view, kernel in enumerate(kernels):
                if not kernel.compares and kernel.expansion:
                    for term in _terms(kernel.expansion, subset, nominal, subsets):
                        found = subset, place * len(kernels) + view, term
                        by_members.setdefault(members, []).append(found)
        every_term = [term for own in by_members.values() for _, _, term in own]
        features = RowFeatures.of(np.array(every_term, np.intp), values)
        codes = {j: np.nan_to_num(values[j]).astype(np.intp) for j in nominal}
        tables = []
        for members, entries in by_members.items():
            table = _table(list(members), entries, features, known)
            if set(members) <= set(still):
                table = attrs.evolve(
                    table, still=table.cells(np.array([codes[j] for j in members]))
                )
            tables.append(table)
        return cls((len(subsets), len(kernels)), features.table(values), codes, tables)

    def statistics(self, sources: Ints) -> Floats:
        """T_H shaped (subset, view), where column j has its rows in the order ``sources[j]``."""
        out = np.zeros(self.shape[0] * self.shape[1])
        for table in self.tables:
            np.add.at(out, table.target, table.statistics(self.features, self.codes, sources))
        return out.reshape(self.shape)


def many_levels_cost(n: int, subsets: Subsets, nominal: Term) -> float:
    """The work that one permutation takes, or infinity if the features are too many to hold."""
    numbers = {j for subset in subsets.members for j in subset} - set(nominal)
    if n * len(numbers) * _FEATURES_OF_A_NUMBER > _MOST_FEATURES:
        return np.inf
    tables = Counter(tuple(j for j in subset if j in nominal) for subset in subsets.members)
    return sum(
        (2 ** len(members) - 1)
        * (_WORK_OF_A_MARGIN + n * (_WORK_OF_A_ROW + _WORK_OF_A_SUBSET * count))
        for members, count in tables.items()
    )


def _terms(expansion: Expansion, subset: Term, nominal: Term, subsets: Subsets) -> Iterator[Ints]:
    """The numbers of the features in each of a subset's terms, padded to the highest order."""
    numeric, width = tuple(j for j in subset if j not in nominal), subsets.width
    for term in expansion.terms(width, numeric, len(subset), FUNCTIONS):
        place, column = expansion.locate(np.array(term, np.intp), width, FUNCTIONS)
        factors = np.full(subsets.sizes[-1], NONE)
        factors[: len(term)] = numbered(expansion.basis, place, column, width)
        yield factors


def _table(
    nominal: list[int], entries: list[tuple[Term, int, Ints]], features: RowFeatures, known: Mask
) -> _Table:
    """The table of these `entries`, which are each a subset, a target and a term."""
    subsets, targets, terms = zip(*entries, strict=True)
    has_gaps, rows = known.sum(axis=1) < known.shape[1], known[nominal].all(axis=0)
    with_gaps = [tuple(j for j in subset if has_gaps[j]) for subset in subsets]
    kinds = {columns: k for k, columns in enumerate(dict.fromkeys(with_gaps))}
    complete = [np.flatnonzero(rows & known[list(columns)].all(axis=0)) for columns in kinds]
    kind = np.array([kinds[columns] for columns in with_gaps])
    counts = np.array([len(own) if len(own) >= FEWEST_ROWS else np.inf for own in complete])
    sums = RowSums.of(features, np.array(terms))
    return _Table(
        nominal, np.flatnonzero(rows), sums, complete, kind, counts[kind], np.array(targets)
    )
