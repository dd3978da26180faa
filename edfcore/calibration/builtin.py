"""The calibrators that simulate, and the plugin that registers the built-in ones."""

from collections.abc import Callable

import attrs

from edfcore.base.arrays import Floats
from edfcore.calibration.asymptotic import Asymptotic
from edfcore.calibration.calibrator import Calibrator
from edfcore.calibration.model import NullModel
from edfcore.calibration.pvalues import Calibration
from edfcore.calibration.stopping import stopping_early
from edfcore.contract.hooks import hookimpl


@attrs.frozen
class MonteCarlo:
    """Two-stage Monte Carlo at the sample's own size."""

    name = "monte_carlo"
    takes_min_pvalue = _compares_with_table = True

    def calibrate(self, statistics: Floats, null: NullModel) -> Calibration:
        """Compare the statistics with the null table, and with further null samples if asked."""
        table = null.table()
        return null.refine(table.calibrate(statistics), statistics, table.scorer, table.null)


@attrs.frozen
class Auto(MonteCarlo):
    """Monte Carlo, on a miniature or on buckets once the sample is long enough."""

    name = "auto"
    takes_min_pvalue = _compares_with_table = True

    def adapt(self, null: NullModel) -> NullModel:
        """Shrink the simulation, if the hypothesis allows it."""
        return null.settled()

    def calibrate(self, statistics: Floats, null: NullModel) -> Calibration:
        """Compare with the null table, or for dependent rows with as many replicates as needed."""
        if null.source.may_stop_early and len(statistics) == 1:
            return stopping_early(statistics, null)
        return super().calibrate(statistics, null)


@hookimpl
def edfcore_calibrators() -> dict[str, Callable[..., Calibrator]]:
    """The calibrators that are always there."""
    return {"auto": Auto, "monte_carlo": MonteCarlo, "asymptotic": Asymptotic}
