"""Checks on the files that a command will write, made before the long work."""

import os
from pathlib import Path

from edfcore.base.errors import InputError


def check_targets(source: Path | None, targets: dict[str, Path | None]) -> None:
    """Refuse a target, given by its flag, that can't be written or would destroy another file."""
    taken = {} if source is None else {"the input file": source}
    for flag, path in targets.items():
        if path is None:
            continue
        if os.path.isdir(path):
            raise InputError(f"{flag} names the folder {str(path)!r}. Add a file name.")
        folder = str(path.parent)
        if not os.path.isdir(folder):
            raise InputError(f"The folder {folder!r} for {flag} does not exist. Create it first.")
        if not os.access(folder, os.W_OK):
            raise InputError(f"The folder {folder!r} for {flag} is read-only. Choose another.")
        for owner, other in taken.items():
            if _is_same(path, other):
                raise InputError(f"{flag} would overwrite {owner}. Choose another name.")
        taken[f"the file of {flag}"] = path


def _is_same(path: Path, other: Path) -> bool:
    try:
        return path.samefile(other)
    except OSError:
        return os.path.realpath(path) == os.path.realpath(other)
