"""Several files as the groups of one table."""

from collections.abc import Sequence

import attrs
import pandas as pd

from edfcore.base.errors import InputError, listing
from edfcore.cli.console import note
from edfcore.cli.files.selection import Selection

FILE = "file"  # the column of the groups' labels


def joined(files: Sequence[str], parts: Sequence[Selection]) -> Selection:
    """The columns that all the files have, matched by name, and the file of each row."""
    if len(set(files)) < len(files):
        raise InputError("One file is named twice. Name the files to compare once each.")
    common = [name for name in parts[0].columns if all(name in part.columns for part in parts)]
    for file, part in zip(files, parts, strict=True):
        if not common:
            raise InputError(
                f"The files have no column to test in common: {file} has "
                f"{listing(map(repr, part.columns))}. Give the columns the same names in each."
            )
        if FILE in part.frame:
            raise InputError(
                f"{file} has a column {FILE!r}, which is to label the files. Rename it."
            )
        if own := [repr(name) for name in part.columns if name not in common]:
            note(f"{file}: Left out {listing(own, most=20)}: not tested in every file.")
    for name in common:
        _require_one_kind(name, files, parts)
    kept = [name for name in parts[0].frame if name in common or name not in parts[0].columns]
    frames = [
        part.frame[kept].assign(**{FILE: file}).rename(index=f"{file}:{{}}".format)
        for file, part in zip(files, parts, strict=True)
    ]
    return attrs.evolve(parts[0], frame=pd.concat(frames), columns=common)


def _require_one_kind(name: str, files: Sequence[str], parts: Sequence[Selection]) -> None:
    kinds = [(part.frame[name].dtype.kind, part.frame.attrs["units"][name]) for part in parts]
    for file, (kind, unit) in zip(files, kinds, strict=True):
        if kind != kinds[0][0] or (unit and kinds[0][1] and unit != kinds[0][1]):
            raise InputError(
                f"Column {name!r} has another kind of values, or another unit, in {file} than in "
                f"{files[0]}. Convert one, or leave the column out with --columns."
            )
