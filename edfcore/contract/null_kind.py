"""The kind of null that a hypothesis has, derived from its optional members.

The rest of the core reads the `NullKind`, and infers nothing from the members themselves.
"""

from collections.abc import Sequence
from enum import Enum, auto

import attrs

from edfcore.contract.answers import broken
from edfcore.contract.capabilities import Capabilities
from edfcore.contract.protocols import AnyHypothesis
from edfcore.contract.row_null import RowNull
from edfcore.contract.views import kernel_of

Blocks = tuple[tuple[int, ...], ...]


class Drawn(Enum):
    """How a null sample, or its statistics, comes about."""

    SIMULATED = auto()  # by the hypothesis's simulate
    PERMUTED_COLUMNS = auto()
    PERMUTED_BLOCKS = auto()
    PERMUTED_GROUPS = auto()  # whole rows, between the groups
    RESAMPLED = auto()  # by a Resampler's draw, for dependent rows
    WEIGHTED = auto()  # by a Resampler's flip or cosines, on the sums of dependent rows
    OF_MOMENTS = auto()  # by random weights on the rows' terms


@attrs.frozen
class NullKind:
    """What there is to know of a null in order to choose the source of its samples."""

    drawn: Drawn
    rows: str = "independent"  # or "series", "clusters" or "residuals"
    compares: bool = False  # whether the statistics are differences between groups
    blocks: Blocks = ()  # the coordinates whose rows are permuted together
    points_move: bool = False  # whether permuting the points is the same as permuting the sample

    @property
    def permuted(self) -> bool:
        """Whether a null sample is a permutation of the data."""
        return bool(self.blocks)


def null_kind(
    plugin: AnyHypothesis, capabilities: Capabilities, row_null: RowNull | None, width: int
) -> NullKind:
    """The kind of null for samples with `width` coordinates, and with any null of their rows."""
    compares = capabilities.compared_groups is not None
    rows = "independent" if row_null is None else row_null.rows
    if capabilities.moments is not None:
        return NullKind(Drawn.OF_MOMENTS, rows)
    if row_null is not None:
        has_samples = row_null.resampler.draw is not None
        return NullKind(Drawn.RESAMPLED if has_samples else Drawn.WEIGHTED, rows, compares)
    shuffled = _shuffled_groups(plugin, capabilities, width)
    blocks = shuffled or _permuted_by_base(plugin, width)
    if not blocks:
        return NullKind(Drawn.SIMULATED, rows, compares)
    if compares and len(blocks) == 1:
        drawn = Drawn.PERMUTED_GROUPS
    elif all(len(block) == 1 for block in blocks):
        drawn = Drawn.PERMUTED_COLUMNS
    else:
        drawn = Drawn.PERMUTED_BLOCKS
    return NullKind(drawn, rows, compares, blocks, points_move=bool(shuffled))


def _shuffled_groups(plugin: AnyHypothesis, capabilities: Capabilities, width: int) -> Blocks:
    """The blocks of points that the hypothesis allows the core to shuffle in its place."""
    found = None if capabilities.shuffled_groups is None else capabilities.shuffled_groups(width)
    if found is None:
        return ()
    blocks = _as_blocks(found)
    if sorted(j for block in blocks for j in block) != list(range(width)):
        fault = f"shuffled_groups must hold each coordinate once, but returned {found!r}"
        raise broken(plugin, fault)
    return blocks


def _permuted_by_base(plugin: AnyHypothesis, width: int) -> Blocks:
    """The blocks that `PermutationHypothesis` permutes, which it does whatever the map."""
    permuted_blocks = getattr(plugin, "_permuted_blocks", None)
    return () if permuted_blocks is None else _as_blocks(permuted_blocks(width))


def _as_blocks(blocks: Sequence[Sequence[int]]) -> Blocks:
    return tuple(map(tuple, blocks))


def refuse_meaningless(plugin: AnyHypothesis, capabilities: Capabilities) -> None:
    """Refuse members that can't hold together."""
    if capabilities.moments is not None and capabilities.for_residuals is not None:
        raise broken(
            plugin,
            "moments and for_residuals exclude each other. Take the covariates through "
            "for_covariates",
        )
    if capabilities.moments is not None and capabilities.compared_groups is not None:
        raise broken(
            plugin,
            "moments can't compare groups or a reference. Take the labels through for_covariates",
        )
    if (first := capabilities.views[0].name) in idle_views(capabilities):
        raise broken(
            plugin,
            f"the kernel of the view {first!r} compares groups, and there are none. Declare "
            "compared_groups, or choose another kernel",
        )


def idle_views(capabilities: Capabilities) -> list[str]:
    """The names of the views that would compare groups, where the hypothesis has none."""
    if capabilities.compared_groups is not None or capabilities.moments is not None:
        return []
    return [view.name for view in capabilities.views if kernel_of(view).needs_groups]
