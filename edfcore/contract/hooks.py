"""The hooks that plugins implement, and calling them."""

import inspect
import sys
from collections.abc import Callable, Mapping
from types import SimpleNamespace

import pluggy

from edfcore.base.errors import PluginError, listing
from edfcore.contract.protocols import AnyHypothesis

hookspec = pluggy.HookspecMarker("edfcore")
hookimpl = pluggy.HookimplMarker("edfcore")

HOOKS = {"hypothesis": "edfcore_hypotheses", "calibrator": "edfcore_calibrators"}


@hookspec
def edfcore_hypotheses() -> Mapping[str, Callable[..., AnyHypothesis]]:  # type: ignore[empty-body]
    """Map each hypothesis's name to a factory that takes its options as keywords."""


@hookspec
def edfcore_calibrators() -> Mapping[str, Callable[..., object]]:  # type: ignore[empty-body]
    """Map each calibrator's name to a factory that takes its options as keywords."""


def factories(plugin: object) -> list[tuple[str, str, Callable[..., object]]]:
    """The kind, name and factory of everything one plugin offers: all of them, or an error."""
    relay = _manager(plugin).hook
    found: list[tuple[str, str, Callable[..., object]]] = []
    for kind, hook in HOOKS.items():
        caller = getattr(relay, hook)
        implementations = [i for i in caller.get_hookimpls() if not (i.wrapper or i.hookwrapper)]
        offers = caller()  # one plugin may have several, through pluggy's specname
        if len(offers) < len(implementations) or not all(isinstance(o, Mapping) for o in offers):
            raise PluginError(f"{hook} must return a dict from names to factories")
        for name, factory in (item for offered in offers for item in offered.items()):
            if not isinstance(name, str) or not callable(factory):
                raise PluginError(
                    f"{hook} must map each name to a class or a function, but maps {name!r} to "
                    f"a {type(factory).__name__} object"
                )
            if any((kind, name) == other[:2] and factory is not other[2] for other in found):
                raise PluginError(f"it offers two different factories for the {kind} {name!r}")
            if (kind, name, factory) not in found:
                found.append((kind, name, factory))
    return found


def _manager(plugin: object) -> pluggy.PluginManager:
    """A manager for this plugin alone, so that its faults can't touch another."""
    if inspect.isfunction(plugin):
        plugin = SimpleNamespace(**{plugin.__name__: plugin})
    elif inspect.isclass(plugin) and any(name.startswith("edfcore_") for name in dir(plugin)):
        plugin = plugin()
    manager = pluggy.PluginManager("edfcore")
    manager.add_hookspecs(sys.modules[__name__])
    manager.register(plugin, name="plugin")
    marked = [caller.name for caller in manager.get_hookcallers(plugin) or ()]
    expected = f"the hooks are {listing(HOOKS.values())}, marked with @edfcore.hookimpl"
    try:
        manager.check_pending()
    except pluggy.PluginValidationError:
        unknown = [name for name in marked if name not in HOOKS.values()]
        raise PluginError(f"it has the unknown hook {listing(unknown)}; {expected}") from None
    unmarked = [name for name in HOOKS.values() if hasattr(plugin, name) and name not in marked]
    if unmarked:
        raise PluginError(f"{listing(unmarked)} must be marked with @edfcore.hookimpl")
    if not marked:
        raise PluginError(f"it implements no hook; {expected}")
    return manager
