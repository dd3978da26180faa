"""One sample's columns, and which of them each subset is given."""

from collections.abc import Hashable, MutableMapping
from functools import cached_property
from hashlib import blake2b
from sys import getsizeof

import attrs
import numpy as np

from edfcore import InputError, Table
from edfcore.authoring import Ints, Moments, Note, option
from edfcore_plugins._conditional.cells import shared_by_neighbours
from edfcore_plugins._conditional.covariates import Covariate, Given
from edfcore_plugins._conditional.links import link_moments
from edfcore_plugins._conditional.residuals import ColumnResiduals

Cache = MutableMapping[Hashable, object]

_LEAST_FREEDOM = 10  # rows beyond the covariates' parameters
_FEWEST_ROWS, _ROWS_FOR_PARAMETER = 50, 10  # without a warning
_MOST_VALUES = 2 * 10**8  # of the linear model
_KEPT_BYTES = 2**28  # of the residuals that only one pair needs, for its diagnosis


@attrs.frozen(eq=False, slots=False)
class Conditioned:
    """The function from a subset to its moments. Without `covariates`, it is given the rest."""

    tested: tuple[Covariate, ...]
    covariates: tuple[Covariate, ...] | None
    clusters: Ints | None
    cache: Cache | None  # the caller's
    _kept: Cache = attrs.field(factory=dict)

    @classmethod
    def of(
        cls, table: Table, covariates: Table | None, clusters: Ints | None, cache: Cache | None
    ) -> "Conditioned":
        """Refuse a sample that has too few rows for its covariates."""
        given = None if covariates is None else Covariate.all_of(covariates)
        sample = cls(Covariate.all_of(table), given, clusters, cache)
        n, parameters = sample.n, sample._parameters
        if n < parameters + _LEAST_FREEDOM:
            raise InputError(f"{sample._size}, too few to test. {sample._remedy}")
        if n * parameters > _MOST_VALUES:
            raise InputError(f"{sample._size}, too much to fit. Join rare levels, or sample rows.")
        return sample

    def __call__(self, subset: tuple[int, ...]) -> Moments:
        """The moments of one column or of a pair."""
        columns, given = [self.tested[j] for j in subset], self._given(subset)
        found = [self._residuals(column, given) for column in columns]
        if len(subset) == 1:
            return Moments(points=found[0].alone[:, None])
        determined = [c.name for c, each in zip(columns, found, strict=True) if each.determined]
        notes = [*self._size_notes, *map(self._determined_note, determined)]
        if not determined and self._too_detailed(found[0], found[1], given):
            notes.append(self._rough_note(*columns))
        return attrs.evolve(link_moments(columns, found, given), notes=notes)

    @property
    def n(self) -> int:
        """The rows."""
        return len(self.tested[0].values)

    def _given(self, subset: tuple[int, ...]) -> Given:
        if self.covariates is not None:
            return self._for_all
        return Given.of([c for j, c in enumerate(self.tested) if j not in subset], self.n)

    @cached_property
    def _for_all(self) -> Given:
        return Given.of(self.covariates or (), self.n)

    def _residuals(self, column: Covariate, given: Given) -> ColumnResiduals:
        key = column.digest, given.digest, self._clusters_digest
        store = self._kept if self.cache is None else self.cache
        found = store.get(key)
        if not isinstance(found, ColumnResiduals):
            found = ColumnResiduals.of(column, given, self.clusters)
            shared = self.covariates is not None or self.cache is not None
            if shared or len(store) * getsizeof(found) < _KEPT_BYTES:
                store[key] = found
        return found

    @cached_property
    def _clusters_digest(self) -> bytes:
        return b"" if self.clusters is None else blake2b(self.clusters.tobytes()).digest()

    # What to warn of

    def _too_detailed(self, x: ColumnResiduals, y: ColumnResiduals, given: Given) -> bool:
        if x.rough and y.rough:
            return True
        independent_rows = self.clusters is None  # or neighbours would share a true link too
        return independent_rows and shared_by_neighbours(
            x.features[0], y.features[0], given.position
        )

    @cached_property
    def _parameters(self) -> int:
        """The most parameters that any pair's covariates take."""
        fewest = np.argsort([column.parameters for column in self.tested], kind="stable")[:2]
        return self._given(tuple(fewest.tolist())).parameters

    @property
    def _others(self) -> str:
        return "The other columns" if self.covariates is None else "The covariates"

    @property
    def _size(self) -> str:
        return f"{self._others} take {self._parameters:,} parameters, and there are {self.n:,} rows"

    @property
    def _remedy(self) -> str:
        fewer = "columns" if self.covariates is None else "covariates"
        return f"Use more rows, fewer {fewer}, or fewer levels of a category."

    @cached_property
    def _size_notes(self) -> list[str]:
        needed = max(_FEWEST_ROWS, _ROWS_FOR_PARAMETER * self._parameters)
        note = Note(
            "few_rows",
            f"{self._size}. With fewer than {needed:,}, the regressions may miss what two "
            "columns share, and the p-values may be too small.",
            self._remedy,
        )
        return [note] if self.n < needed and self._parameters > 0 else []

    def _rough_note(self, x: Covariate, y: Covariate) -> str:
        return Note(
            "rough_dependence",
            f"{x.name!r} and {y.name!r} depend on {self._others.lower()} in more detail than "
            "the regressions can follow. What both miss may pass for a link, so don't trust "
            "one between these two.",
            "If you know the shape, add it as a covariate.",
        )

    def _determined_note(self, name: str) -> str:
        remedy = "Leave it out, or a covariate that it follows closely."
        if self.covariates is None:
            remedy = (
                "Leave it out if it is computed from them, or else name it in "
                + option("given")
                + "."
            )
        return Note(
            "determined_column",
            f"{self._others} determine {name!r}, or nearly so. What is left of it may be "
            "only the error of the regression, so the p-values of its pairs can't be "
            "trusted.",
            remedy,
        )
