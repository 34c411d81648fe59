"""Schedule rows from a file."""

from pathlib import Path

from connectors.fixed_point import to_micro
from connectors.market_time import INTERVAL_MS
from connectors.schedules import Schedule
from connectors.tables import INTERVAL_COLUMNS, Column, ReadOptions, read_table
from connectors.tables.options import DEFAULT_OPTIONS

_POWERS = ("nf_mw", "dispatch_mw", "rrsc_mw", "rrss_mw")


def read_schedule(path: Path, options: ReadOptions = DEFAULT_OPTIONS) -> Schedule:
    table = read_table(path, (Column("unit"), *INTERVAL_COLUMNS, *map(Column, _POWERS)), options)
    units, unit = table.text("unit", required=True)
    start_ms = table.interval_starts(unit)
    powers = (to_micro(table.numbers(name, required=True)) for name in _POWERS)
    return Schedule(units, unit, start_ms, start_ms + INTERVAL_MS, *powers)
