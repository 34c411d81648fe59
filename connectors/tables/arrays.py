"""Columns of cells, built on `arrow_columns`, which says why not on `pa.array`.

Text arrays here are `large_string` with no nulls: an empty cell is "".
"""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import DTypeLike, NDArray

from connectors.model.arrow_columns import is_present, strings, take, to_numpy

TEXT = pa.large_string()
Mask = NDArray[np.bool_]
_SAMPLE_CELLS = 499


def repeated(text: str, count: int) -> pa.Array:
    return take(strings([text], TEXT), np.zeros(count, np.int64))


def matches(texts: pa.Array, pattern: str) -> Mask:
    return to_numpy(pc.match_substring_regex(texts, pattern), np.bool_)


def _offsets(texts: pa.Array) -> NDArray[np.int64]:
    if not len(texts):
        return np.zeros(1, np.int64)
    return np.frombuffer(texts.buffers()[1], np.int64, len(texts) + 1, texts.offset * 8)


def filled(array: pa.Array) -> Mask:
    return np.diff(_offsets(array)) > 0 if array.type == TEXT else is_present(array)


def first_bytes(texts: pa.Array) -> NDArray[np.uint8]:
    return _bytes_at(texts, _offsets(texts)[:-1])


def last_bytes(texts: pa.Array) -> NDArray[np.uint8]:
    return _bytes_at(texts, _offsets(texts)[1:] - 1)


def _bytes_at(texts: pa.Array, offsets: NDArray[np.int64]) -> NDArray[np.uint8]:
    """One of each cell; 0 for an empty one."""
    found, present = np.zeros(len(texts), np.uint8), filled(texts)
    if present.any():
        found[present] = np.frombuffer(texts.buffers()[2], np.uint8)[offsets[present]]
    return found


def last_bytes_of(texts: pa.Array, count: int) -> list[NDArray[np.uint8]] | None:
    """A column for each of the last `count` bytes. None if any cell is not longer than that."""
    offsets, data = _offsets(texts), np.frombuffer(texts.buffers()[2], np.uint8)
    lengths = np.diff(offsets)
    if (shortest := lengths.min()) <= count:
        return None
    if shortest == lengths.max():
        return list(data[offsets[0] : offsets[-1]].reshape(len(texts), -1)[:, -count:].T.copy())
    return [data[offsets[1:] - back] for back in range(count, 0, -1)]


def joined(left: pa.Array, right: pa.Array) -> pa.Array:
    """Cell by cell, with a space between."""
    cells = pc.binary_join_element_wise(as_text(left), as_text(right), repeated(" ", len(left)))
    return pc.utf8_trim_whitespace(cells)


def only(array: pa.Array, rows: Mask) -> pa.Array:
    """As text, with the other cells emptied."""
    padded = pa.concat_arrays([as_text(array), repeated("", 1)])
    return take(padded, np.where(rows, np.arange(len(array)), len(array)))


def sample(array: pa.Array) -> list[str]:
    """The different texts among some filled cells from all over the column."""
    present = np.flatnonzero(filled(array))
    some = present[:: len(present) // _SAMPLE_CELLS + 1]
    return list(distinct(take(array, some))[0].to_pylist())


def as_text(array: pa.Array) -> pa.Array:
    if array.type == TEXT and not array.null_count:
        return array
    return pc.coalesce(array.cast(TEXT), repeated("", len(array)))


def distinct(array: pa.Array) -> tuple[pa.Array, NDArray[np.int32]]:
    """The different texts in order of first appearance, and each row's place among them."""
    encoded = as_text(array).dictionary_encode()
    return encoded.dictionary, to_numpy(encoded.indices, np.int32)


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
        parsed = to_numpy(cells.cast(kind), dtype)
    except pa.ArrowInvalid:
        return None
    if whole:
        return parsed
    values = np.full(len(texts), empty, dtype)
    values[present] = parsed
    return values


def first(mask: Mask) -> int:
    return int(mask.argmax())
