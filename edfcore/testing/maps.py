"""The checks that every hypothesis gets: how `transform` and `simulate` behave."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from edfcore.base.arrays import Floats
from edfcore.contract import capabilities
from edfcore.testing.cases import HypothesisCase, close, require


def shapes(case: HypothesisCase) -> None:
    """One point comes out for each row, and replicates have the sample's shape."""
    for size in (1, 3):
        got = np.shape(case.hypothesis.transform(case.samples[:size]))
        require(
            len(got) == 3 and got[:2] == (size, case.n) and got[2] > 0,
            f"transform returned shape {got}, but must return ({size}, {case.n}, d).",
        )
        wanted = (size, *case.observed.shape)
        got = np.shape(case.hypothesis.simulate(case.observed, size, case.rng(5)))
        require(got == wanted, f"simulate returned shape {got}, but must return {wanted}.")


def in_range(case: HypothesisCase) -> None:
    """Null samples and replicates are mapped into the cube."""
    replicates = capabilities.simulate(case.hypothesis, case.observed, 50, case.rng(5))
    for samples in (case.samples, replicates):
        points = case.points(samples)
        require(not np.isnan(points).any(), "The map returned NaN for a null sample.")
        require(
            points.min() >= 0 and points.max() <= 1,
            f"The map returned values from {points.min():g} to {points.max():g}, outside [0, 1].",
        )


def batch(case: HypothesisCase) -> None:
    """A sample's points do not depend on the others in its batch."""
    singly = np.concatenate([case.points(sample[None]) for sample in case.samples])
    require(
        close(case.points(case.samples), singly),
        "A batch is mapped differently from its samples one by one. Reduce over axis 1, the rows, "
        "and never over axis 0.",
    )


def seeding(case: HypothesisCase) -> None:
    """All randomness comes from `rng`, and every replicate is new."""
    first, again, other = (_replicates(case, case.hypothesis, key) for key in (5, 5, 6))
    require(
        np.array_equal(first, again, equal_nan=True),
        "simulate differs between equal generators. Draw from rng alone.",
    )
    require(
        not np.array_equal(first, other),
        "simulate gives the same for different generators. Draw from rng.",
    )
    require(
        (first != first[0]).any(),
        "simulate repeats one replicate through the batch. Draw each one anew.",
    )
    require(
        close(case.points(case.samples), case.points(case.samples)),
        "The map differs between two calls. Anything random belongs in prepare.",
    )


def unchanged_input(case: HypothesisCase) -> None:
    """Neither method writes to its argument."""
    samples = case.samples.copy()
    case.points(samples)
    require(np.array_equal(samples, case.samples), "The map changed its argument. Work on a copy.")
    case.hypothesis.simulate(samples[0], 2, case.rng(5))
    require(np.array_equal(samples, case.samples), "simulate changed its argument. Work on a copy.")


def row_order(case: HypothesisCase) -> None:
    """Shuffling the rows changes the statistics if and only if the hypothesis is `ordered`."""
    shuffled = case.samples[:, case.rng(7).permutation(case.n)]
    same = close(case.design.statistics(case.samples), case.design.statistics(shuffled))
    if capabilities.declares(case.hypothesis, "ordered", case.observed):
        require(not same, "It declares ordered, but shuffling the rows changes no statistic.")
    else:
        require(
            same,
            "Shuffling the rows changes the statistics. If their order matters, as in a time "
            "series, declare ordered = True.",
        )


def threads(case: HypothesisCase) -> None:
    """Calls that overlap, and results that are still in use, do not disturb each other."""

    def work(key: int) -> tuple[Floats, Floats]:
        samples = case.hypothesis.simulate(case.observed, 8, case.rng(8, key))
        return samples, case.hypothesis.transform(samples)

    alone = [[np.array(part) for part in work(key)] for key in range(8)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(work, range(8)))
    require(
        all(all(map(close, *pair)) for pair in zip(alone, together, strict=True)),
        "Results differ when calls overlap. Keep no buffer or other state between calls.",
    )


def pickling(case: HypothesisCase) -> None:
    """A copy that went through pickle behaves the same, as other processes need."""
    copy = through_pickle(case.hypothesis)
    require(
        close(case.points(case.samples, copy), case.points(case.samples))
        and close(_replicates(case, copy, 5), _replicates(case, case.hypothesis, 5)),
        "A pickled copy behaves differently. Its pickle must hold all of its state.",
    )


def through_pickle(plugin: Any) -> Any:
    """A pickled and restored copy."""
    try:
        return pickle.loads(pickle.dumps(plugin))
    except Exception as error:
        raise AssertionError(
            f"It can't be pickled ({error}). Define its class and functions at the top of a "
            "module, and hold no lambda."
        ) from error


def _replicates(case: HypothesisCase, hypothesis: Any, key: int) -> Floats:
    return np.array(hypothesis.simulate(case.observed, 4, case.rng(key)))


CHECKS = {
    "shapes": shapes,
    "range": in_range,
    "batch": batch,
    "seeding": seeding,
    "unchanged_input": unchanged_input,
    "row_order": row_order,
    "threads": threads,
    "pickling": pickling,
}
