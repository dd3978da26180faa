"""Ridge regression on groups of functions, each group with the penalty that the data favours.

The penalties maximise the marginal likelihood, by MacKay's fixed point. A group that explains
nothing gets an infinite one, and drops out of the work.
"""

from collections.abc import Sequence

import attrs
import numpy as np
from scipy.linalg import lapack

from edfcore.authoring import Floats, Ints

_DEPENDENT = 1e-10  # the share of the largest variance below which a direction is rounding
# Penalties, in units of a group's variance, which is about the rows that they are worth.
_FIRST_PENALTY, _LEAST_PENALTY = 5.0, 1e-6
_IDLE = 0.2  # degrees of freedom, below which a group is dropped
# A bias that two columns share passes for a link, but their noise does not. So fit too closely.
_UNDERSMOOTHING = 2.0
_MOST_SPENT = 0.5  # the share of the degrees of freedom beyond which a fit follows the noise


def orthonormal(functions: Floats) -> Floats:
    """Functions of length 1 with the same span."""
    variances, directions = np.linalg.eigh(functions @ functions.T)
    kept = variances > _DEPENDENT * max(variances.max(initial=0), functions.shape[1])
    return (directions[:, kept] / np.sqrt(variances[kept])).T @ functions


def without(fixed: Floats, functions: Floats) -> Floats:
    """What least squares on the orthonormal `fixed` functions leaves of each."""
    return functions - (functions @ fixed.T) @ fixed


@attrs.frozen(eq=False)
class Basis:
    """Orthonormal `fixed` functions, which have no penalty, and groups that are orthogonal to them.

    The groups lie in `slabs`, one for each time that some were added.
    """

    fixed: Floats
    slabs: tuple[Floats, ...] = ()
    groups: Ints = attrs.field(factory=lambda: np.empty(0, np.intp))  # of each function
    gram: Floats = attrs.field(factory=lambda: np.empty((0, 0)))

    def extended(self, groups: Sequence[Floats]) -> "Basis":
        """The basis with further groups of functions."""
        if not (groups := [group for group in groups if len(group)]):
            return self
        slab = np.concatenate(groups, dtype=np.float64)
        slab -= (slab @ self.fixed.T) @ self.fixed
        across, first = self.products(slab), self.groups.max(initial=-1) + 1
        labels = np.repeat(first + np.arange(len(groups)), list(map(len, groups)))
        gram = np.block([[self.gram, across], [across.T, slab @ slab.T]])
        return Basis(self.fixed, (*self.slabs, slab), np.append(self.groups, labels), gram)

    def products(self, functions: Floats) -> Floats:
        """Each penalised function's inner products with these."""
        parts = [slab @ functions.T for slab in self.slabs]
        return np.concatenate([np.empty((0, len(functions))), *parts])

    def fit(self, targets: Floats, steps: int, start: "Fit | None" = None) -> "Fit":
        """Fit (target, row) values, which share the penalties. Those begin at `start`'s."""
        rest, n = without(self.fixed, targets), targets.shape[1]
        products, squares = self.products(rest), np.square(rest).sum(axis=1)
        variances = np.bincount(self.groups, np.diag(self.gram)) / n
        penalties = np.where(variances > _DEPENDENT, _FIRST_PENALTY * variances, np.inf)
        if start is not None:
            penalties[: len(start.penalties)] = start.penalties
        for _ in range(steps):
            each = penalties[self.groups]
            coefficients, used, _ = self._solved(each, products)
            shrunk = np.nan_to_num(each, posinf=0) @ np.square(coefficients)
            left = squares - (coefficients * products).sum(axis=0) - shrunk
            noise = np.maximum(left, _DEPENDENT * n) / max(n - len(self.fixed) - used.sum(), 1)
            freedom = np.bincount(self.groups, used)
            signal = np.bincount(self.groups, np.mean(np.square(coefficients) / noise, axis=1))
            useful = (freedom > _IDLE) & (signal > 0)
            wanted = np.divide(freedom, signal, out=np.full(len(signal), np.inf), where=useful)
            penalties = np.maximum(wanted, _LEAST_PENALTY * variances)
        coefficients, used, root = self._solved(penalties[self.groups] / _UNDERSMOOTHING, products)
        while used.sum() > max(_MOST_SPENT * (n - len(self.fixed)), _IDLE):
            penalties = 4 * penalties
            coefficients, used, root = self._solved(penalties[self.groups], products)
        ends = np.cumsum([len(slab) for slab in self.slabs], dtype=np.intp)
        for slab, own in zip(self.slabs, np.split(coefficients, ends), strict=False):
            rest -= own.T @ slab
        by_group = np.bincount(self.groups, used).astype(np.float64)
        return Fit(self, rest, coefficients, penalties, by_group, root)

    def _solved(self, penalties: Floats, products: Floats) -> tuple[Floats, Floats, Floats]:
        """The coefficients, each one's degrees of freedom, and a root of the system's inverse."""
        kept = np.flatnonzero(penalties < np.inf)
        coefficients, used = np.zeros(products.shape), np.zeros(len(penalties))
        if not len(kept):
            return coefficients, used, np.empty((0, 0))
        system = self.gram.take(kept, axis=0).take(kept, axis=1)
        system.flat[:: len(kept) + 1] += penalties[kept]
        factor = lapack.dpotrf(system.T, lower=True, overwrite_a=True)[0]
        root = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        coefficients[kept] = root.T @ (root @ products[kept])
        used[kept] = 1 - penalties[kept] * np.einsum("ij,ij->j", root, root)
        return coefficients, used, root


@attrs.frozen(eq=False)
class Fit:
    """The (target, row) residuals of a basis."""

    basis: Basis
    residuals: Floats
    coefficients: Floats  # (penalised function, target)
    penalties: Floats  # of each group
    used: Floats  # each group's degrees of freedom
    _root: Floats

    @property
    def freedom(self) -> float:
        """All the degrees of freedom that it has spent."""
        return len(self.basis.fixed) + float(self.used.sum())

    def leverage_of(self, clusters: Ints) -> float:
        """The share of a shift of one cluster that the fit would take up, on average."""
        basis = self.basis
        fixed, *slabs = (
            np.array([np.bincount(clusters, function) for function in slab])
            for slab in (basis.fixed, *basis.slabs)
        )
        penalised = np.concatenate([fixed[:0], *slabs])[self.penalties[basis.groups] < np.inf]
        return float(np.square(np.vstack([fixed, self._root @ penalised])).sum() / len(clusters))
