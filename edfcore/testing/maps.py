"""The checks that every hypothesis gets: how `transform` and `simulate` behave."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from edfcore.base.arrays import Floats
from edfcore.contract.capabilities import misspellings
from edfcore.contract.protocols import HypothesisMap
from edfcore.contract.views import map_names
from edfcore.inputs.samples import Sample
from edfcore.testing.cases import HypothesisCase, close, require
from edfcore.transforms import midranks

T = TypeVar("T")

_FAR = 0.1  # the gap between the points' quantiles and the uniform law's that costs much power
_DEPENDENT = 0.5  # and the correlation that does
_FOR_DISCRETE = (
    "For a discrete model, use the randomised transform: let prepare add a uniform number from "
    "[0, 1) to each count, let simulate do the same to its draws, and let transform map k + v to "
    "F(k - 1) + v P(k)."
)


def spelling(case: HypothesisCase) -> None:
    """No member's name nearly matches a capability that the hypothesis lacks."""
    sentences = misspellings(case.plugin)
    require(not sentences, " ".join(sentences))


def shapes(case: HypothesisCase) -> None:
    """One point comes out for each row, and replicates have the sample's shape."""
    for size in (1, 3):
        got = np.shape(case.unchecked.transform(case.samples[:size]))
        require(
            len(got) == 3 and got[:2] == (size, case.n) and got[2] > 0,
            f"transform returned shape {got}, but must return ({size}, {case.n}, d).",
        )
        wanted = (size, *case.observed.shape)
        got = np.shape(case.unchecked.simulate(case.observed, size, case.rng(5)))
        require(got == wanted, f"simulate returned shape {got}, but must return {wanted}.")


def in_range(case: HypothesisCase) -> None:
    """Null samples and replicates are mapped into the cube."""
    replicates = case.hypothesis.simulate(case.observed, 50, case.rng(5))
    for samples in (case.samples, replicates):
        points = case.points(samples)
        require(not np.isnan(points).any(), "The map returned NaN for a null sample.")
        require(
            points.min() >= 0 and points.max() <= 1,
            f"The map returned values from {points.min():g} to {points.max():g}, outside [0, 1].",
        )


def near_uniform(case: HypothesisCase) -> None:
    """The null points fill the cube about evenly. If not, the test is valid, but has little power.

    A view that does not settle is exempt, since its points are meant to drift with n.
    """
    first = case.capabilities.views[0]
    if not first.settles:
        return
    drawn, names = map(case.ready, case.draw(50, case.n)), map_names([first])
    points = np.concatenate([case.maps(x[None], names, own.hypothesis)[0] for own, x in drawn])
    # Midranks make room for ties: tied points are where they belong if they are at their middle.
    expected = (midranks(points) - 0.5) / case.n
    gaps = np.abs(np.mean(np.sort(points, axis=1) - np.sort(expected, axis=1), axis=0)).max(axis=0)
    j = int(np.argmax(gaps))
    discrete = np.mean([len(np.unique(column)) for column in points[..., j]]) < 0.8 * case.n
    require(
        gaps[j] <= _FAR,
        f"Under the null, coordinate {case.design.coordinates[j]!r} is far from uniform: its "
        f"quantiles are off by up to {gaps[j]:.2f}, so the test has little power. "
        + (_FOR_DISCRETE if discrete else "Map each value through its distribution function."),
    )
    if case.hypothesis.compares:  # only the groups' differences count, whatever the dependence
        return
    pooled = expected.reshape(-1, points.shape[-1]) - 0.5
    for j, k in (subset for subset in case.design.subsets.members if len(subset) == 2):
        correlation = 12 * np.mean(pooled[:, j] * pooled[:, k])
        require(
            abs(correlation) <= _DEPENDENT,
            f"Under the null, coordinates {case.design.coordinates[j]!r} and "
            f"{case.design.coordinates[k]!r} have a correlation of {correlation:.2f}, so the "
            "points are far from uniform and the test has little power. Map each column through "
            "its distribution function given the columns before it (Rosenblatt's transform).",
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
    first, again, other = (_replicates(case, case.unchecked, key) for key in (5, 5, 6))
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
        "The map differs between two calls. Seed any fit that starts at random, and move anything "
        f"else random to prepare. {_FOR_DISCRETE}",
    )


def unchanged_input(case: HypothesisCase) -> None:
    """Neither method writes to its argument."""
    samples = case.samples.copy()
    case.points(samples)
    require(np.array_equal(samples, case.samples), "The map changed its argument. Work on a copy.")
    case.unchecked.simulate(samples[0], 2, case.rng(5))
    require(np.array_equal(samples, case.samples), "simulate changed its argument. Work on a copy.")


def row_order(case: HypothesisCase) -> None:
    """Shuffling the rows changes the statistics if and only if the hypothesis is `ordered`."""

    def statistics(sample: Sample) -> Floats:
        design, values = case.taken(sample)
        return design.statistics(values[None])

    order = case.rng(7).permutation(case.n)
    same = all(close(statistics(x), statistics(x.at(order))) for x in case.draw(4, case.n))
    if case.capabilities.ordered(case.observed):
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
        samples = case.unchecked.simulate(case.observed, 8, case.rng(8, key))
        return samples, case.unchecked.transform(samples)

    alone = [[np.array(part) for part in work(key)] for key in range(8)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(work, range(8)))
    require(
        all(all(map(close, *pair)) for pair in zip(alone, together, strict=True)),
        "Results differ when calls overlap. Keep no buffer or other state between calls.",
    )


def pickling(case: HypothesisCase) -> None:
    """A copy that went through pickle behaves the same, as other processes need."""
    through_pickle(case.plugin)  # as it is before it has any covariates
    copy = case.hypothesis.for_same_rows(through_pickle(case.hypothesis.plugin))
    require(
        close(case.points(case.samples, copy), case.points(case.samples))
        and close(_replicates(case, copy.batched, 5), _replicates(case, case.unchecked, 5)),
        "A pickled copy behaves differently. Its pickle must hold all of its state.",
    )


def through_pickle(plugin: T) -> T:
    """A pickled and restored copy."""
    try:
        return pickle.loads(pickle.dumps(plugin))
    except Exception as error:
        raise AssertionError(
            f"It can't be pickled ({error}). Define its class and functions at the top of a "
            "module, and hold no lambda."
        ) from error


def _replicates(case: HypothesisCase, hypothesis: HypothesisMap, key: int) -> Floats:
    return np.array(hypothesis.simulate(case.observed, 4, case.rng(key)))


CHECKS = {
    "spelling": spelling,
    "shapes": shapes,
    "range": in_range,
    "near_uniform": near_uniform,
    "batch": batch,
    "seeding": seeding,
    "unchanged_input": unchanged_input,
    "row_order": row_order,
    "threads": threads,
    "pickling": pickling,
}
