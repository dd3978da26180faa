"""The checks of a hypothesis of moments, which has no null samples for the others to use."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import attrs
import numpy as np

from edfcore.base.arrays import Floats
from edfcore.contract.checked import CheckedHypothesis
from edfcore.contract.sample_moments import SampleMoments
from edfcore.inputs.samples import Sample
from edfcore.testing.cases import HypothesisCase, close, require
from edfcore.testing.maps import through_pickle

NEED_NULL_SAMPLES = {
    *("shapes", "range", "near_uniform", "batch", "seeding", "unchanged_input", "row_order"),
    *("threads", "pickling", "views", "maps", "simulate"),
}


def moments(case: HypothesisCase) -> None:
    """There are terms, whose sums are the same in threads, in a copy and in any row order."""
    subsets, of = case.design.subsets.members, _moments(case, case.first)
    expected = [_sums(of, subset) for subset in subsets]
    require(
        any(sums.any() for sums in expected),
        "No subset has any terms, so nothing is ever rejected. Give terms for each view by name.",
    )

    def agrees(other: SampleMoments, threads: int = 1) -> bool:
        with ThreadPoolExecutor(threads) as pool:
            return all(map(close, expected * 2, pool.map(partial(_sums, other), subsets * 2)))

    require(
        agrees(_moments(case, case.first), threads=4),
        "The terms differ between calls, or when calls overlap. Seed any fit that starts at "
        "random, and move anything else random to prepare.",
    )
    through_pickle(case.plugin)
    copy = case.hypothesis.for_same_rows(through_pickle(case.hypothesis.plugin))
    require(
        agrees(_moments(case, case.first, copy)),
        "A pickled copy behaves differently. Its pickle must hold all of its state.",
    )
    shuffled = case.first.at(case.rng(7).permutation(case.n))
    require(
        case.capabilities.ordered(case.observed) or agrees(_moments(case, shuffled)),
        "Shuffling the rows changes the terms' sums. If their order matters, as in a time series, "
        "declare ordered = True.",
    )


def _moments(
    case: HypothesisCase, sample: Sample, hypothesis: CheckedHypothesis | None = None
) -> SampleMoments:
    design, values = case.taken(sample)
    table = attrs.evolve(sample.table, values=values)
    return (hypothesis or design.hypothesis).moments(table, None)


def _sums(of: SampleMoments, subset: tuple[int, ...]) -> Floats:
    """The statistic of each view that has terms."""
    terms = of(subset).terms
    return np.array([np.square(terms[name].sum(axis=0)).sum() for name in sorted(terms)])
