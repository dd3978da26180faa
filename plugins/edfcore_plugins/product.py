"""Independent columns, each with a known, a fitted or an unspecified distribution."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

import edfcore
from edfcore import InputError, Table, View
from edfcore.transforms import midranks
from edfcore_plugins import _checks, _rounding
from edfcore_plugins._marginal_syntax import read_marginals
from edfcore_plugins._marginals import Marginal
from edfcore_plugins._options import Floats
from edfcore_plugins._thinning import thinned, thinning_size


@attrs.frozen(kw_only=True)
class Product:
    """The columns are independent, each with a known, a fitted or an unspecified distribution.

    `marginals` has one entry for each column, or a single one for all of them:

    - a frozen SciPy distribution, or text such as ``"norm(0, 2)"``, is known;
    - a SciPy family, or text such as ``"norm"`` or ``"gamma(floc=0)"``, is fitted by maximum
      likelihood, in the data and again in every replicate;
    - None leaves the distribution open: the column is ranked, and may have ties.
    """

    name = "product"

    marginals: tuple[Marginal | None, ...] | Marginal | None = attrs.field(
        default=None, converter=read_marginals
    )

    @property
    def claim(self) -> str:
        margins = ", with the given marginal distributions" if any(self._given) else ""
        return f"the columns are independent{margins}"

    @property
    def options(self) -> dict[str, Any]:
        texts = [marginal and str(marginal) for marginal in self._given]
        return {"marginals": texts if isinstance(self.marginals, tuple) else texts[0]}

    @property
    def lowest_order(self) -> int:
        return 1 if any(self._given) else 2

    @property
    def views(self) -> tuple[View, ...]:
        if not any(self._given):
            return (View("cvm", "centered"),)
        if self._given.count(None) < 2:
            return (View("cvm"),)
        # Between two tied columns, the plain kernel sees dependence of one sign only.
        return View("cvm"), View("centered", "centered")

    def transform(self, samples: Floats) -> Floats:
        n, p = samples.shape[-2:]
        columns = [
            marginal.to_unit(samples[..., j])
            if marginal
            else midranks(samples[..., j, None])[..., 0] / (n + 1)
            for j, marginal in enumerate(self._each(p))
        ]
        return np.stack(columns, axis=-2).swapaxes(-1, -2)

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        columns = [
            marginal.draw(marginal.null_parameters(column), (size, len(column)), rng)
            if marginal
            else rng.permuted(np.tile(np.sort(column), (size, 1)), axis=1)
            for marginal, column in self._pairs(observed)
        ]
        return np.stack(columns, axis=1).swapaxes(1, 2)

    def informative(self, subset: tuple[int, ...]) -> bool:
        """A ranked column alone has the same statistic in every sample."""
        return len(subset) > 1 or self._given[subset[0] % len(self._given)] is not None

    def shape_only(self, observed: Floats) -> bool:
        return all(m.pivotal for m in self._given if m) and not self._tied(observed)

    def uniform_limit(self, observed: Floats) -> bool:
        return not any(m.free for m in self._given if m) and not self._tied(observed)

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats | None:
        tied = self._tied(observed)
        if len(tied) > 1 and any(self._given):
            return None  # tied ranks are not uniform, so a pair's uncentred statistic grows with n
        if any(m and m.irregular(column) for m, column in self._pairs(observed)):
            return None
        size = thinning_size(observed[:, tied], size) if tied else size
        # A fitted law's quantiles are fitted by nearly the same parameters again.
        columns = [
            marginal.quantiles(marginal.null_parameters(column), size)
            if marginal
            else thinned(column, size)
            for marginal, column in self._pairs(observed)
        ]
        return np.stack(columns, axis=1)

    def coordinates(self, columns: tuple[str, ...]) -> tuple[str, ...]:
        self._each(len(columns))
        return columns

    def check(self, table: Table) -> list[str]:
        each = self._each(len(table.columns))
        modelled = {j: marginal for j, marginal in enumerate(each) if marginal}
        if not modelled:
            return _checks.duplicate_notes(table)
        laws = [(marginal, marginal.checked_fit(table, j)) for j, marginal in modelled.items()]
        notes = [
            f"The fit of {marginal} to column {table.columns[j]!r} estimates a shape together with "
            "an end of the support, where maximum likelihood is unreliable, so the p-values may "
            'be off. If the ends are known, fix them, as "gamma(floc=0)" and '
            '"beta(floc=0, fscale=1)" do.'
            for j, marginal in modelled.items()
            if marginal.irregular(table.values[:, j])
        ]

        def simulate(size: int, rng: np.random.Generator) -> Floats:
            shape = (size, len(table.values))
            return np.stack([marginal.draw(fit, shape, rng) for marginal, fit in laws], axis=-1)

        def transform(samples: Floats) -> Floats:
            return np.stack([m.cdf(fit, samples[..., j]) for j, (m, fit) in enumerate(laws)], -1)

        part = Table(
            table.values[:, list(modelled)], [table.columns[j] for j in modelled], table.rows
        )
        return notes + _rounding.tie_notes(
            part, None, lambda: (simulate, transform), can_unround=False
        )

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

    def _pairs(self, observed: Floats) -> list[tuple[Marginal | None, Floats]]:
        return list(zip(self._each(observed.shape[1]), observed.T, strict=True))

    def _tied(self, observed: Floats) -> list[int]:
        """The ranked columns that have ties."""
        pairs = enumerate(self._pairs(observed))
        return [j for j, (m, column) in pairs if not m and _checks.has_ties(column[:, None])]


@edfcore.hookimpl
def edfcore_hypotheses() -> dict[str, Callable[..., edfcore.HypothesisMap]]:
    return {"product": Product}
