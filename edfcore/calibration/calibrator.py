"""What a calibrator must provide, and calling one with checks of its answers."""

from collections.abc import Callable
from typing import Protocol, cast, runtime_checkable

import attrs
import numpy as np

from edfcore.base.arrays import Floats, read_only
from edfcore.base.errors import PluginError
from edfcore.calibration.model import NullModel
from edfcore.calibration.pvalues import RULES, Calibration
from edfcore.contract import registry
from edfcore.contract.inheritance import outdated
from edfcore.contract.options import options_text


@runtime_checkable
class Calibrator(Protocol):
    """A way to turn statistics into p-values.

    These members are optional:

    - ``adapt(null)`` returns the `NullModel` to use, with fewer views or a miniature. It is called
      before the statistics are computed.
    - ``simulates = False`` says that no resamples are drawn, so that p-values have no floor.
    - ``extrapolates = True`` says that resamples are drawn, and a tail is fitted beyond them.
    - ``takes_min_pvalue = True`` says that small p-values are resolved as far as the caller asks.
    - ``options`` is a mapping that results record. By default it holds the public fields.
    """

    @property
    def name(self) -> str:
        """The name that results record."""

    def calibrate(self, statistics: Floats, null: NullModel) -> Calibration:
        """P-values for statistics shaped (batch, subset, view), whose law `null` describes."""


def get_calibrator(name: str, /, **options: object) -> Calibrator:
    """The calibrator of that name, with its options set."""
    return cast(Calibrator, registry.build("calibrator", name, options))


@attrs.frozen(eq=False)
class CheckedCalibrator:
    """A calibrator with its optional members resolved."""

    plugin: Calibrator
    simulates: bool
    extrapolates: bool  # beyond its resamples
    takes_min_pvalue: bool
    compares_with_table: bool  # and does nothing else, as a diagnosis does for its sets
    options: str  # JSON
    _adapt: Callable[[NullModel], NullModel] | None

    @classmethod
    def given(cls, calibrator: str | Calibrator) -> "CheckedCalibrator":
        """The calibrator that a caller passed."""
        plugin = cast(Calibrator, registry.resolve("calibrator", calibrator))
        simulates = bool(getattr(plugin, "simulates", True))
        return cls(
            plugin,
            simulates=simulates,
            extrapolates=simulates and bool(getattr(plugin, "extrapolates", False)),
            takes_min_pvalue=_promises(plugin, "takes_min_pvalue"),
            compares_with_table=_promises(plugin, "_compares_with_table"),
            options=options_text(plugin),
            adapt=getattr(plugin, "adapt", None),
        )

    @property
    def has_floor(self) -> bool:
        """Whether its p-values are counts of resamples, and so bounded by their number."""
        return self.simulates and not self.extrapolates

    @property
    def name(self) -> str:
        """The name that results record."""
        return self.plugin.name

    def adapt(self, null: NullModel) -> NullModel:
        """The null law as the calibrator wants it."""
        return null if self._adapt is None else self._adapt(null)

    def calibrate(self, statistics: Floats, null: NullModel) -> Calibration:
        """P-values of the right shapes, inside (0, 1]."""
        found = self.plugin.calibrate(read_only(statistics), null)
        fault = f"The calibrator {self.name!r} is at fault: it returned"
        if not isinstance(found, Calibration):
            raise PluginError(f"{fault} a {type(found).__name__}, not an edfcore.Calibration.")
        batch, subsets, _ = statistics.shape
        for name in ("pvalue", "subset_pvalue", "adjusted_pvalue"):
            values = np.asarray(getattr(found, name))
            shape = (batch, len(RULES) if name == "pvalue" else subsets)
            if values.shape != shape:
                raise PluginError(f"{fault} {name} of shape {values.shape}, not {shape}.")
            if not ((values > 0) & (values <= 1)).all():
                raise PluginError(f"{fault} {name} that is NaN or outside (0, 1].")
        return found


def _promises(plugin: Calibrator, name: str) -> bool:
    """Whether this is declared of its `calibrate`, and not of one that a subclass replaced."""
    return bool(getattr(plugin, name, False)) and not outdated(plugin, name, ["calibrate"])
