"""The engine's door: from what a view names to the kernel that computes it."""

from collections.abc import Mapping
from typing import TypeAlias

from edfcore.base.errors import InputError, choices
from edfcore.engine.comparing import Across, OfGroups
from edfcore.engine.dependence import Scan, Spread
from edfcore.engine.edf import Edf
from edfcore.engine.kernels import SubsetKernel
from edfcore.engine.low_frequencies import Series
from edfcore.engine.smooth import Smooth
from edfcore.engine.statistics import Exact

# A test of `compares` or of `whole` tells a type checker which of these a kernel is.
AnyKernel: TypeAlias = SubsetKernel | Across | OfGroups

_ACROSS = ("canonical", "partial", "principal", "partial_spread", "scatter")
KERNELS: Mapping[str, AnyKernel] = {
    "cvm": Exact(Edf()),
    "watson": Exact(Edf(watson=True)),
    "centered": Exact(Edf(centered=True)),
    "centered_watson": Exact(Edf(watson=True, centered=True)),
    "scan": Scan(),
    "spread": Spread(),
    **{name: Across(name) for name in _ACROSS},
    **{name: OfGroups(name) for name in ("gaps", "shares", "level", "joint")},
}


def get_kernel(kernel: str | Series) -> AnyKernel:
    """The kernel of that name, in either spelling, or the one that a `Series` describes."""
    if isinstance(kernel, Series):
        return Smooth(kernel)
    name = str(kernel).replace("centred", "centered")
    if name not in KERNELS:
        raise InputError(f"Unknown kernel {kernel!r}. Choose {choices(KERNELS)}, or a Series.")
    return KERNELS[name]
