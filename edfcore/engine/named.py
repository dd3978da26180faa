"""The kernels that a view can name."""

from edfcore.base.errors import InputError, choices
from edfcore.engine import across
from edfcore.engine.across import Across
from edfcore.engine.dependence import Scan, Spread
from edfcore.engine.kernels import Edf
from edfcore.engine.low_frequencies import Series
from edfcore.engine.margins import OfGroups

KERNELS: dict[str, Edf | Scan | Spread | Across | OfGroups] = {
    "cvm": Edf(),
    "watson": Edf(watson=True),
    "centered": Edf(centered=True),
    "centered_watson": Edf(watson=True, centered=True),
    "scan": Scan(),
    "spread": Spread(),
    **{name: Across(name) for name in across.NAMES},
    **{name: OfGroups(name) for name in ("gaps", "shares", "level", "joint")},
}


def get_kernel(kernel: str | Series) -> Edf | Series | Scan | Spread | Across | OfGroups:
    """The kernel of that name; a `Series` stands for itself."""
    if isinstance(kernel, Series):
        return kernel
    name = str(kernel).replace("centred", "centered")
    if name not in KERNELS:
        raise InputError(f"Unknown kernel {kernel!r}. Choose {choices(KERNELS)}, or a Series.")
    return KERNELS[name]
