"""Finding hypotheses and calibrators by name."""

import inspect
import sys
import threading
import warnings
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from importlib import metadata
from typing import Any

import attrs

from edfcore.base.errors import EdfError, EdfWarning, InputError, PluginError, choices, listing
from edfcore.calibration import builtin
from edfcore.contract import hooks
from edfcore.contract.protocols import Calibrator, HypothesisMap

_METHODS = {"hypothesis": ("transform", "simulate"), "calibrator": ("calibrate",)}
_PLURAL = {"hypothesis": "hypotheses", "calibrator": "calibrators"}


@attrs.frozen
class Entry:
    """One named factory, and the distribution or module it came from."""

    kind: str
    name: str
    factory: Callable[..., Any]
    origin: str
    installed: bool = True

    @property
    def summary(self) -> str:
        """The first line of the factory's docstring."""
        documented = getattr(self.factory, "func", self.factory)  # looks inside a partial
        return (documented.__doc__ or "").strip().partition("\n")[0]

    @property
    def options(self) -> dict[str, str]:
        """Each option's default, or ``"required"``."""
        return {
            parameter.name: "required" if parameter.default is parameter.empty
            else repr(parameter.default)
            for parameter in self._parameters()
            if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        }  # fmt: skip

    @property
    def built_in(self) -> bool:
        """Whether it ships with edfcore."""
        return self.installed and self.origin.partition(" ")[0] == "edfcore"

    def build(self, options: Mapping[str, Any]) -> Any:
        """Call the factory, after checking the options' names."""
        known = self.options
        unknown = [key for key in options if key not in known]
        if unknown and not any(p.kind == p.VAR_KEYWORD for p in self._parameters()):
            remedy = f"Choose from {choices(known)}." if known else "It takes no options."
            raise InputError(
                f"The {self.kind} {self.name!r} has no option {unknown[0]!r}. {remedy}"
            )
        missing = [
            key for key, value in known.items() if value == "required" and key not in options
        ]
        if missing:
            raise InputError(
                f"The {self.kind} {self.name!r} needs the option {listing(map(repr, missing))}: "
                f"use get_{self.kind}({self.name!r}, {missing[0]}=...), or --option "
                f"{missing[0]}=... on the command line."
            )
        try:
            made = self.factory(**options)
        except EdfError:
            raise
        except Exception as error:
            if options and isinstance(error, TypeError | ValueError):
                raise InputError(
                    f"The {self.kind} {self.name!r} refused the options {dict(options)}: {error}"
                ) from error
            raise PluginError(
                f"The {self.kind} {self.name!r} from {self.origin} could not be made: "
                f"{_cause(error)}. Repair or uninstall it."
            ) from error
        fault = _protocol_fault(made, self.kind)
        if fault:
            raise PluginError(f"The {self.kind} {self.name!r} from {self.origin} {fault}.")
        return made

    def _parameters(self) -> list[inspect.Parameter]:
        return list(inspect.signature(self.factory).parameters.values())


@attrs.frozen
class Catalogue:
    """Everything that can be used by name, and what went wrong with the rest."""

    hypotheses: dict[str, Entry]
    calibrators: dict[str, Entry]
    failures: list[str]


class _Registry:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._entries: list[Entry] = []
        self._failures: list[str] = []
        self._waiting: list[tuple[str, metadata.EntryPoint]] | None = None
        self._reported: set[str] = set()
        self._depth = 0  # a plugin may look up another while it is being loaded

    def entries(self) -> list[Entry]:
        with self._lock:
            if self._waiting != []:
                self._discover()
            return list(self._entries)

    def failures(self) -> list[str]:
        return self._failures + list(_clashes(self._entries).values())

    def add(self, plugin: Any) -> None:
        origin = getattr(plugin, "__module__", None) or getattr(plugin, "__name__", "your program")
        try:
            new = _read(plugin, origin, installed=False)
        except Exception as error:
            raise PluginError(
                f"The plugin from {origin} can't be registered: {_cause(error)}."
            ) from error
        with self._lock:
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
            self._waiting, self._failures = _entry_points()
            self._entries += _read(builtin, "edfcore", installed=True)
        # One by one, since pluggy's own loader stops at the first failure and hides duplicates.
        while ready := next((w for w in self._waiting if not _half_imported(w[1])), None):
            self._waiting.remove(ready)
            self._depth += 1
            try:
                self._load(*ready)
            except KeyboardInterrupt:
                self._waiting.insert(0, ready)
                raise
            finally:
                self._depth -= 1
        if not self._depth:  # or a warning turned into an error would be blamed on a plugin
            fresh = [failure for failure in self.failures() if failure not in self._reported]
            self._reported.update(fresh)
            for failure in fresh:
                warnings.warn(failure, EdfWarning, stacklevel=2)

    def _load(self, origin: str, point: metadata.EntryPoint) -> None:
        try:
            new = _read(point.load(), origin, installed=True)
        except (Exception, SystemExit) as error:
            self._failures.append(
                f"The plugin {point.name!r} of {origin} was not loaded: {_cause(error)}. "
                "Repair or uninstall it."
            )
            return
        # Offering the same factory twice, or registering it as well, is no clash.
        same = [(e.kind, e.name, e.factory) for e in new]
        self._entries = [e for e in self._entries if (e.kind, e.name, e.factory) not in same] + new


def _entry_points() -> tuple[list[tuple[str, metadata.EntryPoint]], list[str]]:
    """The group's entry points with their origins, and the distributions that can't be read."""
    points, failures, seen = [], [], set()
    for dist in metadata.distributions():
        origin = "a distribution without a name"
        try:
            if "[edfcore]" not in (dist.read_text("entry_points.txt") or ""):
                continue
            origin = f"{dist.name} {dist.version}"
            name = dist.name.lower().replace("_", "-")
            if name not in seen:  # the first copy on the path is the one that gets imported
                seen.add(name)
                points += [(origin, point) for point in dist.entry_points.select(group="edfcore")]
        except UnicodeDecodeError:
            continue  # nothing says that it is ours
        except Exception as error:
            failures.append(
                f"The entry points of {origin} can't be read: {_cause(error)}. Reinstall it."
            )
    return sorted(points, key=lambda item: (item[0], item[1].name)), failures


def _half_imported(point: metadata.EntryPoint) -> bool:
    """Whether the plugin's own import brought us here, so that its hooks may not exist yet."""
    module = sys.modules.get(point.value.partition(":")[0].strip())
    return getattr(getattr(module, "__spec__", None), "_initializing", False)


def _cause(error: BaseException) -> str:
    text = " ".join(str(error).split()).rstrip(".")
    return text if isinstance(error, PluginError) else f"{type(error).__name__}: {text}"


def _read(plugin: Any, origin: str, installed: bool) -> list[Entry]:
    """The entries of one plugin. No factory is called, since that may be slow or need options."""
    entries = [Entry(*offer, origin, installed) for offer in hooks.factories(plugin)]
    for entry in entries:
        entry._parameters()  # fails now, and not in a listing, if there is no signature
        if inspect.isclass(entry.factory):
            wanted = ("name", *_METHODS[entry.kind])
            missing = [name for name in wanted if not _may_have(entry.factory, name)]
            if missing:
                raise PluginError(f"the {entry.kind} {entry.name!r} has no {listing(missing)}")
    return entries


def _may_have(cls: type, name: str) -> bool:
    """Whether instances can have the attribute: the class has it, or its code mentions it."""
    if hasattr(cls, name) or hasattr(cls, "__getattr__"):
        return True
    members = [member for base in cls.__mro__ for member in vars(base).values()]
    codes = [member.__code__ for member in members if inspect.isfunction(member)]
    declared = [key for base in cls.__mro__ for key in inspect.get_annotations(base)]
    return name in declared or any(name in code.co_names for code in codes)


def _protocol_fault(made: Any, kind: str) -> str:
    missing = [name for name in _METHODS[kind] if not callable(getattr(made, name, None))]
    if missing:
        return f"has no {listing(missing)} method"
    return "" if isinstance(getattr(made, "name", None), str) else "has no name attribute"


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


def catalogue() -> Catalogue:
    """What is installed or registered."""
    entries = sorted(_REGISTRY.entries(), key=lambda entry: entry.name)
    clashes = _clashes(entries)
    usable = [e for e in entries if e.built_in or (e.kind, e.name) not in clashes]
    hypotheses, calibrators = ({e.name: e for e in usable if e.kind == kind} for kind in _METHODS)
    return Catalogue(hypotheses, calibrators, _REGISTRY.failures())


def _get(kind: str, name: str, options: Mapping[str, Any]) -> Any:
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


def resolve(kind: str, given: Any) -> Any:
    """A hypothesis or a calibrator, from its name or as it is."""
    if isinstance(given, str):
        return _get(kind, given, {})
    if inspect.isclass(given):
        raise InputError(f"Pass a {kind} object, not its class: {given.__name__}().")
    fault = _protocol_fault(given, kind)
    if fault:
        raise InputError(
            f"The {kind} must be a name, or an object with a name and the methods "
            f"{listing(_METHODS[kind])}. This {type(given).__name__} {fault}."
        )
    return given


def get_hypothesis(name: str, /, **options: Any) -> HypothesisMap:
    """The hypothesis of that name, with its options set.

    >>> get_hypothesis("ellipticity", variant="published", center=0).variant
    'published'
    """
    return _get("hypothesis", name, options)


def get_calibrator(name: str, /, **options: Any) -> Calibrator:
    """The calibrator of that name, with its options set."""
    return _get("calibrator", name, options)


def list_hypotheses() -> list[str]:
    """The names of the hypotheses that are installed or registered."""
    return list(catalogue().hypotheses)


def register(plugin: Any) -> None:
    """Add a plugin for the life of this process.

    `plugin` is a module or an object with `hookimpl` hooks, or one such hook function. A name
    registered earlier in this way is replaced; the name of an installed plugin is refused.
    """
    _REGISTRY.add(plugin)
