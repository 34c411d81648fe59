"""The raw signals and the schedule behind a claim, and the proof that they give its figures."""

import csv
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, groupby
from pathlib import Path

import msgspec
import numpy as np

from connectors.inputs.schedules import read_schedule
from connectors.inputs.signals import read_signals
from connectors.model.columns import Mask
from connectors.model.fixed_point import trimmed
from connectors.model.market_time import DEFAULT_TIMEZONE, INTERVAL_MS, format_utc
from connectors.model.names import positions
from connectors.model.schedules import POWER_COLUMNS
from connectors.model.signals import Signals
from connectors.storage.store import Store
from connectors.tables.options import ReadOptions
from connectors.tables.writing.csv_text import shield
from connectors.words import Ask, InputError, Joined
from realtime.archive.export import COLUMNS, as_cells, stored_rows
from realtime.archive.history import rows_before
from realtime.kernel.fast.offline import integrate_all
from realtime.kernel.rules import Rules
from settlement.month.ledger import Ledger

_POWERS = [name.replace("_w", "_mw") for name in POWER_COLUMNS]
_SETTINGS = ("method", "max_hold_s", "min_band_mw", "unequal_band")
# A unit, and the start and end of some intervals in a row. Within one day.
Stretch = tuple[str, int, int]


def write_evidence(
    folder: Path, store: Store, ledger: Ledger, wanted: Mask
) -> tuple[list[str], Mask]:
    """Two files for the figures that share a source and their settings, and a command for each two.

    Also returns, by unit and interval, where the files as written give the ledger's energies.
    """
    groups: dict[tuple[object, ...], list[tuple[Stretch, Signals]]] = defaultdict(list)
    for stretch, source, method, rules in _stretches(ledger, wanted):
        with suppress(InputError):  # Damage: those figures are then not given again.
            unit, rows = stretch[0], _rows(store, *stretch, source)
            origins = [rows.origins[code] for code in np.unique(rows.origin).tolist()] or [""]
            hold_s = max(rules.hold_ms(unit, origin) for origin in origins) / 1000
            alike = source, method, hold_s, rules.min_band_mw, rules.unequal_band
            groups[alike].append((stretch, rows))
    commands, proven = [], np.zeros_like(wanted)
    folder.mkdir(parents=True)
    for number, ((_, *settings), members) in enumerate(groups.items(), 1):
        rules = msgspec.convert(dict(zip(_SETTINGS, settings, strict=True)), Rules)
        ending = f"-{number}.csv" if number > 1 else ".csv"
        signals, schedule = folder / f"signals{ending}", folder / f"schedule{ending}"
        rows = Signals.concat([rows for _, rows in members]).in_order().without_exact_repeats()
        _write(signals, COLUMNS, as_cells(rows))
        planned = (_schedule_rows(store, *stretch) for stretch, _ in members)
        _write(schedule, ("unit", "start", "end", *_POWERS), chain.from_iterable(planned))
        asks = [Ask("schedule", schedule.name)]
        with suppress(InputError):
            try:
                read, _ = read_signals(signals)
            except InputError:  # An accepted N that stays within -1..1 is taken for a fraction.
                asks.append(Ask("scale", 1, "n_pct"))
                read, _ = read_signals(signals, ReadOptions(scale={"n_pct": 1}))
            _mark_proven(proven, read, schedule, rules, ledger)
        commands.append(_command(signals, asks, rules, store.calendar.zone.key))
    return commands, proven & wanted


def _command(signals: Path, given: Sequence[Ask], rules: Rules, timezone: str) -> str:
    """For a shell, whichever face asked for the contest."""
    usual, asks = Rules(), list(given)
    for name in _SETTINGS:
        if (value := getattr(rules, name)) != getattr(usual, name):
            asks.append(Ask(name, value))
    asks += [Ask("timezone", timezone)] * (timezone != DEFAULT_TIMEZONE)
    return str(Joined(["agc integrate", signals.name, *asks], " "))


def _stretches(ledger: Ledger, wanted: Mask) -> Iterator[tuple[Stretch, str, str, Rules]]:
    (sources, source), (methods, method) = ledger.texts["source"], ledger.texts["method"]
    rules: dict[int, Rules] = {}
    for at in np.flatnonzero(wanted.any(axis=0)).tolist():
        with suppress(InputError):
            rules[at] = ledger.manifests[ledger.starts[at]].rules()

    def alike(numbered: tuple[int, tuple[int, int]]) -> tuple[object, ...]:
        number, (unit, at) = numbered
        day = ledger.calendar.day_of(ledger.starts[at])
        return unit, at - number, day, source[unit, at], method[unit, at], rules[at]

    places = ((unit, at) for unit, at in np.argwhere(wanted).tolist() if at in rules)
    for _, members in groupby(enumerate(places), alike):
        (_, (unit, first)), *rest = members
        starts = ledger.starts[first : first + 1 + len(rest)]
        stretch = ledger.units[unit], starts.start, starts.stop
        yield stretch, sources[source[unit, first]], methods[method[unit, first]], rules[first]


def _rows(store: Store, unit: str, start_ms: int, end_ms: int, source: str) -> Signals:
    """With the earlier rows that are still in force when it begins."""
    earlier = rows_before(store, start_ms, [unit], source)
    return Signals.concat([earlier, *stored_rows(store, [unit], start_ms, end_ms, source)])


def _schedule_rows(store: Store, unit: str, start_ms: int, end_ms: int) -> Iterator[Sequence[str]]:
    schedule = store.schedule_log(start_ms, end_ms).schedule()
    edges_ms = np.arange(start_ms, end_ms + 1, INTERVAL_MS)
    in_force, _ = schedule.cover([unit], edges_ms).in_force(schedule)
    for at, row in enumerate(in_force.tolist()):
        if row >= 0:
            powers = (trimmed(getattr(schedule, name)[row]) for name in POWER_COLUMNS)
            yield unit, *map(format_utc, edges_ms[at : at + 2].tolist()), *powers


def _write(path: Path, header: Sequence[str], rows: Iterator[Sequence[str]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows((shield(unit), *rest) for unit, *rest in rows)


def _mark_proven(proven: Mask, rows: Signals, schedule: Path, rules: Rules, ledger: Ledger) -> None:
    for results in integrate_all(rows, read_schedule(schedule)[0], rules):
        results = results.take(results.has_energy)
        unit = positions(results.units, ledger.units)[results.unit]
        interval = ledger.interval_at(results.start_ms)
        same = ledger.energies_wh[:, unit, interval] == (results.ersc_wh, results.ersr_wh)
        proven[unit, interval] = same.all(axis=0)
