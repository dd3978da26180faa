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
from edfcore.engine import low_frequencies, truncated
from edfcore.engine.across import Across, Correlation, standard_scores
from edfcore.engine.columns import Columns
from edfcore.engine.cosines import Coefficients, affordable, runs_of
from edfcore.engine.dependence import Scan, Spread, scan
from edfcore.engine.features import NONE, numbered
from edfcore.engine.gaps import pairwise_coefficients
from edfcore.engine.kernels import Edf
from edfcore.engine.levels import Layout, layout_of
from edfcore.engine.low_frequencies import Series
from edfcore.engine.mixed import AnyKernel, Family, Mixed, families
from edfcore.engine.subsets import Subsets
from edfcore.engine.tiling import Term
from edfcore.engine.truncated import HIGHEST_ORDER, Truncated

Finish = Callable[[Floats, Floats], None]  # from (batch, term) sums into (batch, subset, view)


@attrs.frozen(eq=False)
class Products:
    """Products, shaped (term, factor), and how their sums enter the statistics."""

    terms: Ints
    owners: Ints  # (term,): the place of a subset that the term is summed for
    finish: Finish


def has_products(kernel: AnyKernel, subsets: Subsets) -> bool:
    """Whether `parts` or `across_part` gives this kernel's statistics."""
    if isinstance(kernel, Truncated):
        return kernel.kernel.centered and subsets.sizes[-1] <= HIGHEST_ORDER
    if isinstance(kernel, Series):
        return kernel.centered and not kernel.periodic_last
    return isinstance(kernel, Scan | Spread | Across)


def parts(
    columns: Columns, mixed: Mixed, subsets: Subsets, kernels: Sequence[AnyKernel], places: Ints
) -> Iterator[Products]:
    """Those of the subsets at these `places`, for one sample."""
    chosen = Subsets(subsets.width, tuple(subsets.members[i] for i in places))
    of_subsets: dict[int, AnyKernel] = {
        v: kernel for v, kernel in enumerate(kernels) if not isinstance(kernel, Across)
    }
    for family in families(mixed, chosen):
        family = attrs.evolve(family, places=places[family.places])
        if family.nominal:
            yield from _of_levels(columns, family, of_subsets, mixed.gaps)
        else:
            yield from _of_pairs(columns, family, of_subsets)
            yield from _of_squares(columns, family, of_subsets)


def _sums_pairs_apart(kernel: AnyKernel) -> bool:
    """Whether the kernel's pairs come from the correlations of normal scores and their squares."""
    of_scores = isinstance(kernel, Series) and kernel.basis == "hermite" and kernel.degree <= 3
    return of_scores or isinstance(kernel, Spread)


def _of_pairs(
    columns: Columns, family: Family, kernels: dict[int, AnyKernel]
) -> Iterator[Products]:
    subsets = family.subsets
    if 2 not in subsets.sizes:
        return
    places = family.places[subsets.of_order(2)]
    counts = {v: _frequencies(kernel, subsets) for v, kernel in kernels.items()}
    if count := max(counts.values()):
        layout = _layout_of_pairs(columns, subsets, count)
        own = {v: kernels[v] for v in kernels if counts[v]}
        finish = partial(_from_cosines, layout, own, subsets.width, places)
        yield _pair_part(columns, subsets, places, ("rounded", count), finish)
    if own := {v: kernel for v, kernel in kernels.items() if _sums_pairs_apart(kernel)}:
        yield _pair_part(
            columns, subsets, places, ("hermite", 2), partial(_from_scores, own, places)
        )


def _layout_of_pairs(columns: Columns, subsets: Subsets, count: int) -> Coefficients:
    """Where `_pair_part` puts the coefficients, with the columns' own covariances."""
    every_column = Subsets(subsets.width, tuple(pairwise(range(subsets.width))))
    covariances = columns.coefficients(every_column, count, centered=True).covariances
    (used, runs), pairs = runs_of(subsets), len(subsets.pairs)
    strides = (count + columns.has_gaps) * pairs, pairs
    runs = np.column_stack([runs[:, 0], runs])  # each starts at its place
    return Coefficients(np.empty(0), runs, strides, covariances[:, used], columns.n)


def _frequencies(kernel: AnyKernel, subsets: Subsets) -> int:
    if isinstance(kernel, Truncated):
        return kernel.frequencies(subsets.width) * kernel.wants(2, subsets)
    return affordable(subsets.width) * isinstance(kernel, Scan)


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
    layout: Coefficients,
    kernels: dict[int, AnyKernel],
    width: int,
    places: Ints,
    by_pair: Floats,
    out: Floats,
) -> None:
    found = attrs.evolve(layout, values=by_pair.reshape(len(by_pair), -1))
    for v, kernel in kernels.items():
        if isinstance(kernel, Truncated):
            out[:, places, v] = kernel.of_coefficients(found, width)
        else:
            out[:, places, v] = scan(found, affordable(width))


def _from_scores(kernels: dict[int, AnyKernel], places: Ints, by_pair: Floats, out: Floats) -> None:
    squares = np.square(by_pair)
    for v, kernel in kernels.items():
        if not isinstance(kernel, Series):
            out[:, places, v] = squares[:, 1, 1]
        elif kernel.degree == 3:
            out[:, places, v] = squares[:, 0, 1] + squares[:, 1, 0]
        else:
            out[:, places, v] = squares[:, 0, 0]


def _of_squares(
    columns: Columns, family: Family, kernels: dict[int, AnyKernel]
) -> Iterator[Products]:
    """For the statistics that are plain sums of squares."""
    for v, kernel in kernels.items():
        if isinstance(kernel, Truncated):
            orders = kernel.higher(family.subsets)
        else:
            apart = {2} if _sums_pairs_apart(kernel) else set()
            orders = tuple(set(family.subsets.sizes) - apart) if isinstance(kernel, Series) else ()
        for order in orders:
            where = family.subsets.of_order(order)
            members, places = np.array(family.subsets.members[where]), family.places[where]
            basis, choices = _choices(kernel, order)
            terms = numbered(basis, choices[None], members[:, None], family.subsets.width)
            finish = partial(_from_squares, columns.rows(family.subsets)[:, where], places, v)
            yield Products(terms.reshape(-1, order), np.repeat(places, len(choices)), finish)


def _choices(kernel: AnyKernel, order: int) -> tuple[str, Ints]:
    """The basis, and which of its functions each member takes in each of a subset's terms."""
    if isinstance(kernel, Truncated):
        watson = kernel.kernel.watson
        return _basis_of(kernel.kernel), np.array(truncated.higher_functions(order, watson=watson))
    assert isinstance(kernel, Series)
    terms = next(low_frequencies.series_terms(Subsets(order, (tuple(range(order)),)), kernel))
    return kernel.basis, np.array(terms) // order


def _basis_of(kernel: object) -> str:
    if isinstance(kernel, Edf):
        return "watson" if kernel.watson else "cvm"
    return kernel.basis if isinstance(kernel, Series) else "hermite"


def _from_squares(rows: Floats, places: Ints, view: int, sums: Floats, out: Floats) -> None:
    by_subset = sums.reshape(len(sums), len(places), -1)
    out[:, places, view] = np.einsum("sht,sht->sh", by_subset, by_subset) / rows


def _of_levels(
    columns: Columns, family: Family, kernels: dict[int, AnyKernel], gaps: tuple[int, ...]
) -> Iterator[Products]:
    sizes = tuple((columns.codes(family.nominal)[0].max(axis=1) + 1).tolist())
    views: dict[Layout, list[int]] = {}  # kernels that agree have one layout
    for v, kernel in kernels.items():
        assert isinstance(kernel, Truncated | Series | Scan | Spread)
        if layout := layout_of(
            family.subsets, family.simplest(kernel), family.nominal, sizes, gaps
        ):
            views.setdefault(layout, []).append(v)
    for layout, own in views.items():
        terms = _cells(layout, np.array(family.nominal), family.subsets.width)
        finish = partial(layout.fill_in, family.places, own)
        yield Products(terms, np.full(len(terms), family.places[0]), finish)


def _cells(layout: Layout, nominal: Ints, width: int) -> Ints:
    """Each cell of each table as a product: its term's factors, and its levels' indicators."""
    own = layout.factors - len(layout.gaps)
    if isinstance(layout.kernel, Edf):
        column, place = np.divmod(own, max(layout.count, 1))
    else:
        place, column = np.divmod(own, width)
    masks = np.append(numbered("known", 0, np.array(layout.gaps, np.intp), width), NONE)
    factors = np.where(
        own < 0,
        masks[np.minimum(layout.factors, len(masks) - 1)],
        numbered(_basis_of(layout.kernel), place, column, width),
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
    own = {v: kernel for v, kernel in enumerate(kernels) if isinstance(kernel, Across)}
    own = {v: kernel for v, kernel in own.items() if not kernel.of_groups_only}
    if not own:
        return None
    scores = columns.kept_for("scores", lambda: standard_scores(columns, mixed.nominal))
    within = [Correlation.of(scores[:, list(block)]) for block in blocks]
    turns = {}
    for v, kernel in own.items():
        *others, last = (each.directions(kernel.name)[0] for each in within)
        turns[v] = kernel.name == "partial", block_diag(*others) / columns.n**0.5, last.T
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
