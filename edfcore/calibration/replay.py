"""Whether a null table came from this hypothesis, or from another with its name and options.

The table's seed fixes its replicates, so the hypothesis that made it draws them again. Other
replicates alone prove nothing, since a library may have changed its random streams.
"""

from collections.abc import Hashable
from enum import Enum, auto
from weakref import WeakKeyDictionary

import attrs
import numpy as np

from edfcore.base.arrays import Floats, read_only
from edfcore.base.cores import one_blas_thread
from edfcore.base.threads import Runner
from edfcore.calibration.draws import Draws, Stream
from edfcore.calibration.model import NullModel
from edfcore.calibration.null_table import NullTable, libraries_behind
from edfcore.contract.identity import identity, is_built_in
from edfcore.nulls.choice import choose_source
from edfcore.nulls.design import Design

_MOST_SAMPLES, _MOST_JOBS = 1000, 8  # to compare two laws by
_LEVEL = 1e-7  # of that comparison, for each rule


class Origin(Enum):
    """What a table's replicates say of the hypothesis that they came from."""

    FITS = auto()
    OTHER_CODE = auto()  # whose null law can't be told from this one's
    OTHER_LAW = auto()


_LAST_FOUND: WeakKeyDictionary[NullTable, tuple[Hashable, Origin]] = WeakKeyDictionary()


def origin(table: NullTable, design: Design) -> Origin:
    """Judge a table by a design with its views. The answer is kept for the next call."""
    plugin = design.hypothesis.plugin
    if is_built_in(plugin) and not table.libraries:
        return Origin.FITS  # the name and the options say it all
    key, last = identity(plugin), _LAST_FOUND.get(table)
    if key is None or last is None or last[0] != key:
        found = _judge(table, design)
        last = _LAST_FOUND[table] = identity(plugin), found  # as simulating has left it
    return last[1]


@one_blas_thread()
def _judge(table: NullTable, design: Design) -> Origin:
    hypothesis = design.hypothesis
    uniform = read_only(np.random.default_rng(0).uniform(size=(table.n_simulated, table.p)))
    if design.mixed.nominal or not hypothesis.capabilities.shape_only(uniform):
        return Origin.FITS  # there is no sample to start from, and `check_data` has the last word
    observed, another = map(read_only, hypothesis.simulate(uniform, 2, np.random.default_rng(0)))
    null = _null_like(table, design, observed)
    drawn = _first_replicates(null, table)
    if _same(drawn, table.null.rule[: len(drawn)]):
        return Origin.FITS
    size = min(_MOST_SAMPLES, _MOST_JOBS * design.chunk_size(table.n_simulated))
    if _laws_differ(table.scorer(null.simulate(size)).rule, table.null.rule):
        return Origin.OTHER_LAW
    if table.libraries != libraries_behind(hypothesis.plugin):
        return Origin.FITS
    # A sampler that shuffles its sample, say, gives other replicates from another start.
    from_another = _first_replicates(_null_like(table, design, another), table)
    return Origin.OTHER_CODE if _same(drawn, from_another) else Origin.FITS


def _null_like(table: NullTable, design: Design, observed: Floats) -> NullModel:
    source = attrs.evolve(choose_source(design, observed, Runner()), n=table.n)
    null = NullModel(source, table.n_resamples, table.seed, shareable=False)
    return null.settled() if table.shortcut else null


def _first_replicates(null: NullModel, table: NullTable) -> Floats:
    """The (replicate, rule) scores that the table would begin with, had this model made it."""
    jobs = Draws(null.source, null.seed).chunks(null.n_resamples, (Stream.STAGE_TWO,), table.scorer)
    return next(jobs)[1].rule


def _same(ours: Floats, theirs: Floats) -> bool:
    """Whether nearly all scores agree. Another machine's rounding may tip a few ranks."""
    return bool(np.isclose(ours, theirs, rtol=1e-4, atol=1e-4).mean() >= 0.9)


def _laws_differ(ours: Floats, theirs: Floats) -> bool:
    """Whether two sets of (replicate, rule) scores plainly have different laws."""
    from scipy.stats import ks_2samp

    # Rounding keeps the ties of a discrete statistic, which the last bits would break.
    found = ks_2samp(ours.round(4), theirs.round(4), method="asymp")
    return bool(found.pvalue.min() < _LEVEL)
