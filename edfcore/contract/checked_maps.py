"""Calling a hypothesis's maps and its null, with checks of the arrays that they return."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias, cast

import numpy as np

from edfcore.base.arrays import Floats, read_only
from edfcore.base.errors import FitError, InputError
from edfcore.contract import answers
from edfcore.contract.capabilities import Capabilities
from edfcore.contract.fitting import Batched, is_fitted
from edfcore.contract.protocols import AnyHypothesis, HypothesisMap
from edfcore.contract.row_null import RowNull
from edfcore.contract.views import View, map_names, map_of

# For each map, its (batch, n, d) points. Under None stand the samples themselves.
Points: TypeAlias = dict[str | None, Floats]

_MOST_FAILURES_IN_A_ROW = 25


class CheckedMaps:
    """A plugin's way to the cube, and its null samples. `batched` has the two methods, unchecked.

    With a `row_null`, the null samples are those for one sample's dependent rows.
    """

    def __init__(
        self, plugin: AnyHypothesis, capabilities: Capabilities, row_null: RowNull | None
    ) -> None:
        self.plugin, self.capabilities, self.row_null = plugin, capabilities, row_null
        self.name = plugin.name
        self.batched = Batched(plugin) if is_fitted(plugin) else cast(HypothesisMap, plugin)

    def transform(self, samples: Floats) -> Floats:
        """The plugin's own points for (batch, n, p) samples."""
        return self.batched.transform(samples)

    def width(self, sample: Floats) -> int:
        """The number of coordinates that this (n, p) sample is mapped to."""
        first = map_names(self.capabilities.views)[0]
        shape = np.shape(self.mapped(sample[None], (first,), observed=True)[first])
        if len(shape) != 3 or shape[2] == 0:
            fault = f"transform returned shape {shape}, not (batch, n, d)"
            raise answers.broken(self.plugin, fault)
        return shape[2]

    def to_cube(self, samples: Floats, width: int) -> Floats:
        """The first view's (batch, n, d) points."""
        first = self.capabilities.views[0]
        return self.points(samples, [first], width)[first.map]

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Null samples shaped (size, n, p)."""
        if self.row_null is not None:
            return self.row_null.simulate(self.plugin, observed, size, rng)
        samples = self.batched.simulate(observed, size, rng)
        return answers.null_samples(self.plugin, samples, size, observed)

    def example(self, n: int, p: int) -> Floats:
        """A null sample of this shape, where there is no data to start from."""
        rng = np.random.default_rng(0)
        return self.simulate(read_only(rng.uniform(size=(n, p))), 1, rng)[0]

    def points(self, samples: Floats, views: Sequence[View], width: int) -> Points:
        """What these views look at, for the user's (batch, n, p) samples."""
        return self._points(samples, views, width, observed=True)

    def null_points(
        self,
        observed: Floats,
        size: int,
        rng: np.random.Generator,
        views: Sequence[View],
        width: int,
    ) -> tuple[Points, int]:
        """The points of `size` null samples, and how many more were drawn as a fit failed."""
        samples = self.simulate(observed, size, rng)
        if not isinstance(self.batched, Batched):
            try:
                return self._points(samples, views, width, observed=False), 0
            except FitError:
                pass  # one by one, then, to find which

        def fitted(sample: Floats) -> tuple[Points, int]:
            for failures in range(_MOST_FAILURES_IN_A_ROW):
                try:
                    return self._points(sample[None], views, width, observed=False), failures
                except FitError as error:
                    cause, sample = error, self.simulate(observed, 1, rng)[0]
            raise InputError(
                f"The fit failed for {_MOST_FAILURES_IN_A_ROW} null samples in a row, so there is "
                f"no null law to compare the data with. {cause}"
            ) from cause

        found, failures = zip(*map(fitted, samples), strict=True)
        joined = {name: np.concatenate([points[name] for points in found]) for name in found[0]}
        return joined, sum(failures)

    def whole_statistic(self, view: View, points: Points) -> Floats:
        """The statistic of a whole-sample view, shaped (batch,)."""
        assert view.statistic is not None
        found = view.statistic(read_only(points[map_of(view)]))
        method = f"the statistic of the view {view.name!r}"
        return answers.finite(self.plugin, method, found, (len(points[None]),))

    def _points(
        self, samples: Floats, views: Sequence[View], width: int, *, observed: bool
    ) -> Points:
        names = map_names(views)
        found = self.mapped(samples, names, observed=observed)
        method = "transform" if self.capabilities.maps is None else "maps"
        under_kernels = {view.map for view in views if view.statistic is None}
        points: Points = {None: samples}
        for name in names:
            if name in under_kernels:
                points[name] = answers.in_cube(self.plugin, method, found[name], samples, width)
            else:
                shape = (len(samples), None, None)
                points[name] = answers.shaped(self.plugin, method, found[name], shape)
        return points

    def mapped(
        self, samples: Floats, names: tuple[str, ...], *, observed: bool
    ) -> Mapping[str, Floats]:
        """The named maps, unchecked. The fits of `observed` samples are kept."""
        if self.row_null is not None and self.row_null.moments is not None:
            return dict.fromkeys(names, self.row_null.moments.points[None])  # of its one sample
        samples = read_only(samples)
        if isinstance(self.batched, Batched):
            return (self.batched.observed_maps if observed else self.batched.maps)(samples, names)
        if self.capabilities.maps is None:
            return dict.fromkeys(names, self.batched.transform(samples))
        found = self.capabilities.maps(samples, names)
        answers.keyed(self.plugin, found, names)
        return found
