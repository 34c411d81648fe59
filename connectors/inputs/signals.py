"""Signal rows from a table, or from the folder of a Parquet archive."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from connectors.inputs.signal_quality import row_qualities
from connectors.model.arrow_columns import take, to_numpy
from connectors.model.fixed_point import to_micro
from connectors.model.keys import numbers_of, pair_keys
from connectors.model.limits import MAX_N_PCT, MAX_POWER_MW
from connectors.model.market_time import HOUR_MS, Calendar
from connectors.model.signals import (
    BAD,
    BAD_STATE,
    GOOD,
    HELD,
    N_PCT,
    NO_STATE,
    NO_VALUE,
    SETPOINT,
    STAND_IN,
    Signals,
)
from connectors.storage.day_files import DayFile
from connectors.storage.folder import IDENTITY_FILE, DataFolder
from connectors.storage.receipts import receipts
from connectors.storage.voids import Voids
from connectors.tables.account import Account
from connectors.tables.arrays import TEXT, Mask, distinct, filled, last_bytes, matches
from connectors.tables.columns import Column
from connectors.tables.layout.tags import SIGNALS, by_tag
from connectors.tables.options import ReadOptions
from connectors.tables.reader import read_table
from connectors.tables.table import Table
from connectors.tables.vocabulary import FACTOR
from connectors.words import Ask, InputError, Message, one_of, sentences

_OPTIONAL = (*SIGNALS, "quality", "origin", "source")
_COLUMNS = (Column("unit"), Column("time"), *(Column(name, required=False) for name in _OPTIONAL))
# What a historian writes in place of a reading.
_NO_STATE = (
    r"(?i)^([-–—?*._ ]+|#.*|n/?[ade]|-?nan|-?inf|null|none|shutdown|pt created|intf shut|scan off)$"
    r"|bad|timeout|fail|err|eroare|invalid|no.?(data|value|sample|result)|not connect|lips|unknown"
    r"|undefined|missing|offline|stale|#Q?NAN|#IN[DF]|^\[-?\d+\] "
)
# PI has hundreds of names for a lost reading. Each has a capital and no digit.
_NO_NUMBER = rf"^[A-Z]\D\D+$|{_NO_STATE}"
# With values further apart than the usual hold, the hold may be long enough to cover an hour.
_USUAL_HOLD_MS = 10_000
_VALUES = {"n_pct": (N_PCT, MAX_N_PCT), "setpoint_mw": (SETPOINT, MAX_POWER_MW)}
_SOURCES = frozenset({"ems", "plant"})


def read_signals(path: Path, options: ReadOptions | None = None) -> tuple[Signals, Account]:
    """The rows in file order; those of an archive folder in the order of its files' names."""
    parts, accounts = zip(*read_signal_days(path, options), strict=True)
    return parts[0] if len(parts) == 1 else Signals.concat(parts), accounts[-1]


def read_signal_days(path: Path, options: ReadOptions | None) -> Iterator[tuple[Signals, Account]]:
    """An archive a day at a time, or a file whole. The account is of all that is read so far."""
    sources, used, units, count = set[str](), set[str](), set[str](), 0
    times_ms: list[int] = []
    for _, files in groupby(archive_files(path) if path.is_dir() else [path], lambda f: f.parent):
        parts = []
        for file in files:
            table = read_table(file, _COLUMNS, options, by_tag)
            sources |= {text.lower() for text in table.text("source")[0]}
            if sources >= _SOURCES:
                raise InputError(Message("inputs.mixed_sources"), path)
            parts.append(_less_voids(_signals(table), file))
            used |= table.account.used
        rows, account = parts[0] if len(parts) == 1 else Signals.concat(parts), table.account
        if path.is_dir():
            count, units = count + len(rows), units | {*rows.units}
            times_ms += [int(rows.time_ms.min()), int(rows.time_ms.max())] if len(rows) else []
            span = (min(times_ms), max(times_ms)) if times_ms else None
            account = replace(account, place=str(path), rows=count, remarks=[], span_ms=span)
            account = replace(account, units=sorted(units), used=used)
        del parts, table
        yield rows, account


def _less_voids(rows: Signals, path: Path) -> Signals:
    """A file in a data folder's archive has rows that the folder's voids keep from counting."""
    if file := DayFile.at(path):
        for place in (path.absolute(), path.resolve()):
            if (root := place.parent.parent.parent).joinpath(IDENTITY_FILE).exists():
                return Voids(receipts(DataFolder(root, Calendar.named()))).over(file).applied(rows)
    return rows


def archive_files(folder: Path) -> list[Path]:
    files = sorted(folder.glob("day=*/*.parquet")) or sorted(folder.glob("*.parquet"))
    files = [file for file in files if not file.match("import-*-plant-*") and file.name[0] != "."]
    if not files:
        raise InputError(Message("inputs.not_an_archive"), folder)
    return files


def _signals(table: Table) -> Signals:
    if not any(map(table.has, SIGNALS)):
        advice = Message("inputs.name_one", remedy=table.ask_heading("n_pct"))
        raise table.lacking(Message("tables.columns", names=one_of(SIGNALS)), advice)
    units, unit = table.names("unit")
    series: NDArray[Any] = unit
    if table.has("series"):
        tags, tag = table.text("series")
        series = np.ravel_multi_index((unit, tag), (len(units), len(tags)))
    table.leave_out_unplaced()
    time_ms = table.times("time", series=series)
    no_number = _cells_like(table, _NO_NUMBER, *_VALUES)
    no_state = _cells_like(table, _NO_STATE, "in_regulation")
    quality = row_qualities(table, no_number | no_state)
    kind, value = _values(table, (quality == BAD) | no_number)
    only_words = no_number.sum() > 1 and not kind.any() and (quality == GOOD).all()
    if only_words and not (no_state | _cells_like(table, _NO_STATE, *_VALUES)).any():
        name = "n_pct" if table.has("n_pct") else "setpoint_mw"
        table.refuse(no_number, name, Message("inputs.no_numbers"))
    state = (table.flags("in_regulation", excused=(quality == BAD) | no_state) + 1).astype(np.uint8)
    has_content = (kind != NO_VALUE) | (state != NO_STATE)
    too_much = np.where(quality == STAND_IN, state != NO_STATE, (quality >= HELD) & has_content)
    table.refuse(too_much, "quality", Message("inputs.marker_with_content"))
    if table.has("series") and table.has("in_regulation"):
        # A state's own row says nothing of the value.
        of_state = np.isin(series, np.unique(series[(state != NO_STATE) | no_state]))
        of_state &= ~np.isin(series, np.unique(series[kind != NO_VALUE]))
        state[of_state & (quality != GOOD)] = NO_STATE
        quality[of_state & (quality == BAD)] = BAD_STATE
    origins, origin = table.text("origin")
    if len(origins) > np.iinfo(np.uint16).max:
        raise table.error(None, "origin", Message("inputs.too_many_origins"))
    signals = Signals(
        units, unit, time_ms, kind, value, state, quality, origins or [""], origin.astype(np.uint16)
    )
    is_good, placed = quality == GOOD, ~table.unplaced
    table.note_unplaced(time_ms)
    # A value and a state in one row fail apart, so each failure is a row of its own.
    added = [
        _marks(signals, no_number & is_good & (kind == NO_VALUE) & placed, BAD),
        _marks(signals, no_state & is_good & placed, BAD_STATE),
        *_around_unplaced(signals, ~placed),
    ]
    carries = (has_content | ~is_good) & placed
    _check_shared_times(table, signals, carries)
    return (signals if carries.all() else signals.take(carries)).followed_by(*added)


def _cells_like(table: Table, pattern: str, *names: str) -> Mask:
    found = np.zeros(len(table), np.bool_)
    for name in filter(table.has, names):
        if (cells := table.field(name).values).type == TEXT:
            last = last_bytes(cells)
            rows = np.flatnonzero((last > ord("9")) | ((last < ord("0")) & (last > 0)))
            texts, codes = distinct(take(cells, rows))
            ignored = np.isin(texts.to_pylist(), table.wanted.options.ignore)
            found[rows] |= (matches(texts, pattern) | ignored)[codes]
        elif pa.types.is_float64(cells.type):
            found |= filled(cells) & np.isnan(to_numpy(cells, np.float64))
    return found


def _marks(signals: Signals, rows: NDArray[Any], quality: int) -> Signals:
    """At the times of these rows, with no value or state."""
    some = signals.take(rows)
    nothing = np.zeros(len(some), np.uint8)
    return replace(
        some, kind=nothing, value=nothing.astype(np.int64), state=nothing, quality=nothing + quality
    )


def _around_unplaced(signals: Signals, unplaced: Mask) -> Iterator[Signals]:
    """No value holds into the uncovered hours, and the last state in them stands after."""
    hours = signals.time_ms[unplaced] // HOUR_MS
    keys = pair_keys(signals.unit[unplaced], hours)
    for key in np.unique(keys):
        rows = signals.take(np.flatnonzero(unplaced)[keys == key]).in_order()
        start_ms = np.array([numbers_of(key) * HOUR_MS])
        if len(rows) < HOUR_MS // _USUAL_HOLD_MS // 2:
            yield replace(_marks(rows, np.arange(1), BAD), time_ms=start_ms)
        for at in np.flatnonzero((rows.state != NO_STATE) & (rows.quality == GOOD))[-1:]:
            last = _marks(rows, np.array([at]), GOOD)
            yield replace(last, time_ms=start_ms + 2 * HOUR_MS - 1, state=rows.state[at : at + 1])


def _check_shared_times(table: Table, signals: Signals, carries: Mask) -> None:
    """The first row of a time wins, which suits a redelivery and misreads much else."""
    rows = np.flatnonzero(carries & (signals.kind != NO_VALUE) & (signals.quality == GOOD))
    key = signals.sort_key()[rows]
    if (key[1:] > key[:-1]).all():
        return
    order = np.argsort(key, kind="stable")
    rows, begins = rows[order], np.append(True, np.diff(key[order]) != 0)
    winners = rows[np.flatnonzero(begins)][begins.cumsum() - 1]
    lost = rows[signals.value[rows] != signals.value[winners]]
    if not len(lost):
        return
    by_unit, of_unit = (
        np.bincount(signals.unit[r], minlength=len(signals.units)) for r in (lost, rows)
    )
    is_many = ((by_unit >= 3) & (by_unit * 20 > of_unit)) | (by_unit > 1000)
    is_ours = table.has("origin") and table.has("quality")
    if is_many.any() and not is_ours and not table.wanted.options.repeats:
        lacks_seconds = not (signals.time_ms[rows] % 60_000).any()
        mixed = Message("inputs.mixed", remedy=one_of(map(table.ask_heading, ("tag", "unit"))))
        why = Message("inputs.no_seconds") if lacks_seconds else mixed
        remedy = Ask("repeats", "first")
        cause = Message("inputs.shared_times", count=len(lost), why=why, remedy=remedy)
        raise table.error(int(lost.min()), None, cause)
    row = table.row_number(int(lost.min()))
    table.account.remark(Message("inputs.first_counts", count=len(lost), row=row))


def _values(table: Table, bad: Mask) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
    kind, value = np.zeros(len(table), np.uint8), np.zeros(len(table))
    for name, (code, limit) in _VALUES.items():
        if not table.has(name):
            continue
        # A historian writes anything at all in the value of a bad row.
        numbers = table.numbers(name, excused=bad)
        size = np.abs(numbers)
        cause = Message("inputs.beyond", most=limit, remedy=Ask("scale", FACTOR, name))
        table.refuse((size > limit) & ~bad, name, cause)
        given = size <= limit
        table.refuse(given & (kind != NO_VALUE), name, Message("inputs.both_values"))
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
        fractions, half, percents = (Ask("scale", factor, "n_pct") for factor in (100, 50, 1))
        signed = sentences(half, Ask("offset", 50, "n_pct"))
        cause = Message("inputs.fractions", fractions=fractions, signed=signed, percents=percents)
        raise table.error(None, "n_pct", cause)
