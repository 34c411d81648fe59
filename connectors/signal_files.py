"""Signal rows from a file."""

from pathlib import Path

import numpy as np

from connectors.fixed_point import to_micro
from connectors.signals import N_PCT, QUALITY_NAMES, SETPOINT, Signals
from connectors.tables import Column, ReadOptions, read_table
from connectors.tables.options import DEFAULT_OPTIONS

_OPTIONAL = ("n_pct", "setpoint_mw", "in_regulation", "quality")
_COLUMNS = (Column("unit"), Column("time"), *(Column(n, required=False) for n in _OPTIONAL))


def read_signals(path: Path, options: ReadOptions = DEFAULT_OPTIONS) -> Signals:
    table = read_table(path, _COLUMNS, options)
    units, unit = table.text("unit", required=True)
    n_pct, setpoint = table.numbers("n_pct"), table.numbers("setpoint_mw")
    words, word = table.text("quality")
    return Signals(
        units=units,
        unit=unit,
        time_ms=table.times("time", series=unit),
        kind=(~np.isnan(n_pct) * N_PCT + ~np.isnan(setpoint) * SETPOINT).astype(np.uint8),
        value=to_micro(np.nan_to_num(n_pct) + np.nan_to_num(setpoint)),
        state=(table.flags("in_regulation") + 1).astype(np.uint8),
        quality=np.array([QUALITY_NAMES.index(w or "good") for w in words], np.uint8)[word],
        origins=[""],
        origin=np.zeros(len(table), np.uint16),
    )
