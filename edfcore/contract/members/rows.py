"""The optional members that give the null for other rows."""

from edfcore.base.arrays import Floats, Ints
from edfcore.contract.resampling import Resampler


class OtherRows:
    """The null for rows that are a series, clusters or residuals."""

    def for_series(self, observed: Floats) -> Resampler | None:
        """The null if the rows of this (n, p) sample are a stationary series.

        None says that `simulate` is right for this sample as it is. Unless this is overridden,
        ``rows="series"`` is refused, and so it is with the next two.
        """
        raise NotImplementedError

    def for_clusters(self, observed: Floats, clusters: Ints) -> Resampler | None:
        """The null if the rows lie in independent clusters, which are numbered from 0."""
        raise NotImplementedError

    def for_residuals(self, residuals: Floats, leverage: Floats) -> Resampler | None:
        """The null if the (n, p) rows are residuals of a linear model with these n leverages."""
        raise NotImplementedError

    def allows_rows(self, kind: str) -> bool:
        """Whether its null for ``"series"``, ``"clusters"`` or ``"residuals"`` is valid.

        Say no where some options rule it out. That ``rows=`` is then refused before any work.
        """
        return True
