"""Goodness of fit of a copula family, whatever the margins."""

import attrs
import numpy as np

import edfcore
from edfcore import InputError, Table, View
from edfcore.authoring import Floats, largest_ties, one_of, unit_ranks
from edfcore_copula.archimedean import Clayton, Frank, Gumbel
from edfcore_copula.family import Family
from edfcore_copula.gaussian import Gaussian

_FAMILIES: dict[str, Family] = {
    "gaussian": Gaussian(),
    "clayton": Clayton(),
    "gumbel": Gumbel(),
    "frank": Frank(),
}
_LARGEST_TIE = 0.2  # the share of one value beyond which ties bias the fitted dependence


@attrs.frozen(kw_only=True)
class Copula(edfcore.Hypothesis):
    """The columns are joined by a Gaussian, Clayton, Gumbel or Frank copula.

    The parameter is fitted to the ranks, in the data and again in every replicate.
    """

    name = "copula"
    views = (View("cvm"), View("watson", "watson"))

    family: str = attrs.field(default="gaussian", validator=one_of(*_FAMILIES))

    @property
    def claim(self) -> str:
        return f"the columns are joined by a {self.family.title()} copula"

    def transform(self, samples: Floats) -> Floats:
        """Rosenblatt's transform: each column's distribution function, given those before it."""
        family, ranks = _FAMILIES[self.family], unit_ranks(samples)
        return np.clip(family.rosenblatt(ranks, family.fit(ranks)), 0, 1)

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        """The observed values of each column, ties included, arranged by the fitted copula."""
        family = _FAMILIES[self.family]
        drawn = family.draw(family.fit(unit_ranks(observed[None])), (size, *observed.shape), rng)
        samples = np.empty_like(drawn)
        np.put_along_axis(samples, drawn.argsort(axis=1), np.sort(observed, axis=0)[None], axis=1)
        return samples

    def informative(self, subset: tuple[int, ...]) -> bool:
        """The first coordinate is a plain rank, so alone it is the same in every sample."""
        return subset != (0,)

    def coordinates(self, columns: tuple[str, ...]) -> tuple[str, ...]:
        if len(columns) < 2:
            raise InputError("A copula joins 2 or more columns, but the data has 1. Pass more.")
        return columns

    def check(self, table: Table) -> list[str]:
        notes = _FAMILIES[self.family].check(unit_ranks(table.values[None]))
        tied = largest_ties(table.values) > _LARGEST_TIE
        if tied.any():
            notes.append(
                f"Over a fifth of the values are equal in {table.name_columns(tied)}. Such ties "
                "bias the fitted dependence, so the p-values may be off. Use finer measurements."
            )
        return notes


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.Hypothesis]]:
    return {"copula": Copula}
