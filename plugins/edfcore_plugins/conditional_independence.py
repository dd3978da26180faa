"""Conditional independence. The points are the ranks of each column's residuals.

Their features are regressed on the covariates again. A product of two columns' residual features
then has mean 0 if either regression is right, as in Shah and Peters' covariance measure.
"""

from collections.abc import Iterable, MutableMapping
from numbers import Integral

import attrs
import numpy as np

import edfcore
from edfcore import InputError, Table, View
from edfcore.authoring import Ints, MomentHypothesis, duplicate_notes
from edfcore_plugins._conditional.sample import Cache, Conditioned

# Each has a weight for the sum over the pairs, and the same for the strongest pair.
_WEIGHTS = {"linear": 6.5, "curved": 1.5, "spread": 0.7, "waves": 1.0, "changing": 1.5}
_MOST_NAMED = 6  # covariates, in the claim


def _columns(given: object) -> tuple[str | int, ...] | None:
    if given is None:
        return None
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if hasattr(given, "dtypes") or not all(isinstance(name, str | Integral) for name in names):
        raise InputError(
            "given must be the names or the positions of columns, such as ['age', 'site']. Put "
            "the covariates in the table, and name them."
        )
    return tuple(int(name) if isinstance(name, Integral) else str(name) for name in names)


@attrs.frozen(kw_only=True)
class ConditionalIndependence(MomentHypothesis):
    """Each pair of columns is independent, given the covariates or else all the other columns.

    Parameters
    ----------
    given
        The covariates, by name or position. An empty list gives none.
    cache
        A mapping that keeps the regressions between calls. They are found by the columns' values.
    """

    name = "conditional_independence"
    coordinate_meaning = "the ranks of the columns' residuals"
    lowest_order = highest_order = 2
    takes_categories = True
    views = tuple(
        View(name, sums=[[2]], weight=weight, largest={2: weight})
        for name, weight in _WEIGHTS.items()
    )

    given: tuple[str | int, ...] | None = attrs.field(default=None, converter=_columns)
    cache: Cache | None = attrs.field(default=None, eq=False, repr=False)
    covariates: object = attrs.field(
        default=attrs.Factory(lambda self: list(self.given or ()), takes_self=True),
        init=False,
        eq=False,
        repr=False,
    )
    _covariates: Table | None = attrs.field(default=None, init=False, eq=False, repr=False)

    @property
    def claim(self) -> str:
        if self.given is None:
            return "each pair of columns is independent, given all the others"
        if not self.given:
            return "each pair of columns is independent"
        named = len(self.given) <= _MOST_NAMED and all(isinstance(c, str) for c in self.given)
        *others, last = map(str, self.given) if named else ["the covariates"]
        listed = f"{', '.join(others)} and {last}" if others else last
        return f"each pair of columns is independent, given {listed.rstrip('.')}"

    @property
    def options(self) -> dict[str, object]:
        return {"given": self.given}

    def for_covariates(self, table: Table) -> "ConditionalIndependence":
        bound = attrs.evolve(self)
        object.__setattr__(bound, "_covariates", table)
        return bound

    def check(self, table: Table) -> list[str]:
        """Ties are allowed, but copies of whole rows are not."""
        parts = [table] if self._covariates is None else [table, self._covariates]
        names = [name for part in parts for name in part.columns]
        return duplicate_notes(Table(np.hstack([part.values for part in parts]), names, table.rows))

    def moments(self, table: Table, clusters: Ints | None) -> Conditioned:
        covariates = None if self.given is None else self._covariates
        return Conditioned.of(table, covariates, clusters, self.cache)

    def __attrs_post_init__(self) -> None:
        if self.cache is not None and not isinstance(self.cache, MutableMapping):
            raise InputError(f"cache must be a mapping, such as {{}}; got {self.cache!r}.")


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.Hypothesis]]:
    return {"conditional_independence": ConditionalIndependence}
