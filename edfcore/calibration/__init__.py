"""From statistics to p-values."""

from edfcore.calibration import builtin
from edfcore.contract import registry

registry.include(builtin)
