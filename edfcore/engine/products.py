"""The statistics of a sample, as functions of its sums of products of `features`.

They are those of the rest of the engine, for centred kernels that need only leading frequencies.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise

import attrs
import numpy as np
from scipy.linalg import block_diag

from edfcore.base.arrays import Floats, Ints
from edfcore.engine.across import Correlation, standard_scores
from edfcore.engine.columns import Columns
from edfcore.engine.cosines import Coefficients, runs_of
from edfcore.engine.features import NONE, numbered
from edfcore.engine.gaps import pairwise_coefficients
from edfcore.engine.kernels import FromCosines, SubsetKernel
from edfcore.engine.levels import Layout, layout_of
from edfcore.engine.mixed import Family, Mixed, families
from edfcore.engine.named import AnyKernel
from edfcore.engine.subsets import Subsets
from edfcore.engine.tiling import Term

Finish = Callable[[Floats, Floats], None]  # from (batch, term) sums into (batch, subset, view)


@attrs.frozen(eq=False)
class Products:
    """Products, shaped (term, factor), and how their sums enter the statistics."""

    terms: Ints
    owners: Ints  # (term,): the place of a subset that the term is summed for
    finish: Finish


def joined_terms(several: Sequence[Products]) -> Ints:
    """The terms of several parts, one part after another, padded to the most factors."""
    factors = max(part.terms.shape[1] for part in several)
    pads = ([(0, 0), (0, factors - part.terms.shape[1])] for part in several)
    padded = zip(several, pads, strict=True)
    return np.vstack([np.pad(part.terms, pad, constant_values=NONE) for part, pad in padded])


def finish_all(several: Sequence[Products], sums: Floats, out: Floats) -> None:
    """Turn the (batch, term) sums of the `joined_terms` into (batch, subset, view) statistics."""
    ends = np.cumsum([len(part.terms) for part in several])
    for part, own in zip(several, np.split(sums, ends[:-1], axis=1), strict=True):
        part.finish(own.copy(), out)


def parts(
    columns: Columns, mixed: Mixed, subsets: Subsets, kernels: Sequence[AnyKernel], places: Ints
) -> Iterator[Products]:
    """The products of one sample's subsets at these `places`, for kernels that `has_products`."""
    chosen = Subsets(subsets.width, tuple(subsets.members[i] for i in places))
    of_subsets = {v: kernel for v, kernel in enumerate(kernels) if not kernel.compares}
    for family in families(mixed, chosen):
        family = attrs.evolve(family, places=places[family.places])
        if family.nominal:
            yield from _of_levels(columns, family, of_subsets, mixed.gaps)
        else:
            yield from _of_pairs(columns, family, of_subsets)
            yield from _of_squares(columns, family, of_subsets)


def _of_pairs(
    columns: Columns, family: Family, kernels: dict[int, SubsetKernel]
) -> Iterator[Products]:
    subsets = family.subsets
    if 2 not in subsets.sizes:
        return
    places = family.places[subsets.of_order(2)]
    if of_cosines := {v: own for v in kernels if (own := kernels[v].cosine_products(subsets))}:
        count = max(own.frequencies for own in of_cosines.values())
        layout = _layout_of_pairs(columns, subsets, count)
        finish = partial(_from_cosines, layout, of_cosines, places)
        yield _pair_part(columns, subsets, places, ("rounded", count), finish)
    if of_scores := {v: kernel for v, kernel in kernels.items() if kernel.score_products}:
        finish = partial(_from_scores, of_scores, places)
        yield _pair_part(columns, subsets, places, ("hermite", 2), finish)


def _layout_of_pairs(columns: Columns, subsets: Subsets, count: int) -> Coefficients:
    """Where `_pair_part` puts the coefficients, with the columns' own covariances."""
    every_column = Subsets(subsets.width, tuple(pairwise(range(subsets.width))))
    covariances = columns.coefficients(every_column, count, centered=True).covariances
    (used, runs), pairs = runs_of(subsets), len(subsets.pairs)
    side = count + 1 if columns.has_gaps else count  # the last feature marks the known rows
    strides = side * pairs, pairs
    runs = np.column_stack([runs[:, 0], runs])  # each starts at its place
    return Coefficients(np.empty(0), runs, strides, covariances[:, used], columns.n)


def _pair_part(
    columns: Columns, subsets: Subsets, places: Ints, leading: tuple[str, int], then: Finish
) -> Products:
    """Each of one column's `leading` features times each of the other's, as (a, b, pair)."""
    (basis, count), width = leading, subsets.width
    sides = numbered(basis, np.arange(count)[:, None, None], subsets.pairs, width)
    if columns.has_gaps:
        sides = np.concatenate([sides, numbered("known", 0, subsets.pairs, width)[None]])
    terms = np.stack(np.broadcast_arrays(sides[:, None, :, 0], sides[None, :, :, 1]), axis=-1)
    rows = None if columns.has_gaps else columns.n
    finish = partial(_as_coefficients, len(sides), rows, then)
    return Products(terms.reshape(-1, 2), np.tile(places, len(sides) ** 2), finish)


def _as_coefficients(side: int, n: int | None, then: Finish, sums: Floats, out: Floats) -> None:
    by_pair = sums.reshape(len(sums), side, side, -1)
    if n is None:
        pairwise_coefficients(by_pair[:, :, None], centred=True)
    else:
        by_pair *= n**-0.5
    then(by_pair, out)


def _from_cosines(
    layout: Coefficients, views: dict[int, FromCosines], places: Ints, by_pair: Floats, out: Floats
) -> None:
    found = attrs.evolve(layout, values=by_pair.reshape(len(by_pair), -1))
    for v, own in views.items():
        out[:, places, v] = own.statistics(found)


def _from_scores(
    kernels: dict[int, SubsetKernel], places: Ints, by_pair: Floats, out: Floats
) -> None:
    squares = np.square(by_pair)
    for v, kernel in kernels.items():
        out[:, places, v] = sum(squares[:, a, b] for a, b in kernel.score_products)


def _of_squares(
    columns: Columns, family: Family, kernels: dict[int, SubsetKernel]
) -> Iterator[Products]:
    """The products of the statistics that are plain sums of squares."""
    for v, kernel in kernels.items():
        if kernel.expansion is None:
            continue
        basis = kernel.expansion.basis
        for order, choices in kernel.squared_products(family.subsets).items():
            where = family.subsets.of_order(order)
            members, places = np.array(family.subsets.members[where]), family.places[where]
            terms = numbered(basis, choices[None], members[:, None], family.subsets.width)
            finish = partial(_from_squares, columns.rows(family.subsets)[:, where], places, v)
            yield Products(terms.reshape(-1, order), np.repeat(places, len(choices)), finish)


def _from_squares(rows: Floats, places: Ints, view: int, sums: Floats, out: Floats) -> None:
    by_subset = sums.reshape(len(sums), len(places), -1)
    out[:, places, view] = np.einsum("sht,sht->sh", by_subset, by_subset) / rows


def _of_levels(
    columns: Columns, family: Family, kernels: dict[int, SubsetKernel], gaps: tuple[int, ...]
) -> Iterator[Products]:
    sizes = tuple((columns.codes(family.nominal)[0].max(axis=1) + 1).tolist())
    for expansion, views in family.expansions(kernels).items():
        if layout := layout_of(family.subsets, expansion, family.nominal, sizes, gaps):
            terms = _cells(layout, np.array(family.nominal), family.subsets.width)
            finish = partial(layout.fill_in, family.places, views)
            yield Products(terms, np.full(len(terms), family.places[0]), finish)


def _cells(layout: Layout, nominal: Ints, width: int) -> Ints:
    """Each cell of each table as a product: its term's factors, and its levels' indicators."""
    own = layout.factors - len(layout.gaps)
    place, column = layout.expansion.locate(own, width, layout.count)
    masks = np.append(numbered("known", 0, np.array(layout.gaps, np.intp), width), NONE)
    factors = np.where(
        own < 0,
        masks[np.minimum(layout.factors, len(masks) - 1)],
        numbered(layout.expansion.basis, place, column, width),
    )
    levels = np.full((layout.cells[-1], layout.nominal.shape[1]), NONE)
    for members, first, last in zip(layout.nominal, layout.bounds, layout.bounds[1:], strict=False):
        members = members[members >= 0]
        codes = np.indices(layout.sizes[members]).reshape(len(members), -1).T
        of_table = numbered("levels", codes, nominal[members], width)
        cells = slice(layout.cells[first], layout.cells[last])
        levels[cells, : len(members)] = np.tile(of_table, (last - first, 1))
    return np.hstack([np.repeat(factors, np.diff(layout.cells), axis=0), levels])


def across_part(
    columns: Columns, mixed: Mixed, blocks: Sequence[Term], kernels: Sequence[AnyKernel]
) -> Products | None:
    """What the last of these blocks adds to the views across the columns, against the others."""
    own = {v: each for v, each in enumerate(kernels) if each.whole and not each.needs_groups}
    if not own:
        return None
    scores = columns.kept_for("scores", lambda: standard_scores(columns, mixed.nominal))
    within = [Correlation.of(scores[:, list(block)]) for block in blocks]
    turns = {}
    for v, kernel in own.items():
        *others, last = (kernel.directions(each)[0] for each in within)
        turns[v] = kernel.takes_largest, block_diag(*others) / columns.n**0.5, last.T
    pairs = np.array([(j, k) for block in blocks[:-1] for j in block for k in blocks[-1]])
    terms = numbered("hermite", 0, pairs, columns.values.shape[1])
    # A category's directions are 0, but its codes have no scores.
    terms[np.isin(pairs, mixed.nominal)] = NONE
    return Products(terms, np.empty(0, np.intp), partial(_from_blocks, turns))


def _from_blocks(turns: dict[int, tuple[bool, Floats, Floats]], sums: Floats, out: Floats) -> None:
    for v, (largest, left, right) in turns.items():
        squares = np.square(left @ sums.reshape(len(sums), -1, len(right)) @ right)
        if largest:
            out[..., v] = np.maximum(out[..., v], squares.max(axis=(1, 2))[:, None])
        else:
            out[..., v] += squares.sum(axis=(1, 2))[:, None]
