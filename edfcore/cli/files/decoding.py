"""Bytes to text with plain line ends."""

import codecs
import re

from edfcore.base.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949"]
_SAMPLE = 1 << 16


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """Decode a text file. A guessed code page is reported in `notes`."""
    encoding = encoding or _declared(data)
    text = _decode_as(data, encoding) if encoding else _decode_unmarked(data, notes)
    sample = text[:_SAMPLE]
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", sample)) > len(sample) / 50:
        raise InputError(
            "The file is not text, xlsx, Parquet, netCDF or npy. Save it in one of those formats."
        )
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\0", "")
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _declared(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Digits and separators in UTF-16 leave a zero in every other byte.
    even, odd = data[0:_SAMPLE:2], data[1:_SAMPLE:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(
            f"There is no encoding {encoding!r}. Pass one such as --encoding utf-8 or cp1252."
        ) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"Line {line} is not {encoding} text. Name the file's encoding with --encoding."
        ) from None


def _decode_unmarked(data: bytes, notes: list[str]) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.decode("utf-8", "surrogateescape")
    invalid = re.compile("[\udc80-\udcff]")
    if len(re.findall("[\x80-\udc7f\udd00-\uffff]", text)) > 2 * len(invalid.findall(text)):
        notes.append("The file is UTF-8 with a few stray bytes, which were read as cp1252.")
        return invalid.sub(lambda m: bytes([ord(m[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    encoding = _code_page(data)
    notes.append(
        f"The file is not UTF-8, and was read as {encoding}. If names look wrong, pass --encoding."
    )
    return data.decode(encoding, "replace")


def _code_page(data: bytes) -> str:
    # A few accents among numbers are too little for a detector, and nearly always Western.
    # Other scripts show as runs of high bytes.
    words = re.findall(rb"[^\s,;]*[\x80-\xff][^\s,;]*", data[:_SAMPLE])
    if not any(re.search(rb"[\x80-\xff]{3}", word) for word in words):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(dict.fromkeys(words)), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
