"""Between Arrow and NumPy by way of buffers.

`pa.array`, `pa.scalar` and `to_numpy` import pandas where it is installed, which takes as long as
reading a million rows. Text arrays here are `large_string` with no nulls: an empty cell is "".
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import DTypeLike, NDArray

TEXT = pa.large_string()
Mask = NDArray[np.bool_]


def reader_of(data: bytes | memoryview) -> pa.BufferReader:
    """A reader of a copy that Arrow owns.

    Arrow's threads let go of their input after the read returns. With Python's bytes that takes
    the interpreter's lock, which aborts the process if it is already exiting.
    """
    buffer = pa.allocate_buffer(len(data))
    memoryview(buffer).cast("B")[:] = data
    return pa.BufferReader(buffer)


def text_array(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode(errors="replace") for text in texts]
    offsets = np.zeros(len(encoded) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, encoded), np.int64, len(encoded)), out=offsets[1:])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(TEXT, len(encoded), buffers)


def take(array: pa.Array, rows: NDArray[Any]) -> pa.Array:
    indices = pa.py_buffer(np.ascontiguousarray(rows, np.int64))
    return array.take(pa.Array.from_buffers(pa.int64(), len(rows), [None, indices]))


def repeated(text: str, count: int) -> pa.Array:
    return take(text_array([text]), np.zeros(count, np.int64))


def values_of(array: pa.Array, dtype: DTypeLike) -> NDArray[Any]:
    """A view of fixed-width values, with anything at all where the array is null."""
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def mask_of(booleans: pa.Array) -> Mask:
    return values_of(booleans.cast(pa.uint8()), np.bool_)


def matches(texts: pa.Array, pattern: str) -> Mask:
    return mask_of(pc.match_substring_regex(texts, pattern))


def _offsets(texts: pa.Array) -> NDArray[np.int64]:
    if not len(texts):
        return np.zeros(1, np.int64)
    return np.frombuffer(texts.buffers()[1], np.int64, len(texts) + 1, texts.offset * 8)


def filled(array: pa.Array) -> Mask:
    if array.type != TEXT:
        return mask_of(array.is_valid())
    return np.diff(_offsets(array)) > 0


def first_bytes(texts: pa.Array) -> NDArray[np.uint8]:
    """Each cell's first byte; 0 for an empty one."""
    first = np.zeros(len(texts), np.uint8)
    present = filled(texts)
    if present.any():
        first[present] = np.frombuffer(texts.buffers()[2], np.uint8)[_offsets(texts)[:-1][present]]
    return first


def as_text(array: pa.Array) -> pa.Array:
    if array.type == TEXT and not array.null_count:
        return array
    return pc.coalesce(array.cast(TEXT), repeated("", len(array)))


def distinct(array: pa.Array) -> tuple[pa.Array, NDArray[np.int32]]:
    """The different texts in order of first appearance, and each row's place among them."""
    encoded = as_text(array).dictionary_encode()
    return encoded.dictionary, values_of(encoded.indices, np.int32)


def try_cast(
    texts: pa.Array, kind: pa.DataType, dtype: DTypeLike, empty: float
) -> NDArray[Any] | None:
    """Every filled cell parsed by Arrow, or None if one cannot be."""
    present = filled(texts)
    whole = present.all()
    cells = texts if whole else take(texts, np.flatnonzero(present))
    try:
        # Arrow words an error for every bad cell, so find out early that the form is another.
        cells.slice(0, 64).cast(kind)
        parsed = values_of(cells.cast(kind), dtype)
    except pa.ArrowInvalid:
        return None
    if whole:
        return parsed
    values = np.full(len(texts), empty, dtype)
    values[present] = parsed
    return values


def first(mask: Mask) -> int:
    return int(mask.argmax())
