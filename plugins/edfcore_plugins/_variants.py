"""The option ``variant``. Each variant is a subclass, so the default reads without branches."""

from collections.abc import Callable
from typing import Self, TypeVar, cast

from edfcore import Hypothesis, InputError

Variant = TypeVar("Variant", bound=type)

_CLASSES: dict[tuple[type, object], type] = {}


class WithVariants(Hypothesis):
    """A hypothesis whose constructor picks the class of its variant, as `pathlib.Path` does."""

    def __new__(cls, *, variant: object = None, **options: object) -> Self:
        chosen = _CLASSES.get((cls, variant), cls) if isinstance(variant, str) else cls
        others = {name for (base, name) in _CLASSES if issubclass(cls, base)}
        if isinstance(variant, str) and variant in others and (cls, variant) not in _CLASSES:
            raise InputError(f"The subclass {cls.__name__} has no variant {variant!r}.")
        return cast(Self, object.__new__(chosen))


def variant_of(default: type, *names: str) -> Callable[[Variant], Variant]:
    """Make the decorated class the one for these variants of the `default` class."""

    def register(cls: Variant) -> Variant:
        for name in names:
            _CLASSES[default, name] = _CLASSES[cls, name] = cls
        return cls

    return register
