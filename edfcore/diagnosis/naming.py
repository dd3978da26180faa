"""How sets are named: by their tests here, and by their effects in the module of the tolerance."""

from collections.abc import Callable, Sequence
from functools import partial

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Mask
from edfcore.diagnosis.blame import AdjustedSets, Blame, blame, holm, single_step, step_down
from edfcore.diagnosis.measure import Findings, Measure
from edfcore.diagnosis.subject import Subject

MOST_SIZED = 20_000  # sets that get an effect


@attrs.frozen(eq=False)
class NamedSets:
    """For each subset: whether it is named, its p-value alone, and its effect."""

    at_fault: Mask
    pvalue: Floats
    sizes: Floats  # the size, low and high, shaped (3, subset)
    tolerated: Sequence[int] = ()  # the places of sets that fail exactly, and are not named
    more: Findings = attrs.field(factory=dict)  # variables that only this way of naming has


Naming = Callable[[Subject, Measure], NamedSets]


def by_tests(subject: Subject, measure: Measure) -> NamedSets:
    """Name the smallest sets that fail alone. They, the single columns and the pairs are sized."""
    named = tested_alone(subject, measure)
    orders = subject.plan.design.subsets.orders
    wanted = np.flatnonzero(named.at_fault | ((orders <= 2) & ~np.isnan(named.pvalue)))
    strongest = np.lexsort((subject.tested.subset_pvalue[wanted], ~named.at_fault[wanted]))
    chosen = {subject.members[i]: i for i in np.sort(wanted[strongest[:MOST_SIZED]]).tolist()}
    false = {positions for positions, i in chosen.items() if named.at_fault[i]}
    sizes = np.full((3, len(orders)), np.nan)
    for positions, effect in measure.effects(list(chosen), false).items():
        sizes[:, chosen[positions]] = effect.reported(known_false=positions in false)
    return NamedSets(named.at_fault, named.pvalue, sizes)


def tested_alone(subject: Subject, measure: Measure) -> Blame:
    """Each eligible set's p-value alone, and the smallest sets that fail."""
    examiner = subject.examiner
    judge = partial(_by_components if measure.columnwise else _by_restricting, subject)
    eligible = examiner.eligible & ~subject.left_out
    found = blame(subject.members, eligible, judge, examiner.alpha, subject.plan.n_resamples)
    subject.notes += found.notes
    return found


def _by_components(subject: Subject, places: list[int], level: float) -> AdjustedSets:
    """Adjusted p-values from the whole test, which has already tested each set alone."""
    plan, tested = subject.plan, subject.tested
    if not plan.calibrator.simulates:
        return AdjustedSets(holm(tested.subset_pvalue[places]))
    table = plan.null_table or tested.null.table()
    scores = table.scorer(tested.statistics[None]).subset[0]
    if len(table.null.subset) < table.n_resamples:  # too wide to keep: compare with m alone
        found = single_step(scores[places], table.null.rule[:, 0], level)
    else:
        found = step_down(scores, table.null.subset, places, level)
    return attrs.evolve(found, adjusted=np.maximum(found.adjusted, tested.floor))


def _by_restricting(subject: Subject, places: list[int], level: float) -> AdjustedSets:
    """Adjusted p-values from a test of each set, taken out of the table."""
    sets = [subject.members[i] for i in places]
    tests, screened = subject.examiner.alone_tests, dict(subject.screened(sets))
    return tests.judge(subject.whole, sets, screened, level, subject.notes)
