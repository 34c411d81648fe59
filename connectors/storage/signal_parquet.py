"""Writing signal rows as Parquet. A row group holds whole intervals, sorted by unit and time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from connectors.model.arrow_columns import MILLIONTHS, UTC_MS, coded, to_arrow
from connectors.model.market_time import INTERVAL_MS, floor_interval
from connectors.model.signals import (
    IN_REGULATION,
    N_PCT,
    NO_STATE,
    QUALITY_NAMES,
    SETPOINT,
    Signals,
)

# Large enough to decode at full speed, small enough that repairing one interval reads little else.
ROW_GROUP_ROWS = 1_000_000

_NAMES = pa.dictionary(pa.int32(), pa.string())
SCHEMA = pa.schema(
    [
        pa.field("unit", _NAMES, nullable=False),
        pa.field("time", UTC_MS, nullable=False),
        pa.field("n_pct", MILLIONTHS),
        pa.field("setpoint_mw", MILLIONTHS),
        pa.field("in_regulation", pa.bool_()),
        pa.field("quality", _NAMES, nullable=False),
        pa.field("source", _NAMES, nullable=False),
        pa.field("origin", _NAMES, nullable=False),
    ]
)
WRITER_OPTIONS: dict[str, Any] = {
    "schema": SCHEMA,
    "use_dictionary": ["unit", "quality", "source", "origin"],
    "column_encoding": dict.fromkeys(("time", "n_pct", "setpoint_mw"), "DELTA_BINARY_PACKED")
    | {"in_regulation": "RLE"},
    # Bit-packed deltas gain 2 % from zstd's entropy stage, which doubles their decoding time.
    "compression_level": {"n_pct": -1, "setpoint_mw": -1},
    "max_rows_per_page": ROW_GROUP_ROWS,
}
VALUE_COLUMNS = {"n_pct": N_PCT, "setpoint_mw": SETPOINT}


def to_table(rows: Signals, source: str) -> pa.Table:
    columns = [
        coded(rows.units, rows.unit),
        to_arrow(rows.time_ms, UTC_MS),
        *(to_arrow(rows.value, MILLIONTHS, rows.kind == kind) for kind in VALUE_COLUMNS.values()),
        to_arrow(rows.state == IN_REGULATION, pa.bool_(), rows.state != NO_STATE),
        coded(QUALITY_NAMES, rows.quality),
        coded([source], np.zeros(len(rows), np.int32)),
        coded(rows.origins, rows.origin),
    ]
    return pa.Table.from_arrays(columns, schema=SCHEMA)


def row_groups(rows: Signals, source: str) -> Iterator[tuple[pa.Table, int, int]]:
    """One day's rows, with sorted names and in order of storage, as `DayFiles.write` takes them."""
    if not len(rows):
        return
    for chosen in _by_whole_intervals(rows):
        group = chosen.in_order()
        if len(codes := group.groups()[0]) < len(rows.units):
            group = group.of_units([rows.units[code] for code in codes.tolist()])
        yield to_table(group, source), int(group.time_ms.min()), int(group.time_ms.max())


def _by_whole_intervals(rows: Signals) -> Iterator[Signals]:
    """A row group's worth at a time, or one interval if that is more."""
    first_ms = floor_interval(int(rows.time_ms.min()))
    if len(rows) <= ROW_GROUP_ROWS or rows.time_ms.max() < first_ms + INTERVAL_MS:
        yield rows
        return
    interval = (rows.time_ms - first_ms) // INTERVAL_MS
    group_of_interval, group, size = [], 0, 0
    for count in np.bincount(interval).tolist():
        if size and count and size + count > ROW_GROUP_ROWS:
            group, size = group + 1, 0
        size += count
        group_of_interval.append(group)
    group_of_row = np.array(group_of_interval, np.uint8)[interval]
    for number in range(group + 1):
        yield rows.take(np.flatnonzero(group_of_row == number))
