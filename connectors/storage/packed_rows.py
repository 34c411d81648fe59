"""Signal rows as the bytes of a journal batch.

    row count (u32) | that many RECORDs | a line per row: its unit, then a tab and its origin if any

Little-endian. Batches join without being parsed one by one, which matters when each has one row.
"""

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from connectors.arrow_columns import to_numpy, utf8_strings
from connectors.names import merge_names
from connectors.signals import Signals

RECORD = np.dtype(
    [("time_ms", "<i8"), ("value", "<i8"), ("kind", "u1"), ("state", "u1"), ("quality", "u1")]
)
_FIELDS = tuple(RECORD.names or ())
_COUNT = struct.Struct("<I")


def label(unit: str, origin: str) -> str:
    return f"{unit}\t{origin}" if origin else unit


def pack(records: NDArray[Any], label_lines: Sequence[str]) -> bytes:
    text = "\n".join(label_lines).encode()
    return b"".join([_COUNT.pack(len(records)), records.view(np.uint8).data, text])


def pack_signals(rows: Signals) -> bytes:
    records = np.empty(len(rows), RECORD)
    for name in _FIELDS:
        records[name] = getattr(rows, name)
    codes = zip(rows.unit.tolist(), rows.origin.tolist(), strict=True)
    return pack(records, [label(rows.units[unit], rows.origins[origin]) for unit, origin in codes])


def row_count(batch: bytes) -> int:
    return int(_COUNT.unpack_from(batch)[0])


def unpack(batches: Sequence[bytes]) -> Signals:
    """The rows of all the batches, in order, with sorted names."""
    record_parts, label_parts = [], []
    for batch in batches:
        if count := row_count(batch):
            end, view = _COUNT.size + count * RECORD.itemsize, np.frombuffer(batch, np.uint8)
            record_parts.append(view[_COUNT.size : end])
            label_parts.append(view[end:].data)
    if not record_parts:
        return Signals.empty()
    records = np.concatenate(record_parts).view(RECORD)
    lines = b"\n".join(label_parts)
    labels = pc.split_pattern(utf8_strings([lines]), "\n").values.dictionary_encode()
    names, codes = labels.dictionary.to_pylist(), to_numpy(labels.indices, np.int32)
    origins, origin = [""], np.zeros(len(codes), np.uint16)
    if b"\t" in lines:
        names, _, sources = zip(*(line.partition("\t") for line in names), strict=True)
        origins, (origin,) = merge_names([(sources, codes)])
    units, (unit,) = merge_names([(names, codes)])
    columns = {name: np.ascontiguousarray(records[name]) for name in _FIELDS}
    return Signals(units, unit, origins=origins, origin=origin.astype(np.uint16), **columns)
