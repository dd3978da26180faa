"""Independent columns, each with a known, a fitted or an unspecified distribution."""

from functools import partial

import attrs
import numpy as np

import edfcore
from edfcore import InputError, Table, View, authoring
from edfcore.authoring import Floats, Resolution, as_resolution, unit_ranks
from edfcore_plugins import _factors, _gaps
from edfcore_plugins._checks.units import require_one_unit
from edfcore_plugins._claims import before_rounding
from edfcore_plugins._marginal_syntax import read_marginals
from edfcore_plugins._marginals import Marginal


@attrs.frozen(kw_only=True)
class Product(edfcore.Hypothesis):
    """The columns are independent, each with a known, a fitted or an unspecified distribution.

    `marginals` has one entry for each column, or a single one for all of them:

    - a frozen SciPy distribution, or text such as ``"norm(0, 2)"``, is known;
    - a SciPy family, or text such as ``"norm"`` or ``"gamma(floc=0)"``, is fitted by maximum
      likelihood, in the data and again in every replicate;
    - None leaves the distribution open: the column is ranked, and may have ties.

    `resolution` is the step the values were rounded to. Ranked columns need none, and ignore it.
    """

    name = "product"
    columnwise = takes_gaps = True
    coordinate_meaning = "the columns, each through its distribution function or as ranks"

    marginals: tuple[Marginal | None, ...] | Marginal | None = attrs.field(
        default=None, converter=read_marginals
    )
    resolution: Resolution = attrs.field(default=None, converter=as_resolution)

    def transform(self, samples: Floats) -> Floats:
        columns = [
            _gaps.around_gaps(marginal.to_unit, samples[..., j])
            if marginal
            else unit_ranks(samples[..., j, None])[..., 0]
            for j, marginal in enumerate(self._each(samples.shape[-1]))
        ]
        return np.stack(columns, axis=-2).swapaxes(-1, -2)

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        columns = [
            _gaps.redrawn(partial(_factors.draw, marginal, size, rng), column, size)
            for marginal, column in zip(self._each(observed.shape[1]), observed.T, strict=True)
        ]
        return np.stack(columns, axis=1).swapaxes(1, 2)

    @property
    def claim(self) -> str:
        claim = "the columns are independent"
        if not any(self._given):
            return claim
        return before_rounding(f"{claim}, with the given marginal distributions", self.resolution)

    @property
    def options(self) -> dict[str, object]:
        texts = [marginal and str(marginal) for marginal in self._given]
        rounding = {} if self.resolution is None else {"resolution": self.resolution}
        return {"marginals": texts if isinstance(self.marginals, tuple) else texts[0], **rounding}

    @property
    def lowest_order(self) -> int:
        return 1 if any(self._given) else 2

    @property
    def views(self) -> tuple[View, ...]:
        if not any(self._given):
            return (View("cvm", "centered", truncate=True),)
        if self._given.count(None) < 2:
            return (View("cvm", truncate=True),)
        # Between two tied columns, the plain kernel sees dependence of one sign only.
        return View("cvm", truncate=True), View("centered", "centered", truncate=True)

    def informative(self, subset: tuple[int, ...]) -> bool:
        """A ranked column alone has the same statistic in every sample."""
        return len(subset) > 1 or self._given[subset[0] % len(self._given)] is not None

    def coordinates(self, columns: tuple[str, ...]) -> tuple[str, ...]:
        self._each(len(columns))
        return columns

    def restrict(self, positions: tuple[int, ...]) -> "Product | None":
        part = Product(
            marginals=authoring.restricted(self.marginals, positions),
            resolution=authoring.restricted(self.resolution, positions),
        )
        return part if len(positions) >= part.lowest_order else None

    # The input

    def ranks_only(self, position: int) -> bool:
        return self._given[position % len(self._given)] is None

    def known_margin(self, position: int) -> bool:
        marginal = self._given[position % len(self._given)]
        return marginal is not None and not marginal.free

    def wanted_units(self, units: tuple[str, ...]) -> tuple[str, ...]:
        if isinstance(self.marginals, Marginal) and "scale" not in self.marginals.free:
            require_one_unit(units, "one known marginal", "give a marginal for each")
        return units

    def check(self, table: Table) -> list[str]:
        if _gaps.has_gaps(table.values):
            return _gaps.checked(self.restrict, table)
        return _factors.check(self._each(len(table.columns)), table, self.resolution)

    def prepare(self, table: Table, rng: np.random.Generator) -> Floats:
        if self.resolution is None:
            return table.values
        if _gaps.has_gaps(table.values):
            return _gaps.prepared(self.restrict, table, rng)
        return _factors.unrounded(self._each(len(table.columns)), table, self.resolution, rng)

    # Shortcuts

    def shape_only(self, observed: Floats) -> bool:
        return all(m.pivotal for m in self._given if m) and not self._tied(observed)

    def uniform_limit(self, observed: Floats) -> bool:
        return not any(m.free for m in self._given if m) and not self._tied(observed)

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats | None:
        return _factors.miniature(self._each(observed.shape[1]), observed, size)

    @property
    def _given(self) -> tuple[Marginal | None, ...]:
        return self.marginals if isinstance(self.marginals, tuple) else (self.marginals,)

    def _each(self, p: int) -> tuple[Marginal | None, ...]:
        if not isinstance(self.marginals, tuple):
            return (self.marginals,) * p
        if len(self.marginals) != p:
            raise InputError(
                f"marginals lists {len(self.marginals)}, but the data has {p} columns. Give one "
                "for each column, with None for a column to rank."
            )
        return self.marginals

    def _tied(self, observed: Floats) -> list[int]:
        return _factors.tied(self._each(observed.shape[1]), observed)


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, type[edfcore.Hypothesis]]:
    return {"product": Product}
