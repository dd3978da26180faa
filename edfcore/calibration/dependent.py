"""The null of dependent rows, where it comes from sums."""

from edfcore.base.arrays import Floats
from edfcore.calibration.contrasts import Contrasts
from edfcore.calibration.design import Design
from edfcore.calibration.flips import Flips
from edfcore.calibration.summed import Summed
from edfcore.contract.dependent import WithRows


def sums_of_dependent_rows(design: Design, observed: Floats) -> Summed | None:
    """Those of an (n, p) sample, unless its rows are independent or its null draws samples."""
    plugin = design.hypothesis.plugin
    if not isinstance(plugin, WithRows) or plugin.resampler.draw is not None:
        return None
    if design.mixed.compare:
        return Contrasts.of(design, observed, plugin.resampler)
    return Flips.of(design, observed, plugin.resampler)
