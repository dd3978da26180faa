"""What a calibrator returns."""

import attrs
import numpy as np

from edfcore.base.arrays import Floats

RULES = ("m", "s", "adaptive")


@attrs.frozen(eq=False)
class Calibration:
    """P-values in (0, 1]: `pvalue` is (batch, rule), and the other two are (batch, subset).

    The rules are m, s and adaptive, in that order. `subset_pvalue` holds each subset against its
    own null law, and `adjusted_pvalue` against that of the strongest. `method` names the
    calibration that was used, if it is not the calibrator's own name. `notes` become warnings.
    """

    pvalue: Floats
    subset_pvalue: Floats
    adjusted_pvalue: Floats
    method: str | None = None
    notes: tuple[str, ...] = ()


def raised_to(found: Calibration, floor: float) -> Calibration:
    """With no p-value under a floor that holds for the true ones. Only chance puts one there."""
    pvalues = (found.pvalue, found.subset_pvalue, found.adjusted_pvalue)
    pvalue, subset, adjusted = (np.maximum(each, floor) for each in pvalues)
    return attrs.evolve(found, pvalue=pvalue, subset_pvalue=subset, adjusted_pvalue=adjusted)
