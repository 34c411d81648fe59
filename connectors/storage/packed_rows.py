"""Signal rows as the bytes of a journal batch.

    row count (u32) | that many RECORDs | a line per row: its unit, then a tab and its origin if any

Little-endian. Batches join without being parsed one by one, which matters when each has one row.
Lines end with LF, or with CR where a roster ends: a gateway repeats its list of units every cycle,
and each distinct list is then parsed once.

A large batch is compressed, which spares the disk and shortens its commit:

    row count + 2**31 (u32) | length of the batch above (u32) | that batch as one LZ4 block
"""

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from connectors.model.arrow_columns import to_numpy, utf8_strings
from connectors.model.names import merge_names
from connectors.model.signals import Signals

RECORD = np.dtype(
    [("time_ms", "<i8"), ("value", "<i8"), ("kind", "u1"), ("state", "u1"), ("quality", "u1")]
)
_FIELDS = tuple(RECORD.names or ())
_COUNT = struct.Struct("<I")
_COMPRESSED_HEADER = struct.Struct("<II")
_COMPRESSED = 2**31
_COMPRESS_FROM_BYTES = 20_000
_SHORTEST_ROSTER = 16
# Below this, joining the parts first is quicker than taking each field from each.
_SHORT_PART_BYTES = 20_000


def label(unit: str, origin: str) -> str:
    return f"{unit}\t{origin}" if origin else unit


def pack(records: NDArray[Any], label_lines: Sequence[str]) -> bytes:
    """An item of `label_lines` is one label, or a roster of them."""
    mostly_rosters = len(records) >= _SHORTEST_ROSTER * len(label_lines)
    text = ("\r" if mostly_rosters else "\n").join(label_lines).encode()
    batch = b"".join([_COUNT.pack(len(records)), records.view(np.uint8).data, text])
    if len(batch) < _COMPRESS_FROM_BYTES:
        return batch
    header = _COMPRESSED_HEADER.pack(len(records) + _COMPRESSED, len(batch))
    return b"".join([header, pa.compress(batch, "lz4_raw")])


def pack_signals(rows: Signals) -> bytes:
    records = np.empty(len(rows), RECORD)
    for name in _FIELDS:
        records[name] = getattr(rows, name)
    codes = zip(rows.unit.tolist(), rows.origin.tolist(), strict=True)
    return pack(records, [label(rows.units[unit], rows.origins[origin]) for unit, origin in codes])


def _uncompressed(batch: bytes) -> bytes:
    if _COUNT.unpack_from(batch)[0] < _COMPRESSED:
        return batch
    _, length = _COMPRESSED_HEADER.unpack_from(batch)
    block = memoryview(batch)[_COMPRESSED_HEADER.size :]
    plain: bytes = pa.decompress(block, length, "lz4_raw", asbytes=True)
    return plain


def unpack(batches: Sequence[bytes]) -> Signals:
    """The rows of all the batches, in order, with sorted names."""
    record_parts: list[NDArray[np.uint8]] = []
    rosters: list[bytes] = []
    for batch in map(_uncompressed, batches):
        if count := _COUNT.unpack_from(batch)[0]:
            end = _COUNT.size + count * RECORD.itemsize
            record_parts.append(np.frombuffer(batch, np.uint8, end - _COUNT.size, _COUNT.size))
            rosters += batch[end:].split(b"\r")
    if not record_parts:
        return Signals.empty()
    if sum(map(len, record_parts)) < len(record_parts) * _SHORT_PART_BYTES:
        record_parts = [np.concatenate(record_parts)]
    columns: dict[str, Any] = {
        name: np.concatenate([part.view(RECORD)[name] for part in record_parts]) for name in _FIELDS
    }
    return _labelled(columns, rosters)


def _labelled(columns: dict[str, Any], rosters: Sequence[bytes]) -> Signals:
    """With the fields of `Signals` that the labels give."""
    distinct = list(dict.fromkeys(rosters))
    lines = pc.split_pattern(utf8_strings(distinct), "\n")
    labels = lines.values.dictionary_encode()
    names, codes = labels.dictionary.to_pylist(), to_numpy(labels.indices, np.int32)
    origins, origin = [""], np.zeros(len(codes), np.uint16)
    if any(b"\t" in roster for roster in distinct):
        names, _, sources = zip(*(line.partition("\t") for line in names), strict=True)
        origins, (origin,) = merge_names([(sources, codes)])
    units, (unit,) = merge_names([(names, codes)])
    if len(distinct) < len(rosters):
        bounds = to_numpy(lines.offsets, np.int32).tolist()
        place = dict(zip(distinct, map(slice, bounds, bounds[1:]), strict=True))
        places = [place[roster] for roster in rosters]
        unit, origin = (np.concatenate([codes[at] for at in places]) for codes in (unit, origin))
    origin = origin.astype(np.uint16, copy=False)
    return Signals(units, unit, origins=origins, origin=origin, **columns)
