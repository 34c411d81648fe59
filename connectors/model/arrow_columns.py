"""NumPy to Arrow and back through raw buffers.

`pa.array` and `to_numpy` import pandas when it is installed, which takes longer than most commands.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

UTC_MS = pa.timestamp("ms", "UTC")
MILLIONTHS = pa.decimal64(18, 6)
_STRING = pa.string()


def _bitmap(bits: NDArray[np.bool_]) -> pa.Buffer:
    return pa.py_buffer(np.packbits(bits, bitorder="little"))


def _bits(bitmap: pa.Buffer, array: pa.Array) -> NDArray[np.bool_]:
    count = array.offset + len(array)
    unpacked = np.unpackbits(np.frombuffer(bitmap, np.uint8), count=count, bitorder="little")
    return unpacked[array.offset :].view(np.bool_)


def to_arrow(
    values: NDArray[Any], arrow_type: pa.DataType, present: NDArray[np.bool_] | None = None
) -> pa.Array:
    """The values' own bytes read as `arrow_type`; null where not `present`."""
    data = _bitmap(values) if values.dtype == bool else pa.py_buffer(np.ascontiguousarray(values))
    validity = None if present is None else _bitmap(present)
    return pa.Array.from_buffers(arrow_type, len(values), [validity, data])


def strings(texts: Sequence[str], text_type: pa.DataType = _STRING) -> pa.Array:
    return utf8_strings([text.encode(errors="replace") for text in texts], text_type)


def utf8_strings(encoded: Sequence[bytes], text_type: pa.DataType = _STRING) -> pa.Array:
    width = np.int32 if text_type == _STRING else np.int64
    offsets = np.fromiter(accumulate(map(len, encoded), initial=0), width, len(encoded) + 1)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(text_type, len(encoded), buffers)


def coded(names: Sequence[str], codes: NDArray[Any]) -> pa.Array:
    indices = to_arrow(codes.astype(np.int32, copy=False), pa.int32())
    return pa.DictionaryArray.from_arrays(indices, strings(names))


def take(array: pa.Array, rows: NDArray[Any]) -> pa.Array:
    return array.take(to_arrow(rows.astype(np.int64, copy=False), pa.int64()))


def reader_of(data: bytes | memoryview) -> pa.BufferReader:
    """A reader of a copy that Arrow owns.

    Arrow's threads let go of their input after the read returns. With Python's bytes that takes
    the interpreter's lock, which aborts the process if it is already exiting.
    """
    buffer = pa.allocate_buffer(len(data))
    memoryview(buffer).cast("B")[:] = data
    return pa.BufferReader(buffer)


def to_numpy(array: pa.Array, dtype: DTypeLike) -> NDArray[Any]:
    """The array's own bytes. Null slots hold anything: mask them with `is_present`."""
    if not len(array):
        return np.empty(0, dtype)
    if array.type == pa.bool_():
        return _bits(array.buffers()[1], array)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def is_present(array: pa.Array) -> NDArray[np.bool_]:
    if array.null_count:
        return _bits(array.buffers()[0], array)
    return np.ones(len(array), np.bool_)


def single_chunk(column: pa.ChunkedArray) -> pa.Array:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
