"""The moments that a hypothesis gives for one sample, with checks of its answers."""

from functools import cached_property

import attrs
import numpy as np

from edfcore.base.arrays import Floats, read_only
from edfcore.base.errors import InputError
from edfcore.contract import answers
from edfcore.contract.moments import Moments, MomentsOf
from edfcore.contract.protocols import AnyHypothesis
from edfcore.contract.table import Table


@attrs.frozen(eq=False, slots=False)
class SampleMoments:
    """A plugin's moments for one sample, checked as they are asked for."""

    plugin: AnyHypothesis
    view_names: tuple[str, ...]
    table: Table
    _of: MomentsOf

    def __call__(self, subset: tuple[int, ...]) -> Moments:
        """The moments of the columns at these positions."""
        plugin, found, n = self.plugin, self._of(subset), len(self.table.values)
        if not isinstance(found, Moments):
            raise answers.broken(plugin, "the function from moments must return Moments")
        if unknown := set(found.terms) - set(self.view_names):
            raise answers.broken(plugin, f"its moments have terms for no view: {sorted(unknown)}")

        def by_row(field: str, values: object, width: int | None = None) -> Floats:
            return answers.finite(plugin, f"moments (its {field})", values, (n, width))

        points = answers.in_cube(
            plugin,
            "moments",
            by_row("points", found.points)[None],
            self.table.values[None],
            len(subset),
        )
        return attrs.evolve(
            found,
            points=points[0],
            terms={name: by_row("terms", terms) for name, terms in found.terms.items()},
            values=None if found.values is None else by_row("values", found.values, len(subset)),
            effect=None if found.effect is None else by_row("effect", found.effect),
        )

    @cached_property
    def points(self) -> Floats:
        """Each column's points on its own, shaped (n, p)."""
        columns = range(len(self.table.columns))
        return read_only(np.hstack([self((j,)).points for j in columns]))


def no_null_samples(name: str) -> InputError:
    """The error for whoever asks a hypothesis of moments to simulate."""
    return InputError(
        f"The hypothesis {name!r} has no null samples, only null statistics. A calibrator draws "
        "those through null.simulate, and a study needs a sampler of its own."
    )
