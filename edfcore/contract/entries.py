"""What one plugin offers: named factories, and the checks that they keep the protocol."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping

import attrs

from edfcore.base.errors import EdfError, InputError, PluginError, choices, listing
from edfcore.base.notes import note_of
from edfcore.base.wording import Text
from edfcore.contract import hooks

METHODS = {"hypothesis": ("transform", "simulate"), "calibrator": ("calibrate",)}


@attrs.frozen
class Entry:
    """One named factory, and the distribution or module it came from."""

    kind: str
    name: str
    factory: Callable[..., object]
    origin: str
    installed: bool = True
    # Read at once, so that a factory with no signature fails when it is found, not in a listing.
    _parameters: tuple[inspect.Parameter, ...] = attrs.field(init=False, eq=False, repr=False)

    @_parameters.default
    def _read_signature(self) -> tuple[inspect.Parameter, ...]:
        return tuple(inspect.signature(self.factory).parameters.values())

    @property
    def summary(self) -> str:
        """The first line of the factory's docstring."""
        documented = getattr(self.factory, "func", self.factory)  # looks inside a partial
        return (documented.__doc__ or "").strip().partition("\n")[0]

    @property
    def options(self) -> dict[str, str]:
        """Each option's default, or ``"required"``."""
        return {
            p.name: "required" if p.default is p.empty else repr(p.default)
            for p in self._parameters
            if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        }

    @property
    def listed_options(self) -> dict[str, str]:
        """The same, less the private fields that attrs turns into arguments."""
        fields = getattr(self.factory, "__attrs_attrs__", ())
        private = {field.name[1:] for field in fields if field.name.startswith("_")}
        return {k: v for k, v in self.options.items() if k not in private or v == "required"}

    @property
    def built_in(self) -> bool:
        """Whether it ships with edfcore."""
        return self.installed and self.origin.partition(" ")[0] == "edfcore"

    def build(self, options: Mapping[str, object]) -> object:
        """Call the factory, after checking the options' names."""
        known, offered = self.options, self.listed_options
        unknown = [key for key in options if key not in known]
        if unknown and not any(p.kind == p.VAR_KEYWORD for p in self._parameters):
            remedy = f"Choose from {choices(offered)}." if offered else "It takes no options."
            raise InputError(
                f"The {self.kind} {self.name!r} has no option {unknown[0]!r}. {remedy}"
            )
        missing = [
            key for key, value in known.items() if value == "required" and key not in options
        ]
        if missing:
            how = Text(
                f"use get_{self.kind}({self.name!r}, {missing[0]}=...)",
                f"pass --option {missing[0]}=...",
            )
            needed = listing(map(repr, missing))
            raise InputError(
                f"The {self.kind} {self.name!r} needs the option {needed}: " + how + "."
            )
        try:
            made = self.factory(**options)
        except EdfError:
            raise
        except Exception as error:
            if options and isinstance(error, TypeError | ValueError):
                raise InputError(
                    f"The {self.kind} {self.name!r} refused the options {dict(options)}: "
                    + note_of(error)
                ) from error
            raise PluginError(
                f"The {self.kind} {self.name!r} from {self.origin} could not be made: "
                f"{cause(error)}. Repair or uninstall it."
            ) from error
        fault = protocol_fault(made, self.kind)
        if fault:
            raise PluginError(f"The {self.kind} {self.name!r} from {self.origin} {fault}.")
        return made


def entries_of(plugin: object, origin: str, installed: bool) -> list[Entry]:
    """The entries of one plugin. No factory is called, since that may be slow or need options."""
    entries = [Entry(*offer, origin, installed) for offer in hooks.factories(plugin)]
    for entry in entries:
        if inspect.isclass(entry.factory):
            wanted = ("name", *METHODS[entry.kind])
            missing = [name for name in wanted if not _may_have(entry.factory, name)]
            if missing:
                raise PluginError(f"the {entry.kind} {entry.name!r} has no {listing(missing)}")
    return entries


def _may_have(cls: type, name: str) -> bool:
    """Whether instances can have the attribute. If only one would tell, `Entry.build` checks it."""
    if hasattr(cls, name):
        return name not in getattr(cls, "__abstractmethods__", ())
    # attrs and dataclasses write an __init__ that sets the fields alone, unless it has a sequel.
    generated = attrs.has(cls) or dataclasses.is_dataclass(cls)
    if not generated:
        initialiser = inspect.getattr_static(cls, "__init__")
        return hasattr(cls, "__getattr__") or inspect.isfunction(initialiser)
    sequels = ("__getattr__", "__attrs_post_init__", "__post_init__")
    fields = attrs.fields(cls) if attrs.has(cls) else dataclasses.fields(cls)
    return any(field.name == name for field in fields) or any(hasattr(cls, s) for s in sequels)


def protocol_fault(made: object, kind: str) -> str:
    """What keeps an object from being a hypothesis or a calibrator, or else nothing."""
    missing = [name for name in METHODS[kind] if not callable(getattr(made, name, None))]
    if missing:
        return f"has no {listing(missing)} method"
    return "" if isinstance(getattr(made, "name", None), str) else "has no name attribute"


def cause(error: BaseException) -> str:
    """An error as a clause on one line."""
    text = " ".join(str(error).split()).rstrip(".")
    return text if isinstance(error, PluginError) else f"{type(error).__name__}: {text}"
