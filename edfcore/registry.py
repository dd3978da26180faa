"""Finding hypotheses and calibrators by name."""

import inspect
import threading
import warnings
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from importlib import metadata
from types import SimpleNamespace
from typing import Any

import attrs
import pluggy

from edfcore import hooks
from edfcore.calibration import builtin
from edfcore.errors import EdfError, EdfWarning, InputError, PluginError, choices, listing
from edfcore.protocols import Calibrator, HypothesisMap

_HOOKS = {"hypothesis": "edfcore_hypotheses", "calibrator": "edfcore_calibrators"}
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
        return (self.factory.__doc__ or "").strip().partition("\n")[0]

    @property
    def options(self) -> dict[str, str]:
        """Each option's default, or ``"required"``."""
        return {
            parameter.name: "required" if parameter.default is parameter.empty
            else repr(parameter.default)
            for parameter in self._parameters()
            if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        }  # fmt: skip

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
                f"use get_{self.kind}({self.name!r}, {missing[0]}=...)."
            )
        try:
            made = self.factory(**options)
        except EdfError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The {self.kind} {self.name!r} refused the options {dict(options)}: {error}"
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
        self._discovered = False

    def entries(self) -> list[Entry]:
        with self._lock:
            if not self._discovered:
                self._discovered = True
                self._discover()
            return list(self._entries)

    def failures(self) -> list[str]:
        return self._failures + list(_clashes(self.entries()).values())

    def add(self, plugin: Any) -> None:
        origin = getattr(plugin, "__module__", None) or getattr(plugin, "__name__", "your program")
        try:
            new = _read(plugin, origin, installed=False)
        except Exception as error:
            raise PluginError(f"The plugin from {origin} can't be registered: {error}") from error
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
        self._entries += _read(builtin, "edfcore", installed=True)
        # One by one, since pluggy's own loader stops at the first failure and hides duplicates.
        for point in sorted(metadata.entry_points(group="edfcore"), key=lambda e: e.value):
            origin = f"{point.dist.name} {point.dist.version}" if point.dist else point.value
            try:
                new = _read(point.load(), origin, installed=True)
            except (Exception, SystemExit) as error:
                self._failures.append(
                    f"The plugin {point.name!r} of {origin} was not loaded: "
                    f"{type(error).__name__}: {str(error).rstrip('.')}. Repair or uninstall it."
                )
            else:
                self._entries += [entry for entry in new if entry not in self._entries]
        for failure in self.failures():
            warnings.warn(failure, EdfWarning, stacklevel=2)


def _read(plugin: Any, origin: str, installed: bool) -> list[Entry]:
    """The entries of one plugin: all of them, or an error."""
    if inspect.isfunction(plugin):
        plugin = SimpleNamespace(**{plugin.__name__: plugin})
    elif inspect.isclass(plugin) and any(name.startswith("edfcore_") for name in dir(plugin)):
        plugin = plugin()
    manager = pluggy.PluginManager("edfcore")
    manager.add_hookspecs(hooks)
    manager.register(plugin, name=origin)
    expected = f"the hooks are {listing(_HOOKS.values())}, marked with @edfcore.hookimpl"
    try:
        manager.check_pending()
    except pluggy.PluginValidationError:
        unknown = [c.name for c in manager.get_hookcallers(plugin) or () if not c.has_spec()]
        raise PluginError(f"it has the unknown hook {listing(unknown)}; {expected}") from None
    if not manager.get_hookcallers(plugin):
        raise PluginError(f"it implements no hook; {expected}")
    entries = []
    for kind, hook in _HOOKS.items():
        for factories in getattr(manager.hook, hook)():
            if not isinstance(factories, Mapping):
                raise PluginError(f"{hook} must return a dict from names to factories")
            entries += [Entry(kind, *item, origin, installed) for item in factories.items()]
    if not entries:
        raise PluginError("its hooks return nothing; return a dict from names to factories")
    for entry in entries:
        _validate(entry)
    return entries


def _validate(entry: Entry) -> None:
    if not isinstance(entry.name, str) or not callable(entry.factory):
        raise PluginError(f"{entry.name!r} must be a string that maps to a class or a function")
    if "required" not in entry.options.values() and not inspect.isclass(entry.factory):
        entry.build({})
    elif inspect.isclass(entry.factory):
        missing = [name for name in _METHODS[entry.kind] if not hasattr(entry.factory, name)]
        if missing:
            raise PluginError(f"the {entry.kind} {entry.name!r} has no {listing(missing)} method")
        if not hasattr(entry.factory, "name") and "required" not in entry.options.values():
            entry.build({})


def _protocol_fault(made: Any, kind: str) -> str:
    missing = [name for name in _METHODS[kind] if not callable(getattr(made, name, None))]
    if missing:
        return f"has no {listing(missing)} method"
    return "" if isinstance(getattr(made, "name", None), str) else "has no name attribute"


def _clashes(entries: list[Entry]) -> dict[tuple[str, str], str]:
    origins: dict[tuple[str, str], list[str]] = {}
    for entry in entries:
        origins.setdefault((entry.kind, entry.name), []).append(entry.origin)
    return {
        (kind, name): f"The {kind} {name!r} is provided by {listing(sorted(found))}, so the name "
        "is ambiguous. Uninstall one, or import the class you mean and pass an object."
        for (kind, name), found in origins.items()
        if len(found) > 1
    }


_REGISTRY = _Registry()


def catalogue() -> Catalogue:
    """What is installed or registered."""
    entries = sorted(_REGISTRY.entries(), key=lambda entry: entry.name)
    clashes = _clashes(entries)
    usable = [entry for entry in entries if (entry.kind, entry.name) not in clashes]
    hypotheses, calibrators = ({e.name: e for e in usable if e.kind == kind} for kind in _HOOKS)
    return Catalogue(hypotheses, calibrators, _REGISTRY.failures())


def _get(kind: str, name: str, options: Mapping[str, Any]) -> Any:
    entries = [entry for entry in _REGISTRY.entries() if entry.kind == kind]
    matches = [entry for entry in entries if entry.name == name]
    if len(matches) > 1:
        raise PluginError(_clashes(matches)[kind, name])
    if not matches:
        names = sorted({entry.name for entry in entries})
        close = "".join(f" Did you mean {m!r}?" for m in get_close_matches(str(name), names, n=1))
        raise InputError(
            f"Unknown {kind} {name!r}.{close} The {_PLURAL[kind]} are {choices(names)}."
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
