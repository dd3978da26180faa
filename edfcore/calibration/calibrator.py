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


@runtime_checkable
class Calibrator(Protocol):
    """A way to turn statistics into p-values.

    Optional: ``adapt(null)`` returns the `NullModel` to use, with fewer views or a miniature,
    before the statistics are computed; ``simulates = False`` says that no resamples are drawn, so
    that p-values have no Monte Carlo floor.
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
    _adapt: Callable[[NullModel], NullModel] | None

    @classmethod
    def given(cls, calibrator: str | Calibrator) -> "CheckedCalibrator":
        """The calibrator that a caller passed."""
        plugin = cast(Calibrator, registry.resolve("calibrator", calibrator))
        return cls(plugin, bool(getattr(plugin, "simulates", True)), getattr(plugin, "adapt", None))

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
