"""The checks of a hypothesis's optional capabilities."""

import re
from collections.abc import Iterator
from itertools import combinations
from numbers import Integral

import attrs
import numpy as np
from scipy.special import kolmogi

from edfcore.base.arrays import Floats
from edfcore.base.errors import EdfError, InputError
from edfcore.calibration.asymptotic import Asymptotic
from edfcore.contract.capabilities import declared
from edfcore.contract.options import options_text
from edfcore.contract.protocols import AnyHypothesis
from edfcore.contract.table import Table
from edfcore.contract.views import kernel_of, map_names
from edfcore.nulls.design import Design
from edfcore.nulls.miniatures import settling_size
from edfcore.nulls.shuffles import Shuffles
from edfcore.testing import restriction, row_checks
from edfcore.testing.cases import HypothesisCase, close, require, table_of
from edfcore.testing.uniformity import FALSE_ALARM, same_law
from edfcore.transforms import midranks

_REPLICATES = 300


def applies(name: str, plugin: AnyHypothesis) -> bool:
    """Whether the hypothesis has the capability that the check of this name is about."""
    if name == "options":  # every hypothesis has them, if only as its fields
        return True
    allows_rows = getattr(plugin, "allows_rows", None)
    if name in row_checks.CHECKS and allows_rows and not allows_rows(name.removeprefix("for_")):
        return False
    return name in declared(plugin) and getattr(plugin, name) is not False


def check(case: HypothesisCase) -> None:
    """It accepts null samples, and returns its warnings as text."""
    for design, sample in map(case.taken, case.draw(4, case.n)):
        own = design.hypothesis.capabilities.check
        try:
            notes = None if own is None else own(table_of(sample))
        except ValueError as error:
            raise AssertionError(f"check refused a null sample: {error}") from error
        listed = isinstance(notes, list | tuple) and all(isinstance(note, str) for note in notes)
        require(
            notes is None or isinstance(notes, str) or listed,
            f"check must return None, a string or a list of strings, but returned {notes!r}.",
        )


def coordinates(case: HypothesisCase) -> None:
    """There is one distinct name for each coordinate."""
    names = case.hypothesis.coordinates(case.columns, lambda: case.observed)
    require(
        len(names) == _width(case),
        f"coordinates gives {len(names)} names, but transform returns {_width(case)} coordinates.",
    )


def ranks_only(case: HypothesisCase) -> None:
    """The points stay the same when the columns that it names are replaced by their ranks."""
    x, named = case.observed, list(map(case.hypothesis.ranks_only, range(len(case.columns))))
    ranked = np.where(named, midranks(x) / (case.n + 1), x)
    names = map_names(case.capabilities.views)
    before, after = (case.maps(sample[None], names) for sample in (x, ranked))
    require(
        all(map(close, before, after)),
        "The points change when a column that is ranks_only is replaced by its ranks, so dates and "
        "categories would give arbitrary p-values. Return False for that column.",
    )


def wanted_units(case: HypothesisCase) -> None:
    """It names a unit for each column, and is content with those that it names."""
    p = len(case.columns)
    for given in (("m",) * p, ("degrees",) * p, ("m", "km", "")[:p] + ("",) * (p - 3)):
        try:
            wanted = case.hypothesis.wanted_units(given)
        except InputError:
            continue
        require(
            case.hypothesis.wanted_units(wanted) == wanted,
            f"wanted_units asks for {wanted}, and for others when it is given those.",
        )


def views(case: HypothesisCase) -> None:
    """They are well formed, and each one's statistics vary under the null."""
    statistics = case.null(case.design, case.observed, 0).simulate(20)
    for view, values in zip(case.design.views, np.moveaxis(statistics, -1, 0), strict=True):
        if kernel_of(view).compares:
            continue  # these are 0 unless the sample has what they look for
        require(
            (np.ptp(values, axis=0) > 1e-9 * 12.0**-case.design.subsets.orders).any(),
            f"The view {view.name!r} has the same statistics in every sample. Leave it out.",
        )


def maps(case: HypothesisCase) -> None:
    """Each map is the same alone as among the others, and `transform` is one of them."""
    names = map_names(case.capabilities.views)
    case.design.statistics(case.samples)  # refuses points of the wrong shape or range
    together = case.maps(case.samples, names)
    for name, among_others in zip(names, together, strict=True):
        (alone,) = case.maps(case.samples, (name,))
        require(close(alone, among_others), f"The map {name!r} changes when asked for alone.")
    points = case.unchecked.transform(case.samples)
    require(
        any(close(points, found) for found in together),
        "transform is none of the maps that the views use. Return the first view's points.",
    )


def retired_views(case: HypothesisCase) -> None:
    """They can still be computed, as the null tables that have them need."""
    for view in case.capabilities.retired_views:
        try:
            case.design.with_views([case.design.views[0], view]).statistics(case.samples)
        except (KeyError, EdfError) as error:
            raise AssertionError(
                f"The retired view {view.name!r} can't be computed ({error}). Keep its map in maps."
            ) from error


def lowest_order(case: HypothesisCase) -> None:
    """It is the size of some subset."""
    lowest = _member(case, "lowest_order")
    require(
        isinstance(lowest, Integral) and 1 <= int(lowest) <= _width(case),
        f"lowest_order must be a whole number from 1 to {_width(case)}, but is {lowest!r}.",
    )


def highest_order(case: HypothesisCase) -> None:
    """It is no lower than the lowest."""
    highest, lowest = _member(case, "highest_order"), case.capabilities.lowest_order
    require(
        highest is None or (isinstance(highest, Integral) and int(highest) >= lowest),
        f"highest_order must be None, or a whole number of {lowest} or more, but is {highest!r}.",
    )


def informative(case: HypothesisCase) -> None:
    """It answers yes or no, and keeps something."""
    width = _width(case)
    subsets = [subset for h in (1, 2, 3) for subset in combinations(range(width), h)]
    assert case.capabilities.informative is not None
    answers = [case.capabilities.informative(subset) for subset in subsets]
    require(
        all(isinstance(answer, bool | np.bool_) for answer in answers),
        "informative must return True or False for every subset.",
    )
    case.design_for(None)


def prepare(case: HypothesisCase) -> None:
    """It keeps the shape, leaves the table alone, and draws only from `rng`."""
    values = case.observed.copy()
    assert case.capabilities.prepare is not None
    case.capabilities.prepare(Table(values, case.columns, range(case.n)), case.rng(1))
    require(np.array_equal(values, case.observed), "prepare changed the table. Return a new array.")
    require(
        np.array_equal(case.prepared(case.observed), case.prepared(case.observed)),
        "prepare differs between equal generators. Draw from rng alone.",
    )


def routine(case: HypothesisCase) -> None:
    """What it calls routine passes `check` in silence, needs no `prepare`, and shares its null."""
    x = case.observed
    ties = x[np.arange(case.n) % max(5, x.shape[1] + 2)]
    batch = np.stack([x, 3 + 20 * x, ties, np.repeat(x[:, :1], x.shape[1], axis=1)])
    for sample in batch[case.hypothesis.routine(batch)]:
        table = table_of(sample)
        try:
            plain = not case.hypothesis.check(table)
        except ValueError:
            plain = False
        require(
            plain
            and np.array_equal(case.hypothesis.prepare(table, lambda: case.rng(1)), sample)
            and case.capabilities.shape_only(sample),
            "routine passed a sample that check refuses or warns of, that prepare changes, or "
            "whose null is not shape_only. Return False for such samples.",
        )


def options(case: HypothesisCase) -> None:
    """They read the same in every process, and use does not change them."""
    before = options_text(case.plugin)
    require(
        not re.search(r" at 0x[0-9a-fA-F]+", before),
        f"The options hold a memory address, so a saved null table would never match: {before}. "
        "Give an options property that returns plain values.",
    )
    case.points(case.samples[:2])
    if not case.hypothesis.has_moments:
        case.unchecked.simulate(case.observed, 1, case.rng(5))
    require(
        options_text(case.plugin) == before,
        "Using the hypothesis changed its options. Keep no state between calls.",
    )


def claim(case: HypothesisCase) -> None:
    """It can follow "Hypothesis:" in a summary."""
    text = _member(case, "claim")
    require(
        isinstance(text, str) and text and not text.endswith("."),
        f"claim must be a clause without a full stop, but is {text!r}.",
    )


def coordinate_meaning(case: HypothesisCase) -> None:
    """It can stand in brackets in a summary."""
    text = _member(case, "coordinate_meaning")
    require(
        isinstance(text, str) and not text.endswith("."),
        f"coordinate_meaning must be a phrase without a full stop, but is {text!r}.",
    )


def shape_only(case: HypothesisCase) -> None:
    """The null law is the same for every sample of one shape that declares it."""
    promised = [
        (how, sample) for how, sample in _variations(case) if case.capabilities.shape_only(sample)
    ]
    laws = [case.null(case.design, sample, 0).simulate(_REPLICATES) for _, sample in promised]
    for (how, _), law in zip(promised[1:], laws[1:], strict=True):
        require(
            same_law(laws[0], law, FALSE_ALARM / len(laws)),
            f"It declares shape_only, but the null law differs between {promised[0][0]} and {how}, "
            "so a cached table would give wrong p-values. Drop shape_only, or make it a method "
            "that is False for such data.",
        )


def miniature(case: HypothesisCase) -> None:
    """The statistics of the views that settle have the same law in it as in a large sample."""
    design = _low_orders(case)
    n = 4 * settling_size(design.subsets.orders, len(case.columns))
    large = case.null(*case.ready(case.draw(1, n)[0], design), 0)
    small = large.settled()
    if len(small.observed) < len(large.observed):
        full = attrs.evolve(large, seed=large.seed + 1).with_views(small.views)
        require(
            same_law(full.simulate(_REPLICATES), small.simulate(_REPLICATES), FALSE_ALARM),
            f"The null law at {n:,} rows differs from its miniature's at {len(small.observed):,}. "
            "Return None for such data, or give the views that drift settles=False.",
        )


def alike_coordinates(case: HypothesisCase) -> None:
    """It has a label for each coordinate."""
    case.hypothesis.alike(case.observed, len(case.design.coordinates))


def shuffled_groups(case: HypothesisCase) -> None:
    """Shuffling the points gives the law that `simulate` does."""
    shuffles = Shuffles.of(case.design, case.observed)
    if shuffles is not None:
        simulated, _ = case.design.null_statistics(case.observed, _REPLICATES, case.rng(4))
        require(
            same_law(shuffles(_REPLICATES, case.rng(5))[0], simulated, FALSE_ALARM),
            "Shuffling these groups of the points gives another null law than simulate does. "
            "Drop shuffled_groups, or correct them.",
        )


def uniform_limit(case: HypothesisCase) -> None:
    """In a large sample the limit law gives uniform p-values, for each subset and for their sum."""
    design = _low_orders(case)
    n = 2 * settling_size(design.subsets.orders, len(case.columns))
    design, observed = case.ready(case.draw(1, n)[0], design)
    if case.capabilities.uniform_limit(observed):
        null = Asymptotic().adapt(case.null(design, observed, 0))
        found = Asymptotic().calibrate(null.simulate(_REPLICATES), null)
        pvalues = np.sort(np.hstack([found.subset_pvalue, found.pvalue]), axis=0)
        gap = np.abs(pvalues - (np.arange(_REPLICATES)[:, None] + 0.5) / _REPLICATES).max()
        require(
            gap * np.sqrt(_REPLICATES) <= kolmogi(FALSE_ALARM / pvalues.shape[1]),
            f"It declares uniform_limit, but at {n:,} rows the limit law's p-values are not "
            "uniform. Estimated parameters and ties both change that law: drop uniform_limit.",
        )


def _member(case: HypothesisCase, name: str) -> object:
    """A member as the plugin has it, before it is converted to its type."""
    return getattr(case.plugin, name)


def _width(case: HypothesisCase) -> int:
    return np.shape(case.unchecked.transform(case.samples[:1]))[-1]


def _low_orders(case: HypothesisCase) -> Design:
    """The orders that stay cheap in a large sample."""
    orders = np.unique(case.design.subsets.orders).tolist()
    return case.design_for([h for h in orders if h <= max(2, orders[0])])


def _variations(case: HypothesisCase) -> Iterator[tuple[str, Floats]]:
    """Very different samples of one shape, as far as the hypothesis accepts them."""
    x = case.observed
    low, span = x.min(axis=0), np.ptp(x, axis=0)
    variations = {
        "a null sample": x,
        "a shifted and stretched one": 3 + 20 * x,
        "a skewed one": low + span * ((x - low) / span) ** 4,
        "a strongly dependent one": 0.8 * np.sort(x, axis=0) + 0.2 * x,
        "one with many ties": x[np.arange(case.n) % max(5, x.shape[1] + 2)],
    }
    for how, values in variations.items():
        try:
            yield how, case.prepared(values)
        except (ValueError, EdfError):
            if values is x:
                raise


CHECKS = {
    "check": check,
    "coordinates": coordinates,
    "ranks_only": ranks_only,
    "wanted_units": wanted_units,
    "views": views,
    "maps": maps,
    "retired_views": retired_views,
    "lowest_order": lowest_order,
    "highest_order": highest_order,
    "informative": informative,
    "prepare": prepare,
    "routine": routine,
    "options": options,
    "claim": claim,
    "shape_only": shape_only,
    "miniature": miniature,
    "alike_coordinates": alike_coordinates,
    "shuffled_groups": shuffled_groups,
    "uniform_limit": uniform_limit,
    "coordinate_meaning": coordinate_meaning,
    **restriction.CHECKS,
    **row_checks.CHECKS,
}
