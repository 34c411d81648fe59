"""Signal rows from a table, or from the folder of a Parquet archive."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from connectors.model.errors import InputError
from connectors.model.fixed_point import to_micro
from connectors.model.limits import MAX_N_PCT, MAX_POWER_MW
from connectors.model.market_time import Calendar
from connectors.model.signals import (
    BAD,
    BAD_STATE,
    GOOD,
    HELD,
    N_PCT,
    NO_STATE,
    NO_VALUE,
    SETPOINT,
    Signals,
)
from connectors.storage.day_files import DayFile
from connectors.storage.folder import IDENTITY_FILE, DataFolder
from connectors.storage.receipts import receipts
from connectors.storage.voids import Voids
from connectors.tables.arrays import Mask
from connectors.tables.options import DEFAULT_OPTIONS, Column, ReadOptions
from connectors.tables.reader import read_table
from connectors.tables.table import Table
from connectors.tables.vocabulary import word_key

_CONTENT = ("n_pct", "setpoint_mw", "in_regulation")
_OPTIONAL = (*_CONTENT, "quality", "origin", "source")
_COLUMNS = (Column("unit"), Column("time"), *(Column(name, required=False) for name in _OPTIONAL))
_QUALITIES = {
    **dict.fromkeys(("good", "ok", "bun", "buna", "valid"), GOOD),
    **dict.fromkeys(("bad", "rau", "rea", "invalid"), BAD),
    "held": HELD,
    "badstate": BAD_STATE,
}
_UNKNOWN_QUALITY = 255
_SOURCES = frozenset({"ems", "plant"})
_MIXED = "mixes rows from the sources ems and plant, which are never settled together"


def read_signals(path: Path, options: ReadOptions = DEFAULT_OPTIONS) -> Signals:
    """The rows in file order; those of an archive folder in the order of its files' names."""
    parts, sources = [], set()
    for file in _archive_files(path) if path.is_dir() else [path]:
        table = read_table(file, _COLUMNS, options)
        sources |= {text.lower() for text in table.text("source")[0]}
        if sources >= _SOURCES:
            raise InputError(f"{path}: it {_MIXED}. Give the rows of one source")
        parts.append(_less_voids(_signals(table), file))
    return parts[0] if len(parts) == 1 else Signals.concat(parts)


def _less_voids(rows: Signals, path: Path) -> Signals:
    """A file in a data folder's archive has rows that the folder's voids keep from counting."""
    if file := DayFile.at(path):
        for place in (path.absolute(), path.resolve()):
            if (root := place.parent.parent.parent).joinpath(IDENTITY_FILE).exists():
                return Voids(receipts(DataFolder(root, Calendar.named()))).over(file).applied(rows)
    return rows


def _archive_files(folder: Path) -> list[Path]:
    files = sorted(folder.glob("day=*/*.parquet")) or sorted(folder.glob("*.parquet"))
    files = [file for file in files if not file.match("import-*-plant-*") and file.name[0] != "."]
    if not files:
        raise InputError(f"{folder}: a folder must be an archive, with day=*/*.parquet files in it")
    return files


def _signals(table: Table) -> Signals:
    if not any(map(table.has, _CONTENT)):
        advice = "Name one with --column n_pct=HEADING"
        raise table.lacking("column n_pct, setpoint_mw or in_regulation", advice)
    units, unit = table.names("unit")
    time_ms = table.times("time", series=unit)
    quality = _quality(table)
    kind, value = _values(table, quality == BAD)
    state = (table.flags("in_regulation", excused=quality == BAD) + 1).astype(np.uint8)
    has_content = (kind != NO_VALUE) | (state != NO_STATE)
    table.refuse((quality >= HELD) & has_content, "quality", "a {cell} row has no value or state")
    origins, origin = table.text("origin")
    if len(origins) > np.iinfo(np.uint16).max:
        raise table.error(None, "origin", "too many different origins")
    signals = Signals(
        units, unit, time_ms, kind, value, state, quality, origins or [""], origin.astype(np.uint16)
    )
    carries = has_content | (quality != GOOD)
    return signals if carries.all() else signals.take(carries)


def _quality(table: Table) -> NDArray[np.uint8]:
    words, word = table.text("quality")
    known = [_QUALITIES.get(word_key(w), _UNKNOWN_QUALITY) if w else GOOD for w in words]
    quality = np.array(known, np.uint8)[word]
    table.refuse(quality == _UNKNOWN_QUALITY, "quality", "{cell} is not good, bad or held")
    return quality


def _values(table: Table, bad: Mask) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
    kind, value = np.zeros(len(table), np.uint8), np.zeros(len(table))
    for name, code, limit in (("n_pct", N_PCT, MAX_N_PCT), ("setpoint_mw", SETPOINT, MAX_POWER_MW)):
        if not table.has(name):
            continue
        # A historian writes anything at all in the value of a bad row.
        numbers = table.numbers(name, excused=bad)
        size = np.abs(numbers)
        cause = f"{{cell}} is beyond {limit}. If it is in another unit, give --scale {name}=FACTOR"
        table.refuse((size > limit) & ~bad, name, cause)
        given = size <= limit
        table.refuse(given & (kind != NO_VALUE), name, "a row has n_pct or setpoint_mw, not both")
        if code == N_PCT:
            _refuse_fractions(table, size[given & ~bad])
        kind[given] = code
        np.copyto(value, numbers, where=given)
    return kind, to_micro(value)


def _refuse_fractions(table: Table, sizes: NDArray[np.float64]) -> None:
    """A cell that Excel shows as 62.5% holds 0.625, which as N is nearly full downward power."""
    if table.is_scaled("n_pct") or (table.format == "parquet" and table.has("source")):
        return
    if len(sizes) and sizes.max() <= 1 and ((sizes > 0) & (sizes < 1)).any():
        raise table.error(
            None,
            "n_pct",
            "every value is within -1..1, but N runs from 0 to 100. Give --scale n_pct=100 for "
            "fractions, --scale n_pct=50 --offset n_pct=50 for a -1..1 signal, or --scale n_pct=1 "
            "if they are percentages",
        )
