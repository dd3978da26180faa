"""What a hypothesis and a calibrator must provide, and the small objects they exchange."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Mask
from edfcore.base.errors import InputError, listing
from edfcore.engine.kernels import get_kernel
from edfcore.engine.series import Series

if TYPE_CHECKING:
    from edfcore.calibration.model import NullModel

RULES = ("m", "s", "adaptive")


@runtime_checkable
class HypothesisMap(Protocol):
    """A null hypothesis: a map to the unit cube, and a way to draw samples that obey it.

    Both methods are called from several threads at once, and must not change their arguments.
    Everything else is optional, and is described in ``docs/plugins.md``: ``check``, ``prepare``,
    ``routine``, ``coordinates``, ``views`` and ``maps``, ``lowest_order``, ``informative``,
    ``shape_only``, ``miniature``, ``uniform_limit``, ``options`` and ``claim``.
    """

    @property
    def name(self) -> str:
        """The name that results record."""

    def transform(self, samples: Floats) -> Floats:
        """Map samples shaped (batch, n, p) to points shaped (batch, n, d) inside [0, 1]."""

    def simulate(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Draw (size, n, p) samples under the null, given the observed (n, p) sample."""


@runtime_checkable
class Calibrator(Protocol):
    """A way to turn statistics into p-values.

    Optional: ``adapt(null)`` returns the `NullModel` to use, with fewer views or a smaller sample,
    before the statistics are computed; ``simulates = False`` says that no resamples are drawn, so
    that p-values have no Monte Carlo floor.
    """

    @property
    def name(self) -> str:
        """The name that results record."""

    def calibrate(self, statistics: Floats, null: "NullModel") -> "Calibration":
        """P-values for statistics shaped (batch, subset, view), whose law `null` describes."""


@attrs.frozen(eq=False)
class Calibration:
    """P-values in (0, 1]: `pvalue` is (batch, rule), and the other two are (batch, subset).

    The rules are m, s and adaptive, in that order. `method` names the calibration that was used,
    if it is not the calibrator's own name, and `notes` become warnings.
    """

    pvalue: Floats
    subset_pvalue: Floats
    adjusted_pvalue: Floats
    method: str | None = None
    notes: tuple[str, ...] = ()


def _order_sets(sums: Iterable[Iterable[int] | str] | None) -> tuple[Any, ...] | None:
    if sums is None:
        return None
    sets = tuple(orders if isinstance(orders, str) else tuple(orders) for orders in sums)
    if any(isinstance(orders, str) and orders != "all" for orders in sets):
        raise InputError(f'Each of sums must be a list of orders, or "all"; got {sums!r}.')
    return sets


@attrs.frozen
class View:
    """One way to look at a sample: a map to the cube and a kernel.

    Parameters
    ----------
    name
        The label along the result's ``view`` dimension.
    kernel
        ``"cvm"``, ``"watson"``, ``"centered"``, ``"centered_watson"`` or a `Series`.
    map
        The key under which the hypothesis's ``maps`` returns this view's points.
    sums
        The sets of orders that the adaptive rule adds up in this view, such as
        ``[[1], [1, 2], "all"]``. By default they are the lowest order, the lowest two, and all.
    weight
        The share of the adaptive rule's error rate that each of those sums gets, relative to the
        sums of other views.
    settles
        Whether the statistics' null law stops changing as n grows. If not, the view is left out
        when a miniature sample stands in for a large one.
    attributable
        Whether this view's coordinates are the ones that subsets are named after. If not, it
        counts in the s and adaptive rules only, and never blames a subset.
    """

    name: str
    kernel: str | Series = attrs.field(default="cvm", validator=lambda _, __, k: get_kernel(k))
    map: str = attrs.field(default="main", kw_only=True)
    sums: tuple[Any, ...] | None = attrs.field(default=None, converter=_order_sets, kw_only=True)
    weight: float = attrs.field(default=1.0, kw_only=True)
    settles: bool = attrs.field(default=True, kw_only=True)
    attributable: bool = attrs.field(default=True, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not 0 < self.weight < np.inf:
            raise InputError(f"A view's weight must be positive; got {self.weight!r}.")


@attrs.frozen(eq=False)
class Table:
    """A finite, read-only float64 sample shaped (n, p), with its column names and row labels."""

    values: Floats
    columns: Sequence[str]
    rows: Any

    def name_rows(self, mask: Mask) -> str:
        """The rows where `mask` holds, as the user knows them: ``"rows 4 and 272"``."""
        found = np.flatnonzero(mask)
        labels = [self.rows[i] for i in found[:6]] + [None] * (len(found) - 6)
        return f"{'row' if len(found) == 1 else 'rows'} {listing(labels)}"

    def name_columns(self, mask: Mask) -> str:
        """The columns where `mask` holds: ``"columns 'length' and 'mass'"``."""
        names = [repr(self.columns[j]) for j in np.flatnonzero(mask).tolist()]
        return f"{'column' if len(names) == 1 else 'columns'} {listing(names, most=12)}"
