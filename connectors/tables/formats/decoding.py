"""From the bytes of a text file to UTF-8 with plain line ends."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from connectors.tables.formats.grid import at_row
from connectors.words import Ask, InputError, Message

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE_BYTES = 4096
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# What Windows in Romania writes beyond ASCII. Anything else suggests another code page.
_NOT_ROMANIAN = re.compile("[^\x00-\x7făâîşţĂÂÎŞŢ\xa0°±µ§©®·«»–—‘’“”„…€]")


def to_utf8(path: Path, data: bytes, encoding: str | None) -> bytes:
    data = _decoded(path, data, encoding)
    if _CONTROL.search(data, 0, _SAMPLE_BYTES):
        raise InputError(Message("tables.not_a_table"), path)
    if b"\0" in data:
        raise InputError(Message("tables.zero_bytes"), path)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")  # The end-of-file mark of DOS.


def _decoded(path: Path, data: bytes, encoding: str | None) -> bytes:
    # What the file shows wins over the option, which may be meant for another file.
    if evident := _evident_encoding(data):
        return _recoded(path, data, evident)
    with suppress(UnicodeDecodeError):
        if not data.isascii():
            data.decode()  # Only to see that it is UTF-8.
        return data
    if encoding:
        return _recoded(path, data, encoding)
    if _CONTROL.search(data, 0, _SAMPLE_BYTES):
        raise InputError(Message("tables.not_a_table"), path)
    # Often only the headings go beyond ASCII.
    end = next(end for end in (_SAMPLE_BYTES, len(data)) if data[end:].isascii())
    text = data[:end].decode("cp1250", errors="replace")
    if strange := _NOT_ROMANIAN.search(text):
        row = text.count("\n", 0, strange.start()) + 1
        raise InputError(Message("tables.unknown_text", remedy=Ask("encoding")), at_row(path, row))
    return text.encode() + data[end:]


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    even_zeros, odd_zeros = sample[::2].count(0), sample[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(sample) * 0.4 and not min(even_zeros, odd_zeros):
        return "utf-16-le" if odd_zeros else "utf-16-be"
    return None


def _recoded(path: Path, data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except LookupError:
        raise InputError(Message("tables.no_such_encoding"), Ask("encoding", encoding)) from None
    except UnicodeError:
        problem = Message("tables.invalid_text", encoding=encoding, remedy=Ask("encoding"))
        raise InputError(problem, path) from None
