"""Writing a Dataset so that the file is always whole, and reading back only whole files."""

import hashlib
import os
import secrets
import shutil
from collections.abc import Callable, Mapping
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, TypeVar

import numpy as np
import xarray as xr

from edfcore._version import __version__
from edfcore.base.errors import InputError

T = TypeVar("T")

FORMAT_VERSION = 2
# HDF5 ignores what follows its own data. A checksum there covers every byte, and is verified
# before the HDF5 library, which can hang or crash on a damaged file, reads any of them.
_SEAL = b"\nedfcore sha256 "
_SEAL_SIZE = len(_SEAL) + 64
_HDF5 = b"\x89HDF\r\n\x1a\n"
_RESTORE = "Restore it from a copy, or compute and save it again."


def read(path: str | os.PathLike[str], makers: Mapping[str, Callable[[xr.Dataset], T]]) -> T:
    """What `write` saved, as made by the one of `makers` that is for the file's content."""
    from edfcore.archive import netcdf

    source = _path(path)
    name = repr(str(source))
    try:
        with source.open("rb") as file:
            _verify(file, name)
            try:
                dataset, content = netcdf.read(file)
                return makers[content](dataset)
            except (KeyError, TypeError, ValueError) as error:
                raise InputError(f"{name} is damaged: {error!r}. {_RESTORE}") from error
            except ImportError as error:
                raise InputError(
                    f"The labels in {name} need a package that is missing ({error}). Install it."
                ) from error
    except FileNotFoundError:
        raise InputError(f"There is no file {name}. Check the path.") from None
    except OSError as error:
        raise InputError(
            f"Can't read {name}: {error.strerror or error}. Pass the path of a readable file."
        ) from error


def _path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's name or a Path; got a {type(path).__name__}.")
    return Path(os.path.expanduser(path))


def write(dataset: xr.Dataset, content: str, path: str | os.PathLike[str]) -> None:
    """Save a Dataset, marked with the kind of its `content`. A lazy one is computed first."""
    from edfcore.archive import netcdf

    check_writable(path)
    image = BytesIO()
    netcdf.write(
        dataset.compute(), image, {"edfcore_content": content, "format_version": FORMAT_VERSION}
    )
    data = image.getbuffer()
    write_whole(path, data, _SEAL + hashlib.sha256(data).hexdigest().encode())


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that can't be written. A caller may ask before the work of filling it."""
    given = _path(path)
    name, target = repr(str(given)), Path(os.path.realpath(given))
    if not os.path.isdir(target.parent):
        raise InputError(f"Can't write {name}: its folder does not exist. Create it first.")
    if os.path.exists(target) and not (target.is_file() and os.access(target, os.W_OK)):
        what = "read-only" if target.is_file() else "not a regular file"
        raise InputError(f"Can't write {name}: it is {what}. Choose another name.")


def write_whole(path: str | os.PathLike[str], *parts: bytes | memoryview) -> None:
    """Write the parts as one file, or else change nothing."""
    check_writable(path)
    given = _path(path)
    try:
        _replace(Path(os.path.realpath(given)), parts)  # a link stays a link
    except OSError as error:
        raise InputError(
            f"Can't write {str(given)!r}: {error.strerror or error}. Nothing was changed; save "
            "elsewhere."
        ) from error


def _replace(target: Path, parts: tuple[bytes | memoryview, ...]) -> None:
    """Write beside the target, then rename, so that it is always either old or new, and whole."""
    temporary = target.with_name(f".edfcore-{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("xb") as file:
            if target.exists():
                shutil.copymode(target, temporary)
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def _verify(file: BinaryIO, name: str) -> None:
    """Refuse all but a whole file of ours, in a format that this version reads."""
    import h5py

    foreign = (
        f"{name} is not a result or a null table saved by edfcore. Pass a file from .edf.save, "
        "NullTable.save or --output; read other files with xarray or pandas."
    )
    sealed = _sealed(file, name)
    file.seek(0)
    start = file.read(len(_HDF5))
    if not _HDF5.startswith(start):
        raise InputError(foreign)
    try:
        with h5py.File(file, "r") as opened:
            ours = "edfcore_content" in opened.attrs or "edfcore_version" in opened.attrs
            version = np.ravel(opened.attrs.get("format_version", []))
    except (OSError, KeyError, RuntimeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is damaged: it is cut short or unreadable. {_RESTORE}") from error
    if not ours or version.size != 1 or version.dtype.kind not in "iu":
        raise InputError(foreign)
    if version[0] > FORMAT_VERSION:
        raise InputError(
            f"{name} has format {version[0]}, which is newer than the format {FORMAT_VERSION} "
            f"that edfcore {__version__} reads. Upgrade with: pip install --upgrade edfcore"
        )
    if not sealed:
        raise InputError(
            f"{name} has no checksum: it is damaged, or another program wrote or changed it. "
            f"{_RESTORE} To read it unchecked, use xarray.open_dataset."
        )


def _sealed(file: BinaryIO, name: str) -> bool:
    """Whether the file ends in a checksum. One that does not match is an error."""
    size = file.seek(0, os.SEEK_END) - _SEAL_SIZE
    file.seek(max(size, 0))
    seal = file.read()
    if size < 0 or not seal.startswith(_SEAL):
        return False
    digest = hashlib.sha256()
    file.seek(0)
    for start in range(0, size, 2**20):
        digest.update(file.read(min(2**20, size - start)))
    if seal != _SEAL + digest.hexdigest().encode():
        raise InputError(f"{name} is damaged: it does not match its checksum. {_RESTORE}")
    return True
