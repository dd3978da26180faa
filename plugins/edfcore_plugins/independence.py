"""Mutual independence of the columns."""

from collections.abc import Callable

import attrs
import numpy as np

import edfcore
from edfcore import Series, Table, View
from edfcore.transforms import midranks
from edfcore_plugins import _checks, _options
from edfcore_plugins._options import Floats
from edfcore_plugins._thinning import thinned, thinning_size

_DEFAULT_VIEWS = (
    View("cvm", "centered", sums=[[2], "all"], weight=0.5),
    View("watson", "centered_watson", sums=[[2], [3], "all"]),
    # Correlations of normal scores: the best at monotone dependence, and blind to any other.
    View("linear", Series("hermite", 1, centered=True), sums=[[2]], weight=4),
)


@attrs.frozen(kw_only=True)
class Independence:
    """The columns are mutually independent, whatever their margins. Ties are allowed."""

    name = "independence"
    claim = "the columns are mutually independent"
    lowest_order = 2  # a column's ranks are the same in every sample

    variant: str = _options.variant_field()

    @property
    def views(self) -> tuple[View, ...]:
        return (View("cvm"),) if self.variant == "published" else _DEFAULT_VIEWS

    def transform(self, samples: Floats) -> Floats:
        return midranks(samples) / (samples.shape[-2] + 1)

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        # Sorted first, so that all samples without ties get the same ranks from the same seed.
        columns = np.tile(np.sort(observed.T, axis=1), (size, 1, 1))
        return rng.permuted(columns, axis=2, out=columns).swapaxes(1, 2)

    def shape_only(self, observed: Floats) -> bool:
        return not _checks.has_ties(observed)

    uniform_limit = shape_only

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats | None:
        if self.variant == "published" and _checks.has_ties(observed):
            return None  # tied ranks are not uniform, so uncentred statistics grow with n
        return thinned(observed, thinning_size(observed, size))

    def coordinates(self, columns: tuple[str, ...]) -> tuple[str, ...]:
        return columns

    def routine(self, samples: Floats) -> np.ndarray:
        return _checks.untied(samples)

    def check(self, table: Table) -> list[str]:
        return _checks.duplicate_notes(table)


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, Callable[..., edfcore.HypothesisMap]]:
    return {"independence": Independence}
