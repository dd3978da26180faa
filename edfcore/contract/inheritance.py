"""Whether a subclass has replaced the methods that an inherited promise was made about."""

from collections.abc import Collection

MAP_AND_NULL = ("transform", "maps", "simulate")


def outdated(plugin: object, promise: str, about: Collection[str] = MAP_AND_NULL) -> bool:
    """Whether one of the methods `about` was overridden below the class that made the `promise`.

    A member with the attribute ``follows_subclasses`` works out for itself whether it still holds.
    """
    if getattr(getattr(plugin, promise, None), "follows_subclasses", False):
        return False
    for owner in (plugin, *type(plugin).__mro__):
        members = getattr(owner, "__dict__", {})
        if promise in members or any(name in members for name in about):
            return promise not in members
    return False


def inherits(plugin: object, base: type, *members: str) -> bool:
    """Whether the plugin has all these members just as `base` defines them."""
    return all(getattr(type(plugin), name) is getattr(base, name) for name in members)
