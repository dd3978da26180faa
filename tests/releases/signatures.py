"""The parameters of public functions, and the members of public classes."""

import inspect

import attrs

import edfcore

# edfcore makes these itself, so only their members are promised, and not their constructors.
MADE_BY_US = ("NullModel", "NullTable")
TABLE_MEMBERS = "calibrate hypothesis method n n_resamples n_simulated options orders p save seed"


def parameters(function):
    """Each parameter's name, kind and default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def describe(name, thing, calls, names):
    """Enter a function's or a class's parameters in `calls`, and a class's members in `names`."""
    if inspect.isfunction(thing):
        calls[name] = parameters(thing)
    if not inspect.isclass(thing):
        return
    if issubclass(thing, Exception):
        names[f"bases of {name}"] = [base.__name__ for base in thing.__mro__]
        return
    fields = [field.name for field in attrs.fields(thing)] if attrs.has(thing) else []
    members = sorted({key for key in [*dir(thing), *fields] if not key.startswith("_")})
    if thing is edfcore.NullTable:
        members = [member for member in members if member in TABLE_MEMBERS.split()]
    names[f"members of {name}"] = members
    if fields and thing.__name__ not in MADE_BY_US:
        calls[name] = parameters(thing)
    for member in members:
        method = getattr(thing, member, None)
        if inspect.isfunction(method) or inspect.ismethod(method):  # and not those of str, say
            calls[f"{name}.{member}"] = parameters(method)
