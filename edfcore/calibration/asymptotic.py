"""P-values from the limit law, under which the subsets are independent."""

import attrs
import numpy as np
from scipy.special import betainc, chdtrc, chdtri, gammaln, ndtri_exp, xlogy

from edfcore.base.arrays import Floats
from edfcore.base.errors import InputError
from edfcore.base.notes import Note
from edfcore.base.wording import argument
from edfcore.calibration.limit_law import limit_log_sf
from edfcore.calibration.model import NullModel
from edfcore.calibration.pvalues import Calibration
from edfcore.calibration.rules import SMALLEST_PVALUE
from edfcore.contract.views import exactly, has_cvm_limit
from edfcore.nulls.miniatures import settling_size


@attrs.frozen
class Asymptotic:
    """The limit law of the first view: no simulation, and no floor under small p-values."""

    name = "asymptotic"
    simulates = False

    def adapt(self, null: NullModel) -> NullModel:
        """Keep the Cramér-von Mises view, the only one whose joint limit is a product."""
        known = null.source.design.hypothesis.capabilities.uniform_limit(null.observed)
        if not known or not has_cvm_limit(null.views[0]):
            raise InputError(
                f"The limit law of {null.hypothesis.name!r} is not known for this data: "
                "estimated parameters, ties and gaps all change it. Use "
                + argument("calibrator", "auto", "monte_carlo")
                + "."
            )
        return null.with_views([exactly(null.views[0])])

    def calibrate(self, statistics: Floats, null: NullModel) -> Calibration:
        """Šidák's law for m, χ² for s, and the joint law of nested χ² sums for adaptive."""
        orders = null.orders
        sizes = np.unique(orders)
        log_p = np.empty(statistics.shape[:2])
        for order in sizes:
            log_p[:, orders == order] = limit_log_sf(statistics[:, orders == order, 0], int(order))
        subset = np.exp(log_p)
        with np.errstate(divide="ignore"):
            adjusted = -np.expm1(len(orders) * np.log1p(-subset))
        ends = sorted({int((orders <= order).sum()) for order in (*sizes[:2], sizes[-1])})
        sums = np.cumsum(ndtri_exp(log_p - np.log(2)) ** 2, axis=1)[:, np.array(ends) - 1]
        nested = chdtrc(ends, sums)
        rules = [adjusted.min(axis=1), nested[:, -1], _smallest_of(nested.min(axis=1), ends)]
        needed = settling_size(orders, null.observed.shape[1]) // 4
        note = Note(
            "early_limit",
            f"The limit law needs about {needed:,} rows for these subsets, and there are "
            f"{null.n:,}, so the p-values may be off.",
            "Use " + argument("calibrator", "auto", "monte_carlo") + ".",
        )
        return Calibration(
            pvalue=np.clip(np.stack(rules, axis=1), SMALLEST_PVALUE, 1),
            subset_pvalue=np.maximum(subset, SMALLEST_PVALUE),
            adjusted_pvalue=np.maximum(adjusted, SMALLEST_PVALUE),
            notes=(note,) if null.n < needed else (),
        )


def _smallest_of(level: Floats, ends: list[int]) -> Floats:
    """P(some nested sum of `ends` χ²₁ terms has a p-value at or below `level`).

    Given the second sum, the first is a Beta share of it, and the third adds an independent χ².
    """
    if len(ends) == 1:
        return level
    safe = np.clip(level, SMALLEST_PVALUE, 1 - 1e-12)[:, None]
    cuts = [chdtri(k, safe) for k in ends]
    nodes, weights = np.polynomial.legendre.leggauss(96)

    def integral(low: Floats, high: Floats, last: bool) -> Floats:
        """P(the second sum lies in (low, high), the first is below its cut, [the third above])."""
        angle = (nodes + 1) * np.pi / 2  # a cosine substitution smooths the ends' square roots
        s = low + (high - low) * (1 - np.cos(angle)) / 2
        half = ends[1] / 2
        density = np.exp(xlogy(half - 1, s / 2) - s / 2 - gammaln(half)) / 2
        density *= betainc(ends[0] / 2, half - ends[0] / 2, np.minimum(cuts[0] / s, 1))
        if last:
            density *= chdtrc(ends[2] - ends[1], cuts[2] - s)
        return (density * (high - low) * np.sin(angle) * np.pi / 4) @ weights

    total = safe[:, 0] + integral(cuts[1], chdtri(ends[1], safe * 1e-7), last=False)
    if len(ends) == 3:
        start = np.minimum(chdtri(ends[1], np.full_like(safe, 1 - 1e-12)), cuts[0] / 2)
        kink = np.maximum(cuts[0], start)
        total += integral(start, kink, last=True) + integral(kink, cuts[1], last=True)
    return total
