"""The rows of each group that a picture compares, or of each level of a category."""

import attrs
import numpy as np
import xarray as xr

from edfcore.base.arrays import Floats
from edfcore.results.findings import has_groups
from edfcore.results.plots import sample
from edfcore.results.plots.canvas import shortened


@attrs.frozen(eq=False)
class GroupValues:
    """The (row, column) values of some groups, without the rows that have a gap there."""

    key: str  # the name of what tells the groups apart
    columns: sample.Columns
    labels: list[str]
    values: list[Floats]
    said: str  # the set's kind, which ends in the name of the group that stands out
    odd: int | None  # that group's place
    captions: list[str]

    @classmethod
    def of(cls, found: xr.Dataset, named: sample.Columns, most: int) -> "GroupValues":
        """The group that stands out, and the largest others, in the order of their levels."""
        by = key_of(found, named)
        columns = tuple(j for j in named if j != by)
        table = sample.drawn(found, named)[sample.own_rows(found)]
        table, names = table[~np.isnan(table[:, by])], sample.levels(found, by)
        is_set = found["subset"].values == sample.subset_label(found, named)
        said = "".join(found["departure"].values[is_set])
        codes, sizes = np.unique(table[:, by].astype(np.intp), return_counts=True)
        usual = np.array([not said.endswith(repr(names[code])) for code in codes])
        shown = _in_order(codes[np.lexsort((-sizes, usual))[:most]].tolist(), names)
        short = shortened(names, 24)
        labels = [short[code] for code in shown]
        values = [table[table[:, by] == code][:, columns] for code in shown]
        gaps = [np.isnan(part).any(axis=1) for part in values]
        captions = [f"{most} of the {len(codes):,} groups are shown."] if len(codes) > most else []
        captions += filter(None, [sample.raw_caption(found, named)])
        if any(rows.any() for rows in gaps):
            shares = [_percentage(rows.mean()) for rows in gaps]
            labels = [f"{x} ({share} missing)" for x, share in zip(labels, shares, strict=True)]
            values = [part[~rows] for part, rows in zip(values, gaps, strict=True)]
            captions.append("Rows with a gap are not drawn.")
        key = shortened(sample.column_names(found), 36)[by]
        odd = next((k for k, code in enumerate(shown) if said.endswith(repr(names[code]))), None)
        return cls(key, columns, labels, values, said, odd, captions)


def has_parts(found: xr.Dataset, columns: sample.Columns) -> bool:
    """Whether these columns can be drawn group by group."""
    if has_groups(found):
        return len(columns) in (1, 2) and found.sizes["column"] - 1 not in columns
    is_pair = len(columns) == 2 <= found.sizes["column"]
    return is_pair and any(sample.levels(found, j) for j in columns)


def key_of(found: xr.Dataset, named: sample.Columns) -> int:
    """The column that tells the groups apart."""
    if has_groups(found):
        return found.sizes["column"] - 1
    return max(j for j in named if sample.levels(found, j))


def _in_order(codes: list[int], names: list[str]) -> list[int]:
    """Codes run from the commonest level, but groups such as months are read in their order."""
    try:
        return sorted(codes, key=lambda code: float(names[code]))
    except ValueError:
        return sorted(codes)


def _percentage(share: float) -> str:
    """With the digits that tell it from none and from all."""
    nearest = min(share, 1 - share)
    return f"{share:.{max(0, int(-np.log10(nearest))) if nearest else 0}%}"
