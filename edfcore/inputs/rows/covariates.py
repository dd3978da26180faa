"""The covariates of a linear model, and the projection that takes them out of a sample."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np
import pandas as pd
from scipy import sparse

from edfcore.base.arrays import Floats, Ints
from edfcore.base.errors import InputError, listing
from edfcore.inputs.data_table import Column

_DEPENDENT = 1e-7  # the share of a covariate's length below which it adds nothing new
_BITS = 36  # of a residual, counted from its column's largest
_MOST_VALUES = 2 * 10**8


@attrs.frozen(eq=False)
class Covariates:
    """Numbers shaped (n,), and the level of each row for categories, by name."""

    numbers: dict[str, Floats]
    categories: dict[str, Ints]

    @classmethod
    def of(cls, columns: Sequence[Column]) -> "Covariates":
        """These columns as covariates: times are numbers, and text and booleans categories."""
        numbers, categories = {}, {}
        for column in columns:
            if column.declared or column.kind == "category":
                categories[column.name] = pd.factorize(column.coded()[0])[0]
            else:
                numbers[column.name] = np.asarray(column.numbers(), np.float64)
        if infinite := [repr(name) for name, values in numbers.items() if np.isinf(values).any()]:
            raise InputError(
                f"The covariate {listing(infinite)} has infinite values. Correct them."
            )
        return cls(numbers, categories)

    def projection(self, positions: Ints) -> "Projection":
        """The least-squares fit for these rows."""
        levels = {name: _renumbered(codes[positions]) for name, codes in self.categories.items()}
        # The category of most levels is taken out by its means, so that it needs no matrix.
        largest = max(levels, key=lambda name: levels[name].max(), default=None)
        groups = np.zeros(len(positions), np.intp) if largest is None else levels.pop(largest)
        width = len(self.numbers) + sum(int(codes.max()) for codes in levels.values())
        if width * len(positions) > _MOST_VALUES:
            raise InputError(
                f"The covariates make {width:,} columns, which is too many to fit. Check that "
                "numbers were not read as text."
            )
        blocks = {name: values[positions, None] for name, values in self.numbers.items()}
        blocks |= {
            name: codes[:, None] == np.arange(1, codes.max() + 1) for name, codes in levels.items()
        }
        fit = Projection(groups, np.empty((len(positions), 0)), ())
        for name, block in blocks.items():
            fit = fit.with_covariate(name, block.astype(np.float64))
        return fit


@attrs.frozen(eq=False, slots=False)
class Projection:
    """Takes out each group's mean, and then an orthonormal `basis` of what else is fitted."""

    groups: Ints
    basis: Floats
    redundant: tuple[str, ...]  # covariates that the others partly determine

    @cached_property
    def leverage(self) -> Floats:
        """The diagonal of the hat matrix. It adds up to the number of parameters."""
        return 1 / np.bincount(self.groups)[self.groups] + np.square(self.basis).sum(axis=1)

    @cached_property
    def _averaging(self) -> sparse.csr_array:
        weights = 1 / np.bincount(self.groups)[self.groups]
        return sparse.csr_array((weights, (self.groups, np.arange(len(self.groups)))))

    def residuals(self, samples: Floats) -> Floats:
        """The residuals of (..., n, p) samples. A row that is fitted exactly gets exact zeros."""
        rows_first = np.moveaxis(samples, -2, 0)
        rest = self._rest(rows_first.reshape(len(self.groups), -1))
        rest[self.leverage > 1 - 1e-9] = 0.0
        # Residuals that are equal must stay tied, whatever the order in which they were summed.
        step = np.exp2(np.frexp(np.abs(rest).max(axis=0))[1] - _BITS)
        rest = np.rint(rest / step) * step
        return np.moveaxis(rest.reshape(rows_first.shape), 0, -2)

    def with_covariate(self, name: str, block: Floats) -> "Projection":
        """The projection that also fits these (n, k) columns."""
        block = block - block[0]
        block /= np.maximum(np.abs(block).max(axis=0, initial=0), 1e-300)
        block /= np.maximum(np.linalg.norm(block, axis=0), 1e-300)
        directions, lengths, _ = np.linalg.svd(self._rest(self._rest(block)), full_matrices=False)
        new = directions[:, lengths > _DEPENDENT]
        redundant = (*self.redundant, name) if new.shape[1] < block.shape[1] else self.redundant
        return Projection(self.groups, np.hstack([self.basis, new]), redundant)

    def _rest(self, columns: Floats) -> Floats:
        within = columns - (self._averaging @ columns)[self.groups]
        return within - self.basis @ (self.basis.T @ within)


def _renumbered(codes: Ints) -> Ints:
    return np.unique(codes, return_inverse=True)[1]
