"""A plugin's options as the JSON that results and null tables record."""

import dataclasses
import inspect
import json
from collections.abc import Mapping

import attrs
import numpy as np


def public_fields(plugin: object) -> dict[str, object]:
    """The fields of an attrs class, a dataclass or a plain object, but for the private ones."""
    cls = type(plugin)
    if attrs.has(cls):
        names = [field.name for field in attrs.fields(cls)]
    elif dataclasses.is_dataclass(plugin):
        names = [field.name for field in dataclasses.fields(plugin)]
    else:
        names = list(getattr(plugin, "__dict__", {}))
    return {name: getattr(plugin, name) for name in names if not name.startswith("_")}


def options_text(plugin: object) -> str:
    """Its `options` mapping, or else its public fields."""
    found = getattr(plugin, "options", None)
    if not isinstance(found, Mapping):
        found = public_fields(plugin)
    public = {key: value for key, value in found.items() if not key.startswith("_")}
    return json.dumps(_plain(public), sort_keys=True)


def constructor_defaults(plugin: object) -> dict[str, object]:
    """The default of each argument of the plugin's class. A required one has `inspect`'s mark."""
    try:
        parameters = inspect.signature(type(plugin)).parameters
    except (TypeError, ValueError):
        return {}
    return {name: parameter.default for name, parameter in parameters.items()}


def has_options(plugin: object, recorded: str) -> bool:
    """Whether it has the recorded options. Any that came with a later version is at its default."""
    now = json.loads(options_text(plugin))
    defaults = {key: value for key, value in constructor_defaults(plugin).items() if key in now}
    return json.dumps(_plain(defaults | json.loads(recorded)), sort_keys=True) == json.dumps(now)


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if value is None or isinstance(value, str | int | float) else repr(value)
