"""A hypothesis together with the moments of one sample."""

from collections.abc import Hashable
from functools import cached_property

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints, read_only
from edfcore.base.errors import InputError
from edfcore.contract import answers
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.moments import Moments, MomentsOf
from edfcore.contract.resampling import Resampler
from edfcore.contract.table import Table


@attrs.frozen(eq=False, slots=False)
class SampleMoments:
    """A plugin's moments for one sample, checked as they are asked for."""

    hypothesis: CheckedHypothesis
    table: Table
    _of: MomentsOf

    @classmethod
    def of(
        cls, hypothesis: CheckedHypothesis, table: Table, clusters: Ints | None
    ) -> "SampleMoments":
        """For a hypothesis that has them."""
        assert hypothesis.capabilities.moments is not None
        found = hypothesis.capabilities.moments(table, clusters)
        if not callable(found):
            raise answers.broken(hypothesis.plugin, "moments must return a function of a subset")
        return cls(hypothesis, table, found)

    def __call__(self, subset: tuple[int, ...]) -> Moments:
        """Those of the columns at these positions."""
        plugin, found, n = self.hypothesis.plugin, self._of(subset), len(self.table.values)
        if not isinstance(found, Moments):
            raise answers.broken(plugin, "the function from moments must return Moments")
        if unknown := set(found.terms) - {view.name for view in self.hypothesis.capabilities.views}:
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


class WithMoments:
    """What the core tests in the hypothesis's place. Its `resampler` weighs the rows' terms."""

    def __init__(self, moments: SampleMoments, resampler: Resampler) -> None:
        self.of, self.resampler = moments, resampler
        self.name, self.views = moments.hypothesis.name, moments.hypothesis.capabilities.views
        self.options: dict[str, object] = {}
        self.kept: dict[Hashable, object] = {}  # the sums, which take all the regressions

    def transform(self, samples: Floats) -> Floats:
        """There is only the one sample."""
        return self.of.points[None]

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        """There are none."""
        raise no_null_samples(self.name)


def no_null_samples(name: str) -> InputError:
    """The error for whoever asks a hypothesis of moments to simulate."""
    return InputError(
        f"The hypothesis {name!r} has no null samples, only null statistics. A calibrator draws "
        "those through null.simulate, and a study needs a sampler of its own."
    )
