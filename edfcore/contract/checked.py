"""Calling a hypothesis. The rest of the core calls it through here, and can trust the answers."""

from collections.abc import Callable, Hashable, Iterable, Sequence

import numpy as np

from edfcore.base.arrays import Floats, Ints, Mask, has_gaps, read_only
from edfcore.base.errors import InputError, listing, warn
from edfcore.base.notes import Note
from edfcore.contract import answers, registry
from edfcore.contract.binding import Binding
from edfcore.contract.capabilities import Capabilities, misspellings
from edfcore.contract.checked_maps import CheckedMaps
from edfcore.contract.entries import protocol_fault
from edfcore.contract.identity import identity
from edfcore.contract.null_kind import NullKind, idle_views, null_kind, refuse_meaningless
from edfcore.contract.pattern import Pattern
from edfcore.contract.protocols import AnyHypothesis
from edfcore.contract.row_null import RowNull
from edfcore.contract.sample_moments import SampleMoments
from edfcore.contract.table import Table
from edfcore.contract.ties import unexpected_ties
from edfcore.engine.subsets import Subsets, label

_FEWEST_CHECKED = 20  # complete rows of a sample with gaps


class CheckedHypothesis(CheckedMaps):
    """A plugin with its capabilities resolved.

    With a `binding` or a `row_null` it serves one sample's rows, and `unbound` serves any others.
    """

    def __init__(
        self,
        plugin: AnyHypothesis,
        binding: Binding | None = None,
        unbound: "CheckedHypothesis | None" = None,
        row_null: RowNull | None = None,
    ) -> None:
        capabilities = Capabilities.of(plugin)
        if binding is not None:
            capabilities = binding.limited(capabilities)
        if row_null is not None:
            capabilities = row_null.limited(capabilities, tied_to_rows=binding is not None)
        refuse_meaningless(plugin, capabilities)
        super().__init__(plugin, capabilities, row_null)
        self.binding, self._unbound = binding, unbound
        self._parts: dict[Hashable, CheckedHypothesis] = {}

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.plugin, self.binding, self._unbound, self.row_null)

    @classmethod
    def given(cls, hypothesis: str | AnyHypothesis) -> "CheckedHypothesis":
        """The hypothesis that a caller passed, with a warning for each member that is ignored."""
        plugin = registry.resolve_hypothesis(hypothesis)
        for sentence in misspellings(plugin):
            warn(sentence)
        checked = cls(plugin)
        if idle := idle_views(checked.capabilities):
            warn(
                Note(
                    "plugin_declaration",
                    f"The hypothesis {plugin.name!r} compares no groups, so it tests nothing in "
                    f"the views {listing(map(repr, idle))}.",
                    "Declare compared_groups, or leave those out.",
                )
            )
        return checked

    def coordinates(self, columns: Sequence[str], example: Callable[[], Floats]) -> tuple[str, ...]:
        """The names of the cube's coordinates. Only a map that has none sees the (n, p) example."""
        if self.capabilities.coordinates is not None:
            names = tuple(map(str, self.capabilities.coordinates(tuple(columns))))
            if not names or len(set(names)) < len(names):
                fault = f"coordinates must be distinct names, but are {names}"
                raise answers.broken(self.plugin, fault)
            return names
        width = self.width(example())
        return tuple(columns) if width == len(columns) else tuple(map(str, range(width)))

    @property
    def compares(self) -> bool:
        """Whether it compares groups of rows."""
        return self.capabilities.compared_groups is not None

    @property
    def has_reference(self) -> bool:
        """Whether it compares each sample with a table of its own."""
        return self.capabilities.compared_reference is not None

    @property
    def takes_whole_tables(self) -> bool:
        """Whether every column that can be tested should be, text included.

        Groups are compared as they come. A pair's moments may be given all the other columns.
        """
        return self.capabilities.takes_categories and (self.compares or self.has_moments)

    @property
    def has_covariates(self) -> bool:
        """Whether it takes covariates, or has them already."""
        given = self.capabilities if self.binding is None else self.binding.given
        return given.covariates is not None

    @property
    def has_moments(self) -> bool:
        """Whether its statistics and its null come from the rows' terms."""
        return self.capabilities.moments is not None

    @property
    def unbound(self) -> "CheckedHypothesis":
        """The hypothesis before `for_sample`."""
        return self._unbound or self

    def for_sample(self, groups: Table | None, covariates: Table) -> "CheckedHypothesis":
        """The hypothesis for one sample's complete rows."""
        plugin, given = self.unbound.plugin, self.unbound.capabilities
        if given.for_covariates is not None:
            plugin = given.for_covariates(covariates)
            if fault := protocol_fault(plugin, "hypothesis"):
                raise answers.broken(self.plugin, f"what for_covariates returned {fault}")
        return CheckedHypothesis(plugin, Binding(given, groups), self.unbound)

    def for_same_rows(self, plugin: AnyHypothesis) -> "CheckedHypothesis":
        """Another plugin, which is tied to the rows that this one is tied to."""
        return CheckedHypothesis(plugin, self.binding)

    def with_row_null(self, row_null: RowNull) -> "CheckedHypothesis":
        """The hypothesis with this null in place of its own."""
        return CheckedHypothesis(self.plugin, self.binding, self.unbound, row_null)

    def as_taken(self, table: Table) -> Table:
        """The tested columns as the plugin's methods see them."""
        return table if self.binding is None else self.binding.as_taken(table)

    def for_columns(self, columns: tuple[str, ...]) -> "tuple[list[int], CheckedHypothesis] | None":
        """The positions to test and the hypothesis about those, if its options name columns."""
        choose = self.capabilities.for_columns
        found = None if choose is None else choose(columns)
        if found is None:
            return None
        positions = list(found[0]) if isinstance(found, tuple) and len(found) == 2 else []
        if not positions or positions != sorted(set(positions) & set(range(len(columns)))):
            fault = "for_columns must return rising positions and a hypothesis, or None"
            raise answers.broken(self.plugin, fault)
        if fault := protocol_fault(found[1], "hypothesis") or "":
            raise answers.broken(self.plugin, f"what for_columns returned {fault}")
        return positions, CheckedHypothesis(found[1])

    def ranks_only(self, position: int) -> bool:
        """Whether only the order of the values matters in this column."""
        ranks_only = self.capabilities.ranks_only
        return ranks_only is not None and bool(ranks_only(position))

    def known_margin(self, position: int) -> bool:
        """Whether the hypothesis fixes this column's law."""
        known_margin = self.capabilities.known_margin
        return known_margin is not None and bool(known_margin(position))

    def wanted_units(self, units: tuple[str, ...]) -> tuple[str, ...]:
        """The unit that each column must be in, given those that they carry."""
        if self.capabilities.wanted_units is None:
            return units
        found = self.capabilities.wanted_units(units)
        listed = isinstance(found, list | tuple) and all(isinstance(unit, str) for unit in found)
        if not listed or len(found) != len(units):
            fault = f"wanted_units must return a string for each column, not {found!r}"
            raise answers.broken(self.plugin, fault)
        return tuple(found)

    def informative(self, subsets: Subsets, names: Sequence[str], *, listed: bool) -> Subsets:
        """The subsets that carry evidence. Any other is an error if the caller `listed` it."""
        if self.capabilities.informative is None:
            return subsets
        kept = tuple(filter(self.capabilities.informative, subsets.members))
        if not kept or (listed and len(kept) < len(subsets)):
            first = next(subset for subset in subsets.members if subset not in kept)
            raise InputError(
                f"The hypothesis {self.name!r} does not test the subset "
                f"{label(names[j] for j in first)!r}, whose statistic is constant or repeats "
                "another's. Choose other subsets or orders."
            )
        return Subsets(subsets.width, kept)

    def restrict(self, positions: tuple[int, ...]) -> "CheckedHypothesis | None":
        """The hypothesis about these columns alone, if there is one. Equal ones are one object."""
        restrict = self.capabilities.restrict
        found = None if restrict is None else restrict(positions)
        if found is None:
            return None
        if fault := protocol_fault(found, "hypothesis"):
            raise answers.broken(self.plugin, f"what restrict returned {fault}")
        key = identity(found) or object()
        if key not in self._parts:
            self._parts[key] = self.for_same_rows(found)
        return self._parts[key]

    def kind_of_departure(self, table: Table) -> str | None:
        """How these columns depart, if the hypothesis has its own words for that."""
        kind = self.capabilities.kind_of_departure
        found = None if kind is None else kind(table)
        if found is not None and not isinstance(found, str):
            fault = f"kind_of_departure must return text or None, not {found!r}"
            raise answers.broken(self.plugin, fault)
        return found

    def pattern(self, table: Table) -> Pattern | None:
        """The departure in the hypothesis's own words, if it has any."""
        found = None if self.capabilities.pattern is None else self.capabilities.pattern(table)
        if found is None:
            return None
        if not isinstance(found, Pattern):
            raise answers.broken(self.plugin, "pattern must return an edfcore.Pattern or None")
        if found.directions is not None:
            shape = (len(table.values), None)
            answers.finite(self.plugin, "pattern", found.directions, shape)
        return found

    def check(self, table: Table) -> list[str]:
        """Let the hypothesis refuse the sample, and return its warnings."""
        if self.capabilities.check is None:
            if self.has_moments:  # there are no null samples, whose ties could differ
                return []
            complete = table.complete_rows()
            enough = complete is table or len(complete.values) > _FEWEST_CHECKED
            return unexpected_ties(complete, self.name, self.simulate) if enough else []
        notes = self.capabilities.check(table)
        if notes and not isinstance(notes, Iterable):
            raise answers.broken(self.plugin, f"check must return text or None, not {notes!r}")
        return [notes] if isinstance(notes, str) else list(notes or ())

    def routine(self, samples: Floats) -> Mask:
        """Which (batch, n, p) samples are known to need no `check` and no `prepare`."""
        if self.capabilities.routine is None:
            return np.zeros(len(samples), dtype=bool)
        found = self.capabilities.routine(read_only(samples))
        return answers.shaped(self.plugin, "routine", found, (len(samples),)) > 0

    def prepare(self, table: Table, rng: Callable[[], np.random.Generator]) -> Floats:
        """The sample to test in place of the data. Generators are slow to make, so `rng` waits."""
        prepare = self.capabilities.prepare
        prepared = table.values if prepare is None else prepare(table, rng())
        if prepared is table.values:
            return prepared
        return read_only(answers.with_gaps_of(self.plugin, "prepare", prepared, table.values))

    def miniature(self, observed: Floats, size: int, rng: np.random.Generator) -> Floats | None:
        """A sample of at least `size` rows with nearly the same null law, if there is one."""
        miniature = self.capabilities.miniature
        small = None if miniature is None or has_gaps(observed) else miniature(observed, size, rng)
        if small is None:
            return None
        shape = (max(size, len(small)), observed.shape[1])
        return read_only(answers.finite(self.plugin, "miniature", small, shape))

    def alike(self, observed: Floats, width: int) -> Ints | None:
        """A label for each coordinate, numbered from 0, if the hypothesis has any."""
        alike = self.capabilities.alike_coordinates
        found = None if alike is None else alike(observed)
        if found is None:
            return None
        labels = answers.finite(self.plugin, "alike_coordinates", found, (width,))
        return np.unique(labels, return_inverse=True)[1]

    def null_kind(self, width: int) -> NullKind:
        """The kind of its null, for samples that it maps to `width` coordinates."""
        return null_kind(self.plugin, self.capabilities, self.row_null, width)

    def moments(self, table: Table, clusters: Ints | None) -> SampleMoments:
        """One sample's moments, for a hypothesis that has them."""
        assert self.capabilities.moments is not None
        found = self.capabilities.moments(table, clusters)
        if not callable(found):
            raise answers.broken(self.plugin, "moments must return a function of a subset")
        names = tuple(view.name for view in self.capabilities.views)
        return SampleMoments(self.plugin, names, table, found)
