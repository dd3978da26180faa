"""Goodness of fit of a copula family, whatever the margins."""

from collections.abc import Callable

import attrs
import numpy as np

import edfcore
from edfcore import InputError, Table, View
from edfcore.transforms import midranks
from edfcore_copula.archimedean import Clayton, Frank, Gumbel
from edfcore_copula.family import Family, Floats
from edfcore_copula.gaussian import Gaussian

_FAMILIES: dict[str, Family] = {
    "gaussian": Gaussian(),
    "clayton": Clayton(),
    "gumbel": Gumbel(),
    "frank": Frank(),
}
_LARGEST_TIE = 0.2  # the share of one value beyond which ties bias the fitted dependence


@attrs.frozen(kw_only=True)
class Copula:
    """The columns are joined by a Gaussian, Clayton, Gumbel or Frank copula.

    The parameter is fitted to the ranks, in the data and again in every replicate.
    """

    name = "copula"
    views = (View("cvm"), View("watson", "watson"))

    family: str = "gaussian"

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.family, str) or self.family not in _FAMILIES:
            known = ", ".join(map(repr, _FAMILIES))
            raise InputError(f"Unknown family {self.family!r}. Choose from {known}.")

    @property
    def claim(self) -> str:
        return f"the columns are joined by a {self.family.title()} copula"

    def transform(self, samples: Floats) -> Floats:
        """Rosenblatt's transform: each column's distribution function, given those before it."""
        family, ranks = _FAMILIES[self.family], _ranks(samples)
        return np.clip(family.rosenblatt(ranks, family.fit(ranks)), 0, 1)

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        """The observed values of each column, ties included, arranged by the fitted copula."""
        family = _FAMILIES[self.family]
        drawn = family.draw(family.fit(_ranks(observed[None])), (size, *observed.shape), rng)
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
        notes = _FAMILIES[self.family].check(_ranks(table.values[None]))
        largest = np.array([np.unique(x, return_counts=True)[1].max() for x in table.values.T])
        tied = largest > max(1, _LARGEST_TIE * len(table.values))
        if tied.any():
            notes.append(
                f"Over a fifth of the values are equal in {table.name_columns(tied)}. Such ties "
                "bias the fitted dependence, so the p-values may be off. Use finer measurements."
            )
        return notes


def _ranks(samples: Floats) -> Floats:
    return midranks(samples) / (samples.shape[-2] + 1)


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, Callable[..., edfcore.HypothesisMap]]:
    return {"copula": Copula}
