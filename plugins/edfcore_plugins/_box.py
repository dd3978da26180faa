"""The box of the hypercube test, and values in it that are rounded or are ranks."""

from collections.abc import Callable

import attrs
import numpy as np

from edfcore import InputError, Table, authoring
from edfcore.authoring import Floats, Numbers, Resolution
from edfcore_plugins._checks import box as checks


@attrs.frozen
class Box:
    """The options that say where the values lie. Each is for all columns, or for each."""

    lower: Numbers
    upper: Numbers
    resolution: Resolution
    ranks: bool

    def bounds(self, p: int) -> tuple[Floats, Floats]:
        """Each rank has a whole cell, so their box ends half a step beyond them."""
        lower = authoring.per_column("lower", self.lower, p)
        upper = authoring.per_column("upper", self.upper, p)
        return lower - self.ranks / 2, upper + self.ranks / 2

    def to_cube(self, samples: Floats) -> Floats:
        """Scale (..., p) values to the unit cube."""
        lower, upper = self.bounds(samples.shape[-1])
        return np.clip((samples - lower) / (upper - lower), 0, 1)

    def from_cube(self, points: Floats) -> Floats:
        """Scale (..., p) points of the unit cube to the box."""
        lower, upper = self.bounds(points.shape[-1])
        return lower + (upper - lower) * points

    def require_valid(self) -> None:
        """Refuse options that make no box."""
        lower, upper = self.bounds(max(np.size(self.lower), np.size(self.upper)))
        if (lower + self.ranks >= upper).any():
            raise InputError(f"lower must be below upper; got {self.lower} and {self.upper}.")
        if self.ranks and (
            self.resolution is not None or (np.append(lower, upper) % 1 != 0.5).any()
        ):
            raise InputError(
                "With ranks, lower and upper are the least and the greatest whole number that can "
                "occur, such as 0 and the number of draws. Set them so, and leave resolution out."
            )

    def check(
        self,
        table: Table,
        simulate: Callable[[int, np.random.Generator], Floats],
        transform: Callable[[Floats], Floats],
    ) -> list[str]:
        """Refuse values outside the box, and warn of ties and of bounds that look mistaken."""
        bounds = self.bounds(len(table.columns))
        if self.ranks:
            checks.require_ranks(table, *bounds)
            return checks.unreached_notes(table, *bounds)
        checks.require_inside(table, *bounds, self.resolution)
        ties = authoring.tie_notes(table, self.resolution, simulate, transform, can_unround=True)
        return checks.end_notes(table, *bounds, self.resolution) + ties

    def unrounded(self, table: Table, rng: np.random.Generator) -> Floats:
        """Each value drawn uniformly from the cell that it stands for."""
        if self.resolution is None and not self.ranks:
            return table.values
        steps = authoring.steps_of(table, 1.0 if self.ranks else self.resolution)
        lower, upper = self.bounds(len(steps))
        return authoring.redrawn_in_place(
            table.values, lambda rows: authoring.spread_uniformly(rows, steps, lower, upper, rng)
        )
