"""Options that choose a subclass, as ``variant`` does, so the default reads without branches."""

from collections.abc import Callable
from typing import Self, TypeVar, cast

from edfcore import Hypothesis, InputError

Variant = TypeVar("Variant", bound=type)

_FAMILIES: list[dict[str, type]] = []  # for each hypothesis, the class of each variant
_FORMS: list[
    tuple[type, str, Callable[[object], bool], type]
] = []  # and of another option's values


class WithVariants(Hypothesis):
    """A hypothesis whose constructor picks the class of its variant, as `pathlib.Path` does."""

    def __new__(cls, *, variant: object = None, **options: object) -> Self:
        for default, option, chooses, form in _FORMS:
            if issubclass(cls, default) and chooses(options.get(option)):
                if cls not in (default, form) or variant not in (None, "default"):
                    raise InputError(
                        f"The option {option} is for the default test alone. Leave variant out."
                    )
                return cast(Self, object.__new__(form))
        for family in _FAMILIES:
            chosen = family.get(str(variant), cls)
            if cls in family.values() and not issubclass(chosen, cls):
                # Python initialises only instances of the class that was called.
                return cast(Callable[..., Self], chosen)(variant=variant, **options)
            if cls in family.values():
                return cast(Self, object.__new__(chosen))
            if issubclass(cls, family["default"]) and not issubclass(cls, chosen):
                raise InputError(f"The subclass {cls.__name__} has no variant {variant!r}.")
        return object.__new__(cls)


def variant_of(default: type, *names: str) -> Callable[[Variant], Variant]:
    """Make the decorated class the one for these variants of the `default` class."""

    def register(cls: Variant) -> Variant:
        _FAMILIES.append({"default": default} | dict.fromkeys(names, cls))
        return cls

    return register


def form_of(
    default: type, option: str, chooses: Callable[[object], bool]
) -> Callable[[Variant], Variant]:
    """Make the decorated class the one for those values of an option that it `chooses`."""

    def register(cls: Variant) -> Variant:
        _FORMS.append((default, option, chooses, cls))
        return cls

    return register
