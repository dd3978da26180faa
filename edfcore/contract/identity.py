"""Telling whether two hypotheses are the same, so that one's work can serve the other.

Pickle writes a function or a class as its name, which a notebook soon gives to another. Nor will
a function's address do: a Dask worker unpickles a script's functions anew for each task. So the
user's functions count by their code and by the values that they read.
"""

import dis
import hashlib
import marshal
import pickle
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property, lru_cache
from math import inf
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import attrs
import numpy as np

from edfcore.contract.options import options_text
from edfcore.contract.reference import Reference

_BUILT_IN = "edfcore_plugins"
_MOST_BYTES = 2**18  # of a value that code reads. A larger one counts by its address.
# What holds a function, and the attributes that it holds it in.
_WRAPPERS: dict[type, tuple[str, ...]] = {
    MethodType: ("__func__", "__self__"),
    staticmethod: ("__func__",),
    classmethod: ("__func__",),
    property: ("fget",),
    cached_property: ("func",),
}


@attrs.frozen
class _Key:
    digest: bytes
    # The digest has their addresses, which must not pass to other objects while the key lives.
    pinned: list[object] = attrs.field(eq=False, repr=False)


def identity(plugin: object) -> Hashable | None:
    """A key to the plugin's class and to everything it holds now, or None if none is safe."""
    description = _Description()
    description.add_members(type(plugin))
    if description.add_pickle(plugin, most=inf):
        return description.key()
    # It holds a lock, say. The object itself is a key, with as much of its state as can be seen.
    try:
        hash(plugin)
    except TypeError:
        return None
    state: Any = object.__getstate__(plugin)  # its dictionary, or that and its slots
    for fields in state if isinstance(state, tuple) else [state]:
        description.add_each(fields or {})
    return description.key(), plugin, options_text(plugin)


def is_built_in(plugin: object) -> bool:
    """Whether it is one of the hypotheses that come with edfcore, and no user's subclass."""
    return type(plugin).__module__.partition(".")[0] == _BUILT_IN


class _Description:
    """A digest of some values, and of all the code that they lead to."""

    def __init__(self) -> None:
        self._digest = hashlib.sha256()
        self._pinned: list[object] = []
        self._code: list[object] = []
        self._places: dict[int, int] = {}

    def key(self) -> _Key:
        for item in self._code:  # which grows as one function leads to another
            self._add_code(item)
        self._digest.update(marshal.dumps(list(map(id, self._pinned)), 2))
        return _Key(self._digest.digest(), self._pinned)

    def add_pickle(self, value: object, most: float = _MOST_BYTES) -> bool:
        """Add a value by its content, if it pickles within `most` bytes."""
        file = _HashedFile(most)
        try:
            _Pickler(file, self._place).dump(value)
        except Exception:  # an object's own way to pickle may raise anything
            return False
        self._digest.update(file.digest.digest())
        return True

    def add_each(self, values: Mapping[Any, object]) -> None:
        """Add named values, each by its content or else by its address."""
        self._digest.update(ascii(list(values)).encode())
        for value in list(values.values()):
            if not self.add_pickle(value):
                self._digest.update(b"pinned")
                self._pinned.append(value)

    def add_members(self, cls: type) -> None:
        """Add what a class and its bases define."""
        for base in cls.__mro__[:-1]:
            # Python and its libraries keep their own records under the other special names.
            members = {
                name: member
                for name, member in vars(base).copy().items()
                if name[:2] != "__" or name == "__call__"
            }
            self._pinned.append(base)
            if _is_library(base.__module__):
                self._pinned += members.values()
            else:
                self.add_each(members)

    def _place(self, item: object) -> int:
        if id(item) not in self._places:
            self._places[id(item)] = len(self._code)
            self._code.append(item)
        return self._places[id(item)]

    def _add_code(self, item: object) -> None:
        if isinstance(item, FunctionType):
            self._add_function(item)
        elif isinstance(item, type) and not _is_library(item.__module__):
            self.add_members(item)
        elif isinstance(item, ModuleType):
            self._pinned += [item, item.__spec__]  # reloading it makes a new one
        else:
            self._pinned.append(item)
            if not isinstance(item, type) and hasattr(item, "__wrapped__"):
                self.add_pickle(item.__wrapped__)

    def _add_function(self, function: FunctionType) -> None:
        library = _is_library(function.__globals__.get("__name__"))
        if library and "<locals>" not in function.__code__.co_qualname:
            self._pinned.append(function)
            return
        code, global_names, names = _read(function.__code__)
        self._digest.update(code)
        values = dict(_own_values(function))
        if not library:
            scope = function.__globals__
            values |= {("global", name): scope[name] for name in global_names if name in scope}
        for where, value in list(values.items()):
            if isinstance(value, ModuleType) and not _is_library(value.__name__):
                values |= {(*where, n): vars(value)[n] for n in names if n in vars(value)}
        self.add_each(values)


class _HashedFile:
    """Hashes what is written to it, and raises once that is more than `room` bytes."""

    def __init__(self, room: float) -> None:
        self.digest = hashlib.sha256()
        self._room = room

    def write(self, data: Any) -> None:
        view = pickle.PickleBuffer(data).raw()
        self._room -= view.nbytes
        if self._room < 0:
            raise OverflowError
        self.digest.update(view)


class _Pickler(pickle.Pickler):
    """Writes a number from `place` for each piece of code, where pickle would write its name."""

    def __init__(self, file: _HashedFile, place: Callable[[object], int]) -> None:
        super().__init__(file, protocol=5)  # which copies no array
        self._place = place

    def reducer_override(self, item: Any) -> Any:
        if item is int or item is tuple:  # the two stand-ins below
            return NotImplemented
        if isinstance(item, Reference):
            return tuple, ([item.token],)
        if type(item) in _WRAPPERS:
            parts = [getattr(item, name) for name in _WRAPPERS[type(item)]]
            return tuple, ([type(item), *parts],)
        return (int, (self._place(item),)) if _is_code(item) else NotImplemented


def _is_code(item: object) -> bool:
    if isinstance(item, FunctionType | type | ModuleType | np.ufunc):
        return True
    return callable(item) and isinstance(item.__reduce_ex__(5), str)  # as a memoised function


def _own_values(function: FunctionType) -> Iterator[tuple[tuple[str, ...], object]]:
    """A function's defaults, attributes and enclosed variables, each with where it is."""
    for i, value in enumerate(function.__defaults__ or ()):
        yield ("default", str(i)), value
    for name, value in (function.__kwdefaults__ or {}).items():
        yield ("default", name), value
    for name, value in vars(function).items():
        yield ("attribute", name), value
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            yield ("cell", name), cell.cell_contents


@lru_cache(maxsize=1024)
def _read(code: CodeType) -> tuple[bytes, list[str], list[str]]:
    """The code's digest, the globals that it and its inner functions load, and all their names."""
    steps = dis.get_instructions(code)
    global_names = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    names = list(code.co_names)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            global_names += _read(inner)[1]
            names += _read(inner)[2]
    # Later versions of marshal's format depend on reference counts.
    return hashlib.sha256(marshal.dumps(code, 2)).digest(), global_names, names


@lru_cache(maxsize=1024)
def _is_library(module: str | None) -> bool:
    """Whether the module is installed, so that its code is not edited while a program runs."""
    if module == "__main__":  # on a worker, that is Dask's file and the user's code
        return False
    path = str(getattr(sys.modules.get(module or ""), "__file__", ""))
    if "site-packages" in path or "dist-packages" in path:
        return True
    package = (module or "").partition(".")[0]
    return package in ("edfcore", _BUILT_IN) or package in sys.stdlib_module_names
