"""A hypothesis's optional members, looked up once."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from functools import partial
from numbers import Integral

import attrs
import numpy as np

from edfcore.base.arrays import Floats, Ints, Mask, has_gaps
from edfcore.base.errors import InputError
from edfcore.base.notes import Note
from edfcore.base.wording import option
from edfcore.contract.answers import broken
from edfcore.contract.hypothesis import FittedHypothesis, Hypothesis
from edfcore.contract.inheritance import outdated
from edfcore.contract.members import Defaults
from edfcore.contract.members.data import Notes
from edfcore.contract.moments import MomentsOf
from edfcore.contract.options import constructor_defaults, options_text
from edfcore.contract.pattern import Pattern
from edfcore.contract.protocols import AnyHypothesis
from edfcore.contract.reference import LABEL
from edfcore.contract.resampling import Resampler
from edfcore.contract.table import Table
from edfcore.contract.views import View, map_names

_BASES = (Hypothesis, FittedHypothesis)
_METHODS = {name for name, member in inspect.getmembers(Hypothesis) if inspect.isfunction(member)}
_ALIKE = 0.8  # difflib's ratio for one wrong letter in five, or two swapped ones


@attrs.frozen(eq=False, kw_only=True)
class Capabilities:
    """The members of `Hypothesis`, whatever the plugin's class. None is a method that it lacks."""

    claim: str
    coordinate_meaning: str
    columnwise: bool
    takes_categories: bool
    takes_gaps: bool
    compared_groups: object
    compared_reference: object
    groups_last: bool
    covariates: object  # None unless it has for_covariates
    trust_miniature: bool
    options: str  # JSON
    views: tuple[View, ...]
    retired_views: tuple[View, ...]
    lowest_order: int
    highest_order: int | None
    shape_only: Callable[[Floats], bool]
    uniform_limit: Callable[[Floats], bool]
    ordered: Callable[[Floats], bool]
    for_columns: Callable[[tuple[str, ...]], tuple[Sequence[int], AnyHypothesis] | None] | None
    for_covariates: Callable[[Table], AnyHypothesis] | None
    kind_of_departure: Callable[[Table], str | None] | None
    moments: Callable[[Table, Ints | None], MomentsOf] | None
    informative: Callable[[tuple[int, ...]], bool] | None
    coordinates: Callable[[tuple[str, ...]], Sequence[str]] | None
    ranks_only: Callable[[int], bool] | None
    known_margin: Callable[[int], bool] | None
    wanted_units: Callable[[tuple[str, ...]], Sequence[str]] | None
    check: Callable[[Table], Notes] | None
    prepare: Callable[[Table, np.random.Generator], Floats] | None
    routine: Callable[[Floats], Mask] | None
    maps: Callable[..., Mapping[str, Floats]] | None  # a fitted hypothesis's also takes the model
    miniature: Callable[[Floats, int, np.random.Generator], Floats | None] | None
    alike_coordinates: Callable[[Floats], Ints | None] | None
    shuffled_groups: Callable[[int], Sequence[Sequence[int]] | None] | None
    restrict: Callable[[tuple[int, ...]], AnyHypothesis | None] | None
    pattern: Callable[[Table], Pattern | None] | None
    for_series: Callable[[Floats], Resampler | None] | None
    for_clusters: Callable[[Floats, Ints], Resampler | None] | None
    for_residuals: Callable[[Floats, Floats], Resampler | None] | None

    @classmethod
    def of(cls, plugin: AnyHypothesis) -> "Capabilities":
        """Resolve every member, to the plugin's own or to the default."""
        own = {name: getattr(plugin, name) for name in declared(plugin)}
        for name in _METHODS & set(own):
            if own[name] is not None and not callable(own[name]):
                raise broken(plugin, f"{name} must be a method, but is {own[name]!r}")
        defaults, allows_rows = Defaults(), own.get("allows_rows") or Defaults().allows_rows
        for kind in ("series", "clusters", "residuals"):
            if not allows_rows(kind):
                own[f"for_{kind}"] = None
        covariates = () if own.get("covariates") is None else own["covariates"]
        takes_gaps = _flag(own, "takes_gaps") and _flag(own, "columnwise")
        takes_gaps = takes_gaps and not outdated(plugin, "takes_gaps")
        complete_only = partial(_unless_gaps, takes_gaps)
        return cls(
            claim=str(own.get("claim", defaults.claim)),
            coordinate_meaning=str(own.get("coordinate_meaning", defaults.coordinate_meaning)),
            columnwise=_flag(own, "columnwise"),
            takes_categories=_flag(own, "takes_categories"),
            takes_gaps=takes_gaps,
            compared_groups=_compared_groups(plugin, own),
            compared_reference=own.get("compared_reference"),
            groups_last=_flag(own, "groups_last", default=True),
            covariates=covariates if own.get("for_covariates") else None,
            trust_miniature=_flag(own, "trust_miniature", default=True),
            options=options_text(plugin),
            views=_views(plugin, own.get("views", defaults.views), "maps" in own),
            retired_views=tuple(own.get("retired_views", defaults.retired_views)),
            lowest_order=int(own.get("lowest_order", defaults.lowest_order)),
            highest_order=own.get("highest_order"),
            shape_only=complete_only(_promise(plugin, "shape_only")),
            uniform_limit=complete_only(_promise(plugin, "uniform_limit")),
            ordered=_promise(plugin, "ordered"),
            for_columns=own.get("for_columns"),
            for_covariates=own.get("for_covariates"),
            kind_of_departure=own.get("kind_of_departure"),
            moments=own.get("moments"),
            informative=own.get("informative"),
            coordinates=own.get("coordinates"),
            ranks_only=own.get("ranks_only"),
            known_margin=own.get("known_margin"),
            wanted_units=own.get("wanted_units"),
            check=own.get("check"),
            prepare=own.get("prepare"),
            routine=own.get("routine"),
            maps=own.get("maps"),
            miniature=own.get("miniature"),
            alike_coordinates=own.get("alike_coordinates"),
            shuffled_groups=None
            if outdated(plugin, "shuffled_groups")
            else own.get("shuffled_groups"),
            restrict=own.get("restrict"),
            pattern=own.get("pattern"),
            for_series=own.get("for_series"),
            for_clusters=own.get("for_clusters"),
            for_residuals=own.get("for_residuals"),
        )


NAMES = (*(field.name for field in attrs.fields(Capabilities)), "allows_rows")
_INHERITED = {name: [inspect.getattr_static(base, name, ...) for base in _BASES] for name in NAMES}


def declared(plugin: AnyHypothesis) -> set[str]:
    """The capabilities that the plugin has, other than by inheriting a default."""

    def inherited(name: str) -> bool:
        member = inspect.getattr_static(plugin, name, None)
        return any(member is default for default in _INHERITED[name])

    def present(name: str) -> bool:
        try:
            return hasattr(plugin, name)
        except InputError:  # a property that asks for a missing option
            return True

    return {name for name in NAMES if not inherited(name) and present(name)}


def misspellings(plugin: AnyHypothesis) -> list[str]:
    """A sentence for each member whose name nearly matches a capability that the plugin lacks."""
    own = declared(plugin)
    # A field such as `covariance` is no mistake, unless the hypothesis wants covariates.
    lacking = {_bare(name): name for name in set(NAMES) - own - {"covariates"}}
    if "for_covariates" in own and "covariates" not in own:
        lacking["covariates"] = "covariates"
    known = {*NAMES, *dir(FittedHypothesis), *constructor_defaults(plugin)}
    return [
        Note(
            "plugin_declaration",
            f"The hypothesis {plugin.name!r} has a member {member!r}, which edfcore ignores.",
            f"If it is meant to be {lacking[match]!r}, rename it; if not, start its name with an "
            "underscore.",
        )
        for member in dir(plugin)
        if not member.startswith("_") and member not in known
        for match in get_close_matches(_bare(member), lacking, n=1, cutoff=_ALIKE)
    ] + _half_of_covariates(plugin, own)


def _half_of_covariates(plugin: AnyHypothesis, own: set[str]) -> list[str]:
    """`covariates` and `for_covariates` work only together."""
    named = getattr(plugin, "covariates", None)
    if getattr(plugin, "for_covariates", None) and "for_covariates" in own:
        unnamed = Note(
            "plugin_declaration",
            f"The hypothesis {plugin.name!r} takes covariates, but none is named, so every "
            "column is tested.",
            "Set " + option("covariates") + ", to an empty list if there is none.",
        )
        return [unnamed] if named is None else []
    names = named if isinstance(named, list | tuple) else [named]
    if "for_columns" in own or not any(isinstance(name, str) for name in names):
        return []
    return [
        Note(
            "plugin_declaration",
            f"The hypothesis {plugin.name!r} has covariates but no method for_covariates, so "
            "those columns are tested like any other.",
            "Add for_covariates(table), which receives them.",
        )
    ]


def _compared_groups(plugin: AnyHypothesis, own: Mapping[str, object]) -> object:
    """A reference makes the groups itself."""
    groups = own.get("compared_groups")
    if own.get("compared_reference") is None:
        return groups
    if groups is not None:
        raise InputError(
            f"The hypothesis {plugin.name!r} has both groups and a reference. Give it one of them."
        )
    return LABEL


def _flag(own: Mapping[str, object], name: str, *, default: bool = False) -> bool:
    """A member that is true or false, in Python's or NumPy's spelling."""
    value = own.get(name)
    return bool(value) if isinstance(value, Integral | np.bool_) else default


def _bare(name: str) -> str:
    return name.replace("_", "").lower()


def _views(plugin: AnyHypothesis, given: Sequence[View], has_maps: bool) -> tuple[View, ...]:
    views = tuple(given)
    if not views or not all(isinstance(view, View) for view in views):
        raise broken(plugin, "views must be one or more edfcore.View objects")
    if len({view.name for view in views}) < len(views):
        raise broken(plugin, "two views have the same name")
    if not views[0].attributable or not views[0].tested:
        raise broken(plugin, "the first view must be attributable, and tested")
    if len(map_names(views)) > 1 and not has_maps:
        raise broken(plugin, "its views name several maps, but it has no maps method")
    return views


def never(observed: Floats) -> bool:
    """The promise that holds for no sample."""
    return False


def _promise(plugin: AnyHypothesis, name: str) -> Callable[[Floats], bool]:
    """A yes-or-no capability as a function of the observed sample."""
    answer = getattr(plugin, name, False)
    if isinstance(answer, str):  # "no" would count as a yes
        raise broken(plugin, f"{name} must be True, False or a method, but is {answer!r}")
    return partial(_answer, answer)


def _unless_gaps(possible: bool, promise: Callable[[Floats], bool]) -> Callable[[Floats], bool]:
    """With gaps, a null law depends on where they are."""
    return partial(_if_complete, promise) if possible else promise


def _if_complete(promise: Callable[[Floats], bool], observed: Floats) -> bool:
    return not has_gaps(observed) and promise(observed)


def _answer(answer: object, observed: Floats) -> bool:
    return bool(answer(observed) if callable(answer) else answer)
