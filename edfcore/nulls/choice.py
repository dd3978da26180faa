"""The one place that decides where a test's null statistics come from."""

import attrs
import numpy as np

from edfcore.base.arrays import Floats
from edfcore.base.threads import Runner
from edfcore.contract.null_kind import Drawn
from edfcore.nulls.buckets.permuting import Buckets
from edfcore.nulls.contrasts.quadratic_forms import Contrasts
from edfcore.nulls.design import Design
from edfcore.nulls.flips import Flips
from edfcore.nulls.miniatures import miniature_of
from edfcore.nulls.moment_sums import MomentFlips
from edfcore.nulls.shifts.passes import Shifts
from edfcore.nulls.source import Source
from edfcore.nulls.whole_samples import Permutations, Simulation


@attrs.frozen(eq=False)
class Shortcuts:
    """A calibrator's leave to draw null samples that cost less than the data does."""

    rng: np.random.Generator
    shareable: bool  # whether the null law depends on the sample's shape alone


def choose_source(
    design: Design, sample: Floats, runner: Runner, shortcuts: Shortcuts | None = None
) -> Source:
    """The source for an (n, p) sample. The first line that applies decides.

    Each shortcut declines a sample that is too short to gain by it, or whose views it can't give.
    """
    kind, n = design.kind, len(sample)
    if kind.drawn is Drawn.OF_MOMENTS:
        return MomentFlips.of(design, sample, runner)
    if kind.drawn is Drawn.WEIGHTED and kind.compares:
        return Contrasts(design, sample, n)
    if kind.drawn is Drawn.WEIGHTED:
        return Flips(design, sample, n)
    if shortcuts is not None:
        by_groups = kind.points_move and kind.drawn is Drawn.PERMUTED_GROUPS
        by_columns = kind.points_move and not kind.compares  # or by blocks of them
        if by_groups and (buckets := Buckets.of(design, sample, shortcuts.rng, runner.workers)):
            return buckets
        if by_columns and (shifts := Shifts.of(design, sample)):
            return shifts
        if miniature := miniature_of(design, sample, shortcuts.rng, shortcuts.shareable):
            design, sample = miniature
    if kind.permuted:
        return Permutations(design, sample, n)
    return Simulation(design, sample, n)
