"""What a calibrator returns."""

import attrs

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
