"""The checks of what `diagnose` relies on."""

from collections.abc import Iterator

import attrs
import numpy as np

from edfcore.contract.checked import CheckedHypothesis
from edfcore.testing import uniformity
from edfcore.testing.cases import HypothesisCase, close, require, table_of


def restrict(case: HypothesisCase) -> None:
    """Some columns of a null sample obey the hypothesis that it gives for them."""
    for positions, _ in _parts(case):
        require(
            case.design.coordinates == case.measured,
            "restrict needs the coordinates to be the columns, so that subsets can name those.",
        )
        try:
            uniformity.level(attrs.evolve(case, positions=positions))
        except (AssertionError, ValueError) as error:
            raise AssertionError(
                f"The columns {positions} of null samples do not obey what restrict gives for "
                f"them, so diagnose would blame sound columns. {error}"
            ) from error


def columnwise(case: HypothesisCase) -> None:
    """The points of some columns are those of the restricted hypothesis, whatever the others."""
    require(case.capabilities.restrict is not None, "columnwise needs restrict as well.")
    # Sorted columns are as dependent as can be, which shows any mixing of them.
    samples = np.stack([case.observed, 0.8 * np.sort(case.observed, axis=0) + 0.2 * case.observed])
    whole = case.hypothesis.to_cube(samples, len(case.design.coordinates))
    for positions, part in _parts(case):
        require(
            close(
                whole[..., positions],
                part.to_cube(samples[..., _with_groups(case, positions)], len(positions)),
            ),
            f"It declares columnwise, but the points of the columns {positions} change with the "
            "other columns, so diagnose would blame sound columns. Drop columnwise.",
        )


def pattern(case: HypothesisCase) -> None:
    """It describes any sample, and its directions are unit vectors."""
    found = case.hypothesis.pattern(table_of(case.observed))
    for vectors in (found.directions, found.places) if found else ():
        require(
            vectors is None or close(np.linalg.norm(vectors, axis=1), np.ones(len(vectors))),
            "The directions and the places of a Pattern must be unit vectors.",
        )


def kind_of_departure(case: HypothesisCase) -> None:
    """It answers for any columns that `restrict` does."""
    for positions, part in _parts(case):
        part.kind_of_departure(table_of(case.first.values[:, positions]))


def _with_groups(case: HypothesisCase, positions: tuple[int, ...]) -> tuple[int, ...]:
    return (*positions, -1) if len(case.columns) > len(case.measured) else positions


def _parts(case: HypothesisCase) -> Iterator[tuple[tuple[int, ...], CheckedHypothesis]]:
    """The last column, and the first with the last: a mistake in the positions shows there."""
    last = len(case.measured) - 1
    for positions in dict.fromkeys([(last,), tuple(sorted({0, last}))]):
        if (part := case.hypothesis.restrict(positions)) is not None:
            yield positions, part


CHECKS = {
    "restrict": restrict,
    "columnwise": columnwise,
    "pattern": pattern,
    "kind_of_departure": kind_of_departure,
}
