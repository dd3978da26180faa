"""The plain arrays that a test fills in."""

from collections.abc import Iterable
from itertools import repeat

import attrs
import numpy as np
from numpy.typing import NDArray

from edfcore.base.arrays import Floats, Mask
from edfcore.base.notes import Severity, as_note
from edfcore.calibration.pvalues import RULES, Calibration
from edfcore.nulls.design import Design
from edfcore.results.reductions import marks

Counts = NDArray[np.int64]
Texts = NDArray[np.object_]


@attrs.frozen(eq=False)
class Outcome:
    """The results for some samples. Every array has the samples first."""

    statistic: Floats
    subset_pvalue: Floats
    adjusted_pvalue: Floats
    pvalue: Floats
    subset_n: Counts  # for no subset, unless the test is pairwise
    n: Counts
    n_dropped: Counts
    n_redrawn: Counts
    method: Texts
    null_source: Texts
    notes: NDArray[np.object_]  # a tuple of notes for each
    reason: Texts
    outcomes_floor: Floats  # under the p-values, if the null has few outcomes

    @classmethod
    def blank(cls, size: int, design: Design, *, pairwise: bool) -> "Outcome":
        """Room for the results, with NaN wherever nothing gets computed."""
        subsets = len(design.subsets)
        return cls(
            statistic=np.full((size, subsets, len(design.views)), np.nan),
            subset_pvalue=np.full((size, subsets), np.nan),
            adjusted_pvalue=np.full((size, subsets), np.nan),
            pvalue=np.full((size, len(RULES)), np.nan),
            subset_n=np.zeros((size, subsets if pairwise else 0), dtype=np.int64),
            n=np.zeros(size, dtype=np.int64),
            n_dropped=np.zeros(size, dtype=np.int64),
            n_redrawn=np.zeros(size, dtype=np.int64),
            method=np.full(size, "", dtype=object),
            null_source=np.full(size, "", dtype=object),
            notes=np.fromiter(repeat((), size), object, size),
            reason=np.full(size, "", dtype=object),
            outcomes_floor=np.full(size, np.nan),
        )

    def arrays(self) -> dict[str, np.ndarray]:
        """Each array under the name of its variable in the result."""
        found = attrs.asdict(self, recurse=False) | marks(self.statistic)
        return {name: array for name, array in found.items() if 0 not in array.shape[1:]}

    def record(self, cells: list[int], found: Calibration, calibrator: str) -> None:
        """Write down the p-values of these samples."""
        self.pvalue[cells] = found.pvalue
        self.subset_pvalue[cells] = found.subset_pvalue
        self.adjusted_pvalue[cells] = found.adjusted_pvalue
        self.method[cells] = found.method or calibrator
        if found.notes:
            for i in cells:
                self.add_notes(i, found.notes)

    def leave_out(self, cells: list[int], subsets: Mask) -> None:
        """Take back what was recorded for subsets that could not be tested."""
        for array in (self.statistic, self.subset_pvalue, self.adjusted_pvalue):
            array[np.ix_(cells, np.flatnonzero(subsets).tolist())] = np.nan

    def add_notes(self, i: int, messages: Iterable[str]) -> None:
        """Add to the notes of sample `i`. Any message but a remark is a warning."""
        for note in map(as_note, filter(None, messages)):
            is_remark = note.severity is Severity.REMARK
            self.notes[i] += (note if is_remark else as_note(note, Severity.WARNING),)
