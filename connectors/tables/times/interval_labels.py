"""A cell that gives an interval: its start, or a label with both ends."""

import re
from dataclasses import replace

import numpy as np

from connectors.model.arrow_columns import strings
from connectors.model.market_time import INTERVAL_MS
from connectors.tables.arrays import TEXT, distinct, first
from connectors.tables.layout.fields import CellError
from connectors.tables.times.stamps import Stamps, parse_stamps
from connectors.tables.times.time_columns import TimeColumns

# 3. 5. 2026 0:00 - 3. 5. 2026 0:15. Without spaces only a bare clock time begins a label, since
# 10:00:00-05:00 is a time with its offset.
_LABEL = re.compile(
    r"(.*\d:\d\d.*?)(?:\s+(?:-|to)\s+|\s*(?:[–—→]|-+>)\s*|(?<=Z)/)(.*\d:\d\d.*)"
    r"|((?:[^:T]*\s)?\d\d?:\d\d)\s*-\s*(\d\d?:\d\d)"
    r"|(\d\d?:\d\d:\d\d)-(\d\d?:\d\d:\d\d)"
)
_ZONE_AT_END = re.compile(r"\s*\(?[A-Z]{3,4}\)?$")
# Adding 15 minutes row after row, Excel reaches 10:59:59.999. Some files end a row at 10:14:59.
_DRIFT_MS = 1000


def labels(columns: TimeColumns, name: str) -> tuple[Stamps, Stamps | None]:
    """The starts, and the ends if any cell is a label with both."""
    cells = columns.fields.get(name, required=True).values
    if cells.type != TEXT:
        return snapped(columns.stamps(name)), None
    texts, codes = distinct(cells)
    pairs = []
    for text in texts.to_pylist():
        label = _LABEL.fullmatch(text) if len(text) < 100 else None
        pairs.append([part for part in label.groups() if part] if label else [text, ""])
        if label and (zone := _ZONE_AT_END.search(text)) and pairs[-1][0][-1].isdigit():
            pairs[-1][0] += zone[0]
    try:
        # Read as one column, so that both sides share what shows the order of day and month.
        stamps = snapped(
            parse_stamps(strings([t for pair in pairs for t in pair], TEXT), columns.options)
        )
    except CellError as error:
        raise columns.fields.error(first(codes == error.index // 2), name, error.cause) from None
    return stamps.take(codes * 2), stamps.take(codes * 2 + 1) if stamps.timed[1::2].any() else None


def snapped(stamps: Stamps) -> Stamps:
    nearest = (stamps.ms + INTERVAL_MS // 2) // INTERVAL_MS * INTERVAL_MS
    return replace(stamps, ms=np.where(abs(nearest - stamps.ms) <= _DRIFT_MS, nearest, stamps.ms))
