"""The limit on a file's size, as it is read and as it inflates."""

import gzip
import io
import re
import zlib
from typing import IO

from edfcore.base.errors import InputError

DEFAULT_SIZE = "2GB"
#: What a value takes once it is read, however small it is in the file.
BYTES_A_VALUE = 8

_UNITS = {"TB": 10**12, "GB": 10**9, "MB": 10**6, "kB": 10**3}
_BLOCK = 2**20


def parse_size(text: str) -> int:
    """Read ``500MB`` or ``2.5 GB`` as a number of bytes."""
    match = re.fullmatch(r"\s*(\d{1,9}(?:\.\d+)?)\s*([kmgt])b?\s*", text, re.IGNORECASE)
    if match is None or not float(match[1]):
        raise InputError(f"--max-size takes a size such as 500MB or 8GB, not {text!r}.")
    return round(float(match[1]) * 1000 ** ("kmgt".index(match[2].lower()) + 1))


def check_size(size: int, limit: int, what: str, *, at_least: bool = False) -> None:
    """Refuse a size past the limit. `what` begins the sentence: "The file has"."""
    if size > limit:
        amount = "more than" if at_least else f"{_shown(size)}, which is more than"
        raise InputError(
            f"{what} {amount} the limit of {_shown(limit)}. Keep only the rows and columns to "
            "test, or raise the limit with --max-size if there is memory for several times as much."
        )


def read_within(stream: IO[bytes], limit: int) -> bytes:
    """Read to the end of a stream, whose length can't be known beforehand."""
    held = io.BytesIO()
    while block := stream.read(_BLOCK):
        check_size(held.tell() + len(block), limit, "The input has", at_least=True)
        held.write(block)
    return held.getvalue()


def unpacked(data: bytes, limit: int) -> bytes:
    """Undo gzip. Its own record of the size wraps around at 4 GB, so a first pass measures it."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            size = 0
            while block := stream.read(_BLOCK):
                size += len(block)
                check_size(size, limit, "The gzip file inflates to", at_least=True)
            stream.seek(0)
            return stream.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"The gzip file is damaged ({error}). Compress it again.") from None


def _shown(size: int) -> str:
    name = next((name for name, unit in _UNITS.items() if size >= unit), "kB")
    return f"{size / _UNITS[name]:,.4g} {name}"
