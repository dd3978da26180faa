"""Counting the null samples whose fit failed, and judging whether they could bias a test.

They are drawn again, so the null law is that of the samples which can be fitted. If a share f of
them can't, no p-value is off by more than f.
"""

import attrs

from edfcore.base.errors import InputError
from edfcore.base.notes import Note

_WARN_ABOVE, _REFUSE_ABOVE = 0.01, 0.25


@attrs.define
class Redraws:
    """The running counts for one null law."""

    kept: int = 0
    redrawn: int = 0

    def add(self, kept: int, redrawn: int) -> None:
        """Count more null samples."""
        self.kept += kept
        self.redrawn += redrawn

    def notes(self, name: str) -> list[str]:
        """A warning if the failures could move a p-value, or an error if they could decide it."""
        drawn = self.kept + self.redrawn
        if self.redrawn <= _WARN_ABOVE * drawn:
            return []
        share = self.redrawn / drawn
        what = f"The fit of {name!r} failed for {self.redrawn:,} of {drawn:,} null samples"
        remedy = "Use more rows, a simpler model, or a fit that fails less often."
        if share > _REFUSE_ABOVE:
            raise InputError(f"{what}, so the others can't stand for the null law. {remedy}")
        return [
            Note(
                "failed_fits",
                f"{what}, which were drawn again. The p-values may be off by up to {share:.2g}.",
                remedy,
            )
        ]
