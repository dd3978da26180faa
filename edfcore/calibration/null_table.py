"""Null tables: both stages of a Monte Carlo calibration, kept for reuse."""

import json
from collections.abc import Iterable
from os import PathLike

import attrs
import numpy as np
import scipy
import xarray as xr

from edfcore._version import __version__
from edfcore.archive import files
from edfcore.base.arrays import Floats
from edfcore.calibration.pvalues import RULES, Calibration
from edfcore.calibration.rules import Scorer, Scores, Sums
from edfcore.calibration.scale import Scale
from edfcore.contract.identity import is_built_in
from edfcore.contract.views import View
from edfcore.engine.subsets import Subsets

_SCALARS = (
    "hypothesis",
    "options",
    "n",
    "p",
    "n_simulated",
    "seed",
    "definition",
    "n_redrawn",
    "libraries",
    "shortcut",
)


@attrs.frozen(eq=False)
class NullTable:
    """The simulated null law of one test at one shape of data.

    `edfcore.simulate_null` makes one, and ``edf_test(..., null=table)`` uses it.
    """

    hypothesis: str
    options: str  # JSON
    n: int
    p: int
    n_simulated: int  # less than n where a miniature stood in
    seed: int
    subsets: Subsets = attrs.field(repr=False)
    views: tuple[str, ...]
    definition: str = attrs.field(repr=False)  # the views in full, as JSON
    scorer: Scorer = attrs.field(repr=False)
    null: Scores = attrs.field(repr=False)
    n_redrawn: int = 0  # null samples that were drawn again because their fit failed
    libraries: str = attrs.field(default="", repr=False)  # from `libraries_behind`
    shortcut: str = attrs.field(default="", repr=False)  # that stood in for permuting the rows

    @property
    def n_resamples(self) -> int:
        """The replicates of stage two."""
        return len(self.null.rule)

    @property
    def orders(self) -> tuple[int, ...]:
        """The subset sizes in the table."""
        return tuple(np.unique(self.subsets.orders).tolist())

    @property
    def method(self) -> str:
        """``"monte_carlo"``, ``"shifts"``, or ``"surrogate"`` if a smaller sample was simulated."""
        return self.shortcut or ("monte_carlo" if self.n_simulated == self.n else "surrogate")

    @property
    def nbytes(self) -> int:
        """About how much memory the table holds."""
        return (
            self.null.subset.nbytes
            + self.null.rule.nbytes
            + 2 * self.scorer.sums.scale.knots.nbytes
        )

    def calibrate(self, statistics: Floats) -> Calibration:
        """P-values for statistics shaped (batch, subset, view)."""
        step = max(1, 2**16 // statistics[0].size)
        parts = [self.scorer(statistics[i : i + step]) for i in range(0, len(statistics), step)]
        return attrs.evolve(self.null.calibrate(Scores.concatenate(parts)), method=self.method)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the table as netCDF, for `edfcore.load`."""
        files.write(_to_dataset(self), "null_table", path)


def describe(views: Iterable[View]) -> str:
    """The views as JSON.

    Saved tables hold it, so it leaves out fields at their defaults: a new field changes nothing.
    """
    changed = [attrs.asdict(view, filter=lambda f, value: value != f.default) for view in views]
    return json.dumps(changed, sort_keys=True, default=lambda function: True)


def libraries_behind(plugin: object) -> str:
    """The versions that a seed's replicates depend on, or nothing for a built-in hypothesis."""
    versions = f"edfcore {__version__}, numpy {np.__version__}, scipy {scipy.__version__}"
    return "" if is_built_in(plugin) else versions


def _to_dataset(table: NullTable) -> xr.Dataset:
    scorer, sums = table.scorer, table.scorer.sums
    return xr.Dataset(
        {
            "members": (("subset", "coordinate"), table.subsets.membership()),
            "attributable": ("view", sums.attributable),
            "order_starts": ("order", sums.starts),
            "sum_members": (("sum", "order_view"), sums.members),
            **({"sum_largest": ("sum", sums.largest)} if sums.largest.any() else {}),
            "sum_offsets": (("sum_rule", "sum"), sums.offsets),
            "pool": ("subset", sums.pool_of),
            "subset_knots": (("pool_view", "pool_knot"), sums.scale.knots),
            "subset_scores": (("pool_view", "pool_knot"), sums.scale.scores),
            "sum_knots": (("sum", "knot"), scorer.sum_scale.knots),
            "sum_scores": (("sum", "knot"), scorer.sum_scale.scores),
            "null_rule": (("replicate", "rule"), table.null.rule),
            "null_subset": (("subset", "kept_replicate"), table.null.subset.T),
        },
        coords={"view": list(table.views), "rule": list(RULES)},
        attrs={name: getattr(table, name) for name in _SCALARS} | {"edfcore_version": __version__},
    )


def from_dataset(dataset: xr.Dataset) -> NullTable:
    """The table that `NullTable.save` wrote."""
    arrays = {name: variable.values for name, variable in dataset.variables.items()}
    members = tuple(tuple(np.flatnonzero(row).tolist()) for row in arrays["members"])
    sums = Sums(
        starts=arrays["order_starts"],
        attributable=arrays["attributable"],
        members=arrays["sum_members"],
        largest=arrays.get("sum_largest", np.zeros(len(arrays["sum_members"]), dtype=bool)),
        offsets=arrays["sum_offsets"],
        pool_of=arrays.get("pool", np.arange(len(members))),  # format 1 pools nothing
        scale=Scale(arrays["subset_knots"], arrays["subset_scores"]),
    )
    return NullTable(
        **{name: dataset.attrs[name] for name in _SCALARS if name in dataset.attrs},
        subsets=Subsets(dataset.sizes["coordinate"], members),
        views=tuple(arrays["view"].tolist()),
        scorer=Scorer(sums, Scale(arrays["sum_knots"], arrays["sum_scores"])),
        null=Scores(arrays["null_rule"], arrays["null_subset"].T),
    )
