"""One sample as a hypothesis sees it."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
import pandas as pd

from edfcore.base.arrays import Floats, Labels, Mask, has_gaps, labels_at, read_only
from edfcore.base.errors import listing


@attrs.frozen(eq=False)
class Table:
    """A finite, read-only float64 sample shaped (n, p), with its column names and row labels.

    Only a hypothesis that `takes_gaps` meets NaN in it.

    A category holds codes from 0, and `levels` has their names by column.
    """

    values: Floats
    columns: Sequence[str]
    rows: Labels
    levels: Mapping[str, Sequence[str]] = attrs.field(factory=dict)

    def complete_rows(self, positions: Sequence[int] | None = None) -> "Table":
        """The columns at these positions, by default all, in the rows where none has a gap."""
        if positions is None and not has_gaps(self.values):
            return self
        kept = list(range(len(self.columns)) if positions is None else positions)
        rows = np.flatnonzero(~np.isnan(self.values[:, kept]).any(axis=1))
        values, names = read_only(self.values[rows[:, None], kept]), [self.columns[j] for j in kept]
        return Table(values, names, labels_at(self.rows, rows), self.levels)

    def name_rows(self, mask: Mask) -> str:
        """The rows where `mask` holds, as the user knows them: ``"rows 4 and 272"``."""
        found = np.flatnonzero(mask)
        # A row of a frequency table is there many times under its one label.
        found = found[~pd.Index(labels_at(self.rows, found)).duplicated()]
        labels: list[object] = [self.rows[i] for i in found[:6]]
        labels += [None] * (len(found) - 6)  # counted, but not shown
        return f"{'row' if len(found) == 1 else 'rows'} {listing(labels)}"

    def name_columns(self, mask: Mask) -> str:
        """The columns where `mask` holds: ``"columns 'length' and 'mass'"``."""
        names = [repr(self.columns[j]) for j in np.flatnonzero(mask).tolist()]
        return f"{'column' if len(names) == 1 else 'columns'} {listing(names, most=12)}"
