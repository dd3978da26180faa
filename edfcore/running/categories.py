"""What categorical columns and compared groups mean for the plan of a test."""

from collections.abc import Mapping, Sequence, Sized
from math import prod

import attrs

from edfcore.base.errors import InputError
from edfcore.contract import answers
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.null_kind import Drawn
from edfcore.engine.mixed import Mixed
from edfcore.engine.subsets import Subsets
from edfcore.nulls.design import Design

_MOST_CELLS = 2**22


def mixing(
    hypothesis: CheckedHypothesis,
    columns: Sequence[str],
    coordinates: tuple[str, ...],
    levels: Mapping[int, Sized],
) -> Mixed:
    """The nominal coordinates. Two levels have no order to ignore, so they count as numbers."""
    if (levels or hypothesis.compares) and coordinates != tuple(columns):
        fault = "for categories or groups, its coordinates must be the columns that it measures"
        raise answers.broken(hypothesis.plugin, fault)
    nominal = (j for j, names in sorted(levels.items()) if len(names) > 2)
    kind = hypothesis.null_kind(len(coordinates))
    in_blocks = kind.drawn is Drawn.PERMUTED_BLOCKS and kind.points_move and not kind.compares
    return Mixed(tuple(nominal), kind.compares, blocks=kind.blocks if in_blocks else ())


def for_levels(design: Design, levels: Mapping[str, Sized]) -> Design:
    """The design for one sample, in which a category of the batch may have only two `levels`."""
    few = {name for name, own in levels.items() if len(own) <= 2}
    nominal = tuple(j for j in design.mixed.nominal if design.coordinates[j] not in few)
    if nominal == design.mixed.nominal:
        return design
    return attrs.evolve(design, mixed=attrs.evolve(design.mixed, nominal=nominal))


def affordable(
    subsets: Subsets, mixed: Mixed, levels: Mapping[int, Sized], groups: int, n: int, *, asked: bool
) -> Subsets:
    """By default, a subset beyond the pairs needs a row for each combination of its levels."""

    def cells(subset: tuple[int, ...]) -> int:
        return groups * prod(len(levels[j]) for j in subset if j in mixed.nominal)

    kept = tuple(
        subset
        for subset in subsets.members
        if asked or len(subset) + mixed.compare <= 2 or cells(subset) <= min(n, _MOST_CELLS)
    )
    if (most := max(map(cells, kept))) > _MOST_CELLS:
        raise InputError(
            f"A subset has {most:,} combinations of levels, and the limit is {_MOST_CELLS:,}. Pass "
            "lower orders, or join rare levels."
        )
    return Subsets(subsets.width, kept)
