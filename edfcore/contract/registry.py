"""Hypotheses and calibrators by name."""

import inspect
from collections.abc import Mapping
from difflib import get_close_matches
from typing import cast

import attrs

from edfcore.base.errors import InputError, PluginError, choices, listing, warn
from edfcore.base.locks import DISCOVERING
from edfcore.base.notes import Note
from edfcore.contract.discovery import Installed, entry_points
from edfcore.contract.entries import METHODS, Entry, cause, entries_of, protocol_fault
from edfcore.contract.protocols import AnyHypothesis, HypothesisMap

_PLURAL = {"hypothesis": "hypotheses", "calibrator": "calibrators"}


@attrs.frozen
class Catalogue:
    """Everything that can be used by name, and what went wrong with the rest."""

    hypotheses: dict[str, Entry]
    calibrators: dict[str, Entry]
    failures: list[str]


class _Registry:
    def __init__(self) -> None:
        self._entries: list[Entry] = []
        self._failures: list[str] = []
        self._waiting: list[Installed] | None = None
        self._reported: set[str] = set()
        self._depth = 0  # a plugin may look up another while it is being loaded

    def entries(self) -> list[Entry]:
        with DISCOVERING:
            if self._waiting != []:
                self._discover()
            return list(self._entries)

    def failures(self) -> list[str]:
        return self._failures + list(_clashes(self._entries).values())

    def add(self, plugin: object) -> None:
        origin = getattr(plugin, "__module__", "") or getattr(plugin, "__name__", "your program")
        try:
            new = entries_of(plugin, origin, installed=False)
        except Exception as error:
            raise PluginError(
                f"The plugin from {origin} can't be registered: {cause(error)}."
            ) from error
        with DISCOVERING:
            taken = {(e.kind, e.name): e for e in self.entries() if e.installed}
            for entry in new:
                rival = taken.get((entry.kind, entry.name))
                if rival is not None and rival.factory is not entry.factory:
                    raise PluginError(
                        f"The {entry.kind} {entry.name!r} from {origin} is already provided by "
                        f"{rival.origin}. Give it another name."
                    )
            # Running a notebook cell again replaces what it registered before.
            names = {(entry.kind, entry.name) for entry in new} - set(taken)
            self._entries = [e for e in self._entries if (e.kind, e.name) not in names]
            self._entries += [e for e in new if (e.kind, e.name) in names]

    def _discover(self) -> None:
        if self._waiting is None:
            self._waiting, self._failures = entry_points()
            for plugin in _OUR_OWN:
                self._entries += entries_of(plugin, "edfcore", installed=True)
        while ready := next((w for w in self._waiting if not w.half_imported), None):
            self._waiting.remove(ready)
            self._depth += 1
            try:
                self._load(ready)
            except KeyboardInterrupt:
                self._waiting.insert(0, ready)
                raise
            finally:
                self._depth -= 1
        if not self._depth:  # or a warning turned into an error would be blamed on a plugin
            fresh = [failure for failure in self.failures() if failure not in self._reported]
            self._reported.update(fresh)
            for failure in fresh:
                warn(Note("broken_plugin", failure))

    def _load(self, installed: Installed) -> None:
        try:
            new = installed.load()
        except PluginError as error:
            self._failures.append(str(error))
            return
        # Offering the same factory twice, or registering it as well, is no clash.
        same = [(e.kind, e.name, e.factory) for e in new]
        self._entries = [e for e in self._entries if (e.kind, e.name, e.factory) not in same] + new


def _clashes(entries: list[Entry]) -> dict[tuple[str, str], str]:
    rivals: dict[tuple[str, str], list[Entry]] = {}
    for entry in entries:
        rivals.setdefault((entry.kind, entry.name), []).append(entry)
    return {
        (kind, name): f"The {kind} {name!r} is provided by "
        f"{listing(sorted(entry.origin for entry in found))}, so the name "
        f"{'means the built-in one' if any(e.built_in for e in found) else 'is ambiguous'}. "
        "Uninstall one, or import the class you mean and pass an object."
        for (kind, name), found in rivals.items()
        if len(found) > 1
    }


_REGISTRY = _Registry()
_OUR_OWN: list[object] = []


def include(plugin: object) -> None:
    """Count a part of the core as an installed plugin. The part calls this as it is imported."""
    _OUR_OWN.append(plugin)


def catalogue() -> Catalogue:
    """What is installed or registered."""
    entries = sorted(_REGISTRY.entries(), key=lambda entry: entry.name)
    clashes = _clashes(entries)
    usable = [e for e in entries if e.built_in or (e.kind, e.name) not in clashes]
    hypotheses, calibrators = ({e.name: e for e in usable if e.kind == kind} for kind in METHODS)
    return Catalogue(hypotheses, calibrators, _REGISTRY.failures())


def build(kind: str, name: str, options: Mapping[str, object]) -> object:
    """The hypothesis or the calibrator of that name."""
    entries = [entry for entry in _REGISTRY.entries() if entry.kind == kind]
    matches = [entry for entry in entries if entry.name == name]
    matches = [entry for entry in matches if entry.built_in] or matches
    if len(matches) > 1:
        raise PluginError(_clashes(matches)[kind, name])
    if not matches:
        names = sorted({entry.name for entry in entries})
        close = "".join(f" Did you mean {m!r}?" for m in get_close_matches(str(name), names, n=1))
        failed = " A plugin failed to load: run `edfcore list`." if _REGISTRY.failures() else ""
        raise InputError(
            f"Unknown {kind} {name!r}.{close} The {_PLURAL[kind]} are {choices(names)}.{failed}"
        )
    return matches[0].build(options)


def resolve(kind: str, given: object) -> object:
    """A hypothesis or a calibrator, from its name or as it is."""
    if isinstance(given, str):
        return build(kind, given, {})
    if inspect.isclass(given):
        raise InputError(f"Pass a {kind} object, not its class: {given.__name__}().")
    fault = protocol_fault(given, kind)
    if fault:
        raise InputError(
            f"The {kind} must be a name, or an object with a name and the methods "
            f"{listing(METHODS[kind])}. This {type(given).__name__} {fault}."
        )
    return given


def resolve_hypothesis(given: str | AnyHypothesis) -> AnyHypothesis:
    """A hypothesis, from its name or as it is."""
    return cast(AnyHypothesis, resolve("hypothesis", given))


def get_hypothesis(name: str, /, **options: object) -> HypothesisMap:
    """The hypothesis of that name, with its options set.

    >>> get_hypothesis("ellipticity", variant="published", center=0).variant
    'published'
    """
    return cast(HypothesisMap, build("hypothesis", name, options))


def list_hypotheses() -> list[str]:
    """The names of the hypotheses that are installed or registered."""
    return list(catalogue().hypotheses)


def register(plugin: object) -> None:
    """Add a plugin for the life of this process.

    `plugin` is a module or an object with `hookimpl` hooks, or one such hook function. A name
    registered earlier in this way is replaced; the name of an installed plugin is refused.
    """
    _REGISTRY.add(plugin)
