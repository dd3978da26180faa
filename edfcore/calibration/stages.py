"""The two stages of Monte Carlo: fitting the scales of evidence, and tabulating the scores."""

from collections.abc import Callable, Iterable
from functools import partial
from math import ceil

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints
from edfcore.calibration.draws import Draws, Stream
from edfcore.calibration.null_table import NullTable, describe, libraries_behind
from edfcore.calibration.pools import Pools
from edfcore.calibration.rescaled import fit_rescaled, shape_pools
from edfcore.calibration.rules import Scorer, Scores, Sums
from edfcore.contract.views import View
from edfcore.nulls.redraws import Redraws
from edfcore.nulls.source import Source

_STAGE_ONE_VALUES = 2**24  # held at once
_BOTH_STAGES_VALUES = 2**22
_STAGE_TWO_VALUES = 2**26  # subsets' scores that a table keeps
_FEWEST, _FEWEST_POOLED = 99, 199  # samples that either of those, or pooling, may cut a stage to
_SLOW, _ENOUGH_IF_SLOW = 4e6, 299  # the work of one sample, and how many such stage one needs
_FOLDS = 5


def fit_scorer(
    draws: Draws,
    n_resamples: int,
    size: int | None = None,
    folds: int = 1,
    simulate: Callable[[int], Floats] | None = None,
) -> Scorer:
    """Stage one, from `size` null samples or as many as it needs. `simulate` may supply them."""
    source, design = draws.source, draws.source.design
    subsets, views, labels = design.subsets, len(design.views), _alike_coordinates(source)
    pools = Pools.of(subsets, labels)
    sharing = np.median(pools.sizes[pools.pool_of])
    enough = max(_FEWEST_POOLED, ceil(10 * n_resamples / sharing))
    if labels is not None and source.cost > _SLOW:
        enough = min(enough, _ENOUGH_IF_SLOW)
    size = size or min(n_resamples, enough)
    most = _STAGE_ONE_VALUES // (len(subsets) * views)
    if most < min(size, _FEWEST):
        return _fit_in_two_passes(draws, min(size, _FEWEST), pools)
    size = min(size, most)
    fit: Callable[[Floats, Pools, tuple[View, ...], int], Scorer] = Scorer.fit
    keeps_dependence = design.mixed.compare or design.mixed.blocks
    columnwise = design.hypothesis.capabilities.columnwise
    if keeps_dependence and columnwise and design.kind.rows == "independent":
        pools, fit = shape_pools(source.sample, subsets, design.mixed.nominal), fit_rescaled
    overrun_scales = views * np.sum(1 / pools.sizes) / size  # by a new replicate, on average
    if overrun_scales > 0.25 and size >= 2 * _FOLDS:
        folds = max(folds, _FOLDS)
    null = simulate(size) if simulate else draws.gathered(size, (Stream.STAGE_ONE,))
    return fit(null, pools, design.views, folds)


def _alike_coordinates(source: Source) -> Ints | None:
    """The hypothesis's labels of alike coordinates, with nominal ones told apart."""
    design = source.design
    labels = design.hypothesis.alike(source.sample, design.subsets.width)
    if labels is None or not design.mixed.nominal:
        return labels
    levels = np.zeros_like(labels)
    for j in design.mixed.nominal:
        levels[j] = len(np.unique(source.sample[:, j]))
    return np.unique(levels * len(labels) + labels, return_inverse=True)[1]


def _fit_in_two_passes(draws: Draws, size: int, pools: Pools) -> Scorer:
    """Stage one for a family too wide to hold: the scales from some subsets, then the sums."""
    views = draws.source.design.views
    places = pools.sample(size, len(views))
    some = draws.gathered(size, (Stream.STAGE_ONE,), partial(np.take, indices=places, axis=1))
    sums = Sums.of(pools, views, pools.among(places).fit(some))
    return Scorer.of(sums, draws.gathered(size, (Stream.SUMS,), partial(_sums_of, sums)))


def _sums_of(sums: Sums, statistics: Floats) -> Floats:
    return sums(statistics)[1]


def tabulate(draws: Draws, n_resamples: int) -> NullTable:
    """Both stages. The table keeps its own count of redraws, for whoever finds it in the cache."""
    draws = attrs.evolve(draws, redraws=Redraws())
    source, design = draws.source, draws.source.design
    scorer, replicates = _both_stages(draws, n_resamples)
    subsets = len(design.subsets)
    kept = min(n_resamples, max(_FEWEST, _STAGE_TWO_VALUES // subsets))
    null = Scores(np.empty((n_resamples, 3)), np.empty((kept, subsets), np.float32))
    for where, scores in replicates:
        null.rule[where] = scores.rule
        null.subset[where] = scores.subset[: max(0, kept - where.start)]
    return NullTable(
        hypothesis=design.hypothesis.name,
        options=design.hypothesis.capabilities.options,
        n=source.n,
        p=source.sample.shape[1],
        n_simulated=len(source.sample),
        seed=draws.seed,
        subsets=design.subsets,
        views=tuple(view.name for view in design.views),
        definition=describe(design.views),
        scorer=scorer,
        null=null,
        n_redrawn=draws.redraws.redrawn,
        libraries=libraries_behind(design.hypothesis.plugin),
        shortcut=source.shortcut,
    )


def _both_stages(draws: Draws, size: int) -> tuple[Scorer, Iterable[tuple[slice, Scores]]]:
    """Stage one, and the `size` scores of stage two by their places."""
    design, held = draws.source.design, []
    values = 2 * size * len(design.subsets) * len(design.views)
    if not draws.source.draws_stages_together or values > _BOTH_STAGES_VALUES:
        scorer = fit_scorer(attrs.evolve(draws, following=size), size)
        return scorer, draws.chunks(size, (Stream.STAGE_TWO,), scorer)

    def with_stage_two(more: int) -> Floats:  # so that the threads have more than one job
        held.append(draws.gathered(size + more, (Stream.STAGE_TWO,)))
        return held[0][size:]

    scorer = fit_scorer(draws, size, simulate=with_stage_two)
    return scorer, [(slice(0, size), scorer(held[0][:size]))]
