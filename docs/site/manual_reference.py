"""The reference: pages in docs/reference/, written at each build from the ``__all__`` lists."""

import inspect
import re
import shutil
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

import xarray as xr
from sphinx.application import Sphinx

import edfcore
from edfcore.contract.members import PARTS
from edfcore.study import samplers
from edfcore.testing import running

_FIRST = ("edf_test", "diagnose", "get_hypothesis", "list_hypotheses")
_PART_TITLES = ("The question", "The input", "Other rows", "Shortcuts")


def _heading(title: str, rule: str = "=") -> str:
    return f"{title}\n{rule * len(title)}\n"


def _path(cls: type) -> str:
    return f"{cls.__module__}.{cls.__name__}"


def _entry(name: str, value: object) -> str:
    if inspect.isclass(value) and value.__module__.startswith("edfcore"):
        return f".. autoclass:: {name}\n   :members:\n"
    if inspect.isroutine(value):
        return f".. autofunction:: {name}\n"
    return f".. py:data:: {name}\n"


def _place(name: str, value: object) -> tuple[int, bool, str]:
    """The main calls, then the other functions, then the classes, which mostly serve plugins."""
    rank = _FIRST.index(name) if name in _FIRST else len(_FIRST)
    return rank, not inspect.isroutine(value), name


def _module_pages(module: ModuleType) -> Iterator[tuple[str, str]]:
    """A page for the module, and one for each module that it exports."""
    exported = {name: getattr(module, name) for name in module.__all__}
    inner = {name: value for name, value in exported.items() if inspect.ismodule(value)}
    names = sorted(exported.keys() - inner, key=lambda name: _place(name, exported[name]))
    parts = [_heading(module.__name__), f".. automodule:: {module.__name__}\n"]
    yield module.__name__, "\n".join(parts + [_entry(name, exported[name]) for name in names])
    for value in inner.values():
        yield from _module_pages(value)


def _accessors() -> str:
    parts = [_heading("The .edf accessors")]
    for title, accessor in (("result.edf", xr.Dataset.edf), ("pillow(...).edf", xr.DataArray.edf)):
        parts += [_heading(title, "-"), _entry(_path(accessor) + "()", accessor)]
    return "\n".join(parts)


def _hypotheses() -> str:
    parts = [
        _heading("Built-in hypotheses"),
        "Make one with ``edfcore.get_hypothesis(name, **options)``. Its options are the arguments "
        "of its class, and :doc:`../hypotheses` explains them.\n",
    ]
    for name in edfcore.list_hypotheses():
        built = type(edfcore.get_hypothesis(name))
        if built.__module__.startswith("edfcore_plugins."):
            parts += [_heading(name, "-"), f".. autoclass:: {_path(built)}\n"]
    return "\n".join(parts)


def _checks() -> str:
    parts = [_heading("The kit's checks")]
    for title, checks in (
        ("Of a hypothesis", running.HYPOTHESIS_CHECKS),
        ("Of a calibrator", running.CALIBRATOR_CHECKS),
    ):
        parts.append(_heading(title, "-"))
        for name, check in checks.items():
            text = inspect.getdoc(getattr(check, "func", check)) or ""
            parts.append(f"``{name}``\n{textwrap.indent(text, '   ')}\n")
    return "\n".join(parts)


def plugin_pages() -> dict[str, str]:
    """A page for each part of a hypothesis's optional members, and one for the kit."""
    found = {
        part.__name__.lower(): f"{_heading(title)}\n{_entry(_path(part), part)}"
        for title, part in zip(_PART_TITLES, PARTS, strict=True)
    }
    return found | {"checks": _checks()}


def pages() -> dict[str, str]:
    """Each page's name and source, in the order of the navigation."""
    top, *inner = _module_pages(edfcore)
    own = [("accessors", _accessors()), ("hypotheses", _hypotheses())]
    return dict([top, *own, *inner, *_module_pages(samplers)])


def _write(app: Sphinx) -> None:
    folder = Path(app.srcdir) / "docs" / "reference"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name, source in (pages() | plugin_pages()).items():
        (folder / f"{name}.rst").write_text(source, encoding="utf-8")


def _adapt(
    app: Sphinx, kind: str, name: str, value: object, options: object, lines: list[str]
) -> None:
    """Adjust a docstring before Napoleon reads it."""
    lines[:] = [re.sub(r"``(docs/\w+)\.md``", r":doc:`/\1`", line) for line in lines]
    if kind in ("attribute", "property") and any(lines):
        lines[0] = f": {lines[0]}"  # or the words before its first colon would be read as a type


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _write)
    app.connect("autodoc-process-docstring", _adapt, priority=400)
