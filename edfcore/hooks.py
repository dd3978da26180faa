"""The hooks that plugins implement."""

from collections.abc import Callable, Mapping

import pluggy

from edfcore.protocols import Calibrator, HypothesisMap

hookspec = pluggy.HookspecMarker("edfcore")
hookimpl = pluggy.HookimplMarker("edfcore")


@hookspec
def edfcore_hypotheses() -> Mapping[str, Callable[..., HypothesisMap]]:  # type: ignore[empty-body]
    """Map each hypothesis's name to a factory that takes its options as keywords."""


@hookspec
def edfcore_calibrators() -> Mapping[str, Callable[..., Calibrator]]:  # type: ignore[empty-body]
    """Map each calibrator's name to a factory that takes its options as keywords."""
