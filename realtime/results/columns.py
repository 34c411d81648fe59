"""The columns of an interval file, in order. Later releases may add to the end, and no more."""

import pyarrow as pa

from connectors.model.arrow_columns import UTC_MS

_MILLIONTHS, _PERCENT = pa.decimal128(18, 6), pa.decimal128(6, 3)

TYPES = {
    "unit": pa.string(),
    "start": UTC_MS,
    "day": pa.date32(),
    "interval": pa.int64(),
    "ersc_mwh": _MILLIONTHS,
    "ersr_mwh": _MILLIONTHS,
    "regulation_pct": _PERCENT,
    "coverage_pct": _PERCENT,
    "nfa_mw": _MILLIONTHS,
    "brs_mw": _MILLIONTHS,
    "pp_mw": _MILLIONTHS,
    "samples": pa.int64(),
    "source": pa.string(),
    "method": pa.string(),
    "flags": pa.string(),
}
COLUMNS = tuple(TYPES)
HEADER = (",".join(COLUMNS) + "\n").encode()
# Of the columns that hold a figure.
DECIMALS = {n: kind.scale for n, kind in TYPES.items() if pa.types.is_decimal(kind)} | {
    "samples": 0
}

# One unit's cells as text, by column.
Row = dict[str, str]

_NOTHING_KNOWN = b",no_schedule no_data incomplete\n"


def is_worth_a_file(content: bytes) -> bool:
    """Not if no unit has a schedule or a value, as where a state last changed before we began."""
    if content.endswith(_NOTHING_KNOWN):
        return content.count(_NOTHING_KNOWN) < content.count(b"\n") - 1
    return content != HEADER
