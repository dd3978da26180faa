"""The null of dependent rows, where it comes from sums."""

from edfcore.base.arrays import Floats
from edfcore.contract.dependent import WithRows
from edfcore.nulls.contrasts.quadratic_forms import Contrasts
from edfcore.nulls.design import Design
from edfcore.nulls.flips import Flips
from edfcore.nulls.source import Summed


def sums_of_dependent_rows(design: Design, observed: Floats) -> Summed | None:
    """Those of an (n, p) sample, unless its rows are independent or its null draws samples."""
    plugin = design.hypothesis.plugin
    if not isinstance(plugin, WithRows) or plugin.resampler.draw is not None:
        return None
    if design.mixed.compare:
        return Contrasts.of(design, observed, plugin.resampler)
    return Flips.of(design, observed, plugin.resampler)
