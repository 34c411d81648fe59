"""The TSO's statement as one figure for each unit, interval and direction."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s
from connectors.model.fixed_point import format_fixed, to_micro
from connectors.model.limits import MAX_POWER_MW
from connectors.model.market_time import INTERVAL_MS, format_utc
from connectors.model.spelling import word_key
from connectors.tables.options import INTERVAL_COLUMNS, Column, ReadOptions
from connectors.tables.passed_over import check_other_columns, check_other_times
from connectors.tables.reader import read_table
from connectors.tables.table import Table
from realtime.replay.period import Period

DIRECTIONS = ("up", "down")
ENERGIES = ("ersc_mwh", "ersr_mwh")
UP, DOWN = range(2)

_WORDS = (
    ("up", "upward", "crestere", "plus"),
    ("down", "downward", "reducere", "scadere", "minus"),
)
_PHRASES = ("{}", "la {}", "{} de putere", "{} energy", "energy {}", "energie {}", "energie la {}",
            "energia la {}", "energie de {}", "energie de echilibrare la {}",
            "energia de echilibrare la {}", "energie reglaj secundar la {}",
            "aFRR {}", "RRFa {}", "RS {}")  # fmt: skip
_ALIASES = [
    (*(phrase.format(word) for phrase in _PHRASES for word in words), f"energie {name[:4]}")
    for words, name in zip(_WORDS, ENERGIES, strict=True)
]
# A lone S is left out: it could be "sus" as well as "scădere".
_DIRECTION_OF = {
    word_key(word) or word: direction
    for direction, short in enumerate((("ersc", "c", "+"), ("ersr", "r", "-")))
    for word in (*_ALIASES[direction], *short)
}
_COLUMNS = (
    Column("unit"),
    *INTERVAL_COLUMNS,
    Column("end", required=False),
    *(Column(name, _ALIASES[at], required=False) for at, name in enumerate(ENERGIES)),
    Column("direction", ("sens", "directie", "directia", "sens reglaj"), required=False),
    Column("energy_mwh", ("energie", "energia", "cantitate", "quantity", "volume"), required=False),
)
# By chance, one sparse statement in 4**6 has this many intervals and all on the hour.
_HOURLY_FROM = 6


@dataclass(frozen=True)
class Statement:
    """An empty cell has no entry: it is not a zero."""

    units: list[str]
    unit: NDArray[np.int32]
    direction: NDArray[np.intp]
    start_ms: Int64s
    energy_wh: Int64s  # Never negative.
    period: Period  # From its first row's interval to its last.
    looks_hourly: bool
    remarks: list[str]  # How it was read, where that took a decision.


class _Entries(NamedTuple):
    row: NDArray[np.intp]
    direction: NDArray[np.intp]
    energy_mwh: NDArray[np.float64]


def read_statement(path: Path, options: ReadOptions) -> Statement:
    table = read_table(path, _COLUMNS, options)
    by_direction = _has_direction_column(table)
    columns = ("energy_mwh", "energy_mwh") if by_direction else ENERGIES
    entries = _directed_entries(table) if by_direction else _paired_entries(table)
    units, unit = table.names("unit")
    # Each direction passes through the repeated autumn hour on its own.
    series = unit * 2 + entries.direction if by_direction else unit
    table.leave_out_unplaced()
    start_ms, end_ms = table.interval_spans(series)
    table.note_unplaced(start_ms)
    check_other_times(table, series, start_ms, end_ms)
    check_other_columns(table, but=ENERGIES if by_direction else ("direction", "energy_mwh"))
    if (longer := np.flatnonzero(end_ms - start_ms != INTERVAL_MS)).size:
        raise table.error(int(longer[0]), None, "the row is not for one 15-minute interval")

    stated = ~np.isnan(entries.energy_mwh) & ~table.unplaced[entries.row]
    if not stated.any():
        raise table.error(None, None, "the statement has no figures, so nothing can be compared")
    entries = _Entries(entries.row[stated], entries.direction[stated], entries.energy_mwh[stated])
    energy_wh, remarks = _magnitudes(table, entries, columns)
    unit, starts = unit[entries.row], start_ms[entries.row]
    kept = _without_repeats(table, entries, columns, unit, starts, energy_wh)
    if repeats := len(unit) - len(kept):
        remarks.append(f"Figures that the statement repeats are counted once: {repeats}.")
    distinct = np.unique(start_ms)
    hourly = len(distinct) >= _HOURLY_FROM and not (distinct % (4 * INTERVAL_MS)).any()
    if hourly:
        remarks.append("Every row starts on the hour. Each is compared with 15 minutes of ours.")
    period = Period(int(start_ms.min()), int(end_ms.max()))
    figures = unit[kept], entries.direction[kept], starts[kept], energy_wh[kept]
    return Statement(units, *figures, period, hourly, remarks)


def _has_direction_column(table: Table) -> bool:
    paired = [name for name in ENERGIES if table.has(name)]
    directed = table.has("direction") and table.has("energy_mwh")
    if paired and table.has("direction") and (directed or len(paired) == 1):
        cause = f"it is unclear whether {paired[0]} or this column gives the direction. Remove one"
        raise table.error(None, "direction", cause)
    if paired or directed:
        return directed
    if table.has("energy_mwh"):
        raise table.error(
            None,
            "energy_mwh",
            "nothing says whether this is up or down, and a net figure cannot be compared. Name "
            "the direction with --column direction=HEADING, or give --column direction==up",
        )
    wanted = "columns ersc_mwh and ersr_mwh, nor direction and energy_mwh"
    raise table.lacking(wanted, "Name them with --column NAME=HEADING")


def _paired_entries(table: Table) -> _Entries:
    row, direction = np.indices((len(table), 2)).reshape(2, -1)
    return _Entries(row, direction, np.column_stack([table.numbers(n) for n in ENERGIES]).ravel())


def _directed_entries(table: Table) -> _Entries:
    texts, codes = table.text("direction", required=True)
    known = [_DIRECTION_OF.get(word_key(text) or text, -1) for text in texts]
    direction = np.array(known, np.intp)[codes]
    table.refuse(
        direction < 0, "direction", "{cell} is not up/down, creștere/reducere or ERSC/ERSR"
    )
    return _Entries(np.arange(len(table)), direction, table.numbers("energy_mwh"))


def _magnitudes(
    table: Table, entries: _Entries, columns: tuple[str, str]
) -> tuple[Int64s, list[str]]:
    def refuse(where: NDArray[np.bool_], cause: str) -> None:
        for at in np.flatnonzero(where)[:1]:
            raise table.error(int(entries.row[at]), columns[entries.direction[at]], cause)

    refuse(np.abs(entries.energy_mwh) > MAX_POWER_MW, f"the energy is beyond {MAX_POWER_MW} MWh")
    energy_wh, down = to_micro(entries.energy_mwh), entries.direction == DOWN
    refuse(~down & (energy_wh < 0), "upward energy cannot be negative")
    negative, positive = down & (energy_wh < 0), down & (energy_wh > 0)
    if negative.any() and positive.any():
        # A figure of the odd sign may be a correction, which its magnitude would hide.
        odd, usual = sorted((negative, positive), key=np.count_nonzero)
        other = table.row_number(int(entries.row[usual.argmax()]))
        refuse(odd, f"downward energy has the other sign in row {other}. Give it one sign")
    remarks = ["The statement's downward energy is negative; its magnitude is compared."]
    return np.abs(energy_wh), remarks if negative.any() else []


def _without_repeats(
    table: Table,
    entries: _Entries,
    columns: tuple[str, str],
    unit: NDArray[np.int32],
    start_ms: Int64s,
    energy_wh: Int64s,
) -> NDArray[np.intp]:
    """The first entry for each unit, interval and direction. The others must agree with it."""
    key = (unit.astype(np.int64) * 2 + entries.direction) << 32 | start_ms // INTERVAL_MS
    _, firsts, group = np.unique(key, return_index=True, return_inverse=True)
    if (contradicting := np.flatnonzero(energy_wh != energy_wh[firsts[group]])).size:
        later = contradicting[0]
        earlier, direction = firsts[group[later]], entries.direction[later]
        # Only an error knows a cell's own row where ERSC and ERSR stand on rows of their own.
        here, there = (format_fixed(int(energy_wh[at])) for at in (later, earlier))
        first = str(table.error(int(entries.row[earlier]), columns[direction], f"{there} MWh"))
        name = table.names("unit")[0][unit[later]]
        raise table.error(
            int(entries.row[later]),
            columns[direction],
            f"{here} MWh {DIRECTIONS[direction]} for {name} at {format_utc(start_ms[later])} "
            f"contradicts {first.removeprefix(f'{table.path}, ')}. Keep one of the two"
            + (f"; {len(contradicting) - 1} more figures clash" if len(contradicting) > 1 else ""),
        )
    return np.asarray(firsts, np.intp)
