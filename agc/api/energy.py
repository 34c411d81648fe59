"""Secondary regulation energy from a signal file and a schedule file."""

import csv
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import msgspec

from connectors.csv_text import unshield
from connectors.errors import InputError
from connectors.market_time import DEFAULT_TIMEZONE, Calendar
from connectors.schedule_files import read_schedule
from connectors.signal_files import read_signals
from connectors.tables import ReadOptions
from realtime.offline import integrate_all
from realtime.result_csv import interval_bodies
from realtime.rules import Method, Rules


@dataclass(frozen=True)
class IntervalResult:
    """One row of an interval file. A figure that cannot be known is None, never zero."""

    unit: str
    start: datetime
    day: date
    interval: int
    ersc_mwh: Decimal | None
    ersr_mwh: Decimal | None
    regulation_pct: Decimal
    coverage_pct: Decimal
    nfa_mw: Decimal | None
    brs_mw: Decimal | None
    pp_mw: Decimal | None
    samples: int
    source: str
    method: str
    flags: tuple[str, ...]


def integrate(
    signals: str | os.PathLike[str],
    schedule: str | os.PathLike[str],
    *,
    method: Method = "time",
    timezone: str = DEFAULT_TIMEZONE,
    max_hold_s: float = 10,
    min_band_mw: float = 10,
    options: ReadOptions | None = None,
) -> list[IntervalResult]:
    """What `agc integrate` prints, by interval and then unit. Raises InputError for bad input.

    `options` settles what a file leaves open, such as the order of day and month.
    """
    options = options or ReadOptions()
    if timezone != DEFAULT_TIMEZONE:
        options = replace(options, timezone=timezone)
    rules = checked_rules(method, max_hold_s, min_band_mw)
    text = b"".join(result_lines(Path(signals), Path(schedule), rules, options)).decode()
    return [_typed(cells) for cells in csv.reader(text.split("\n")) if cells]


def checked_rules(method: str, max_hold_s: float, min_band_mw: float) -> Rules:
    values = {"method": method, "max_hold_s": max_hold_s, "min_band_mw": min_band_mw}
    ranges = {
        "method": "time or mean",
        "max_hold_s": "seconds, from 0.001 to a year",
        "min_band_mw": "from 0 to 100000",
    }
    for name, value in values.items():
        try:
            msgspec.convert({name: value}, Rules)
        except msgspec.ValidationError:
            raise InputError(f"{name} must be {ranges[name]}, not {value!r}") from None
    return msgspec.convert(values, Rules)


def result_lines(
    signals: Path, schedule: Path, rules: Rules, options: ReadOptions
) -> Iterator[bytes]:
    """The lines of each interval. Both files are read, or refused, before this returns."""
    calendar = Calendar.named(options.timezone)
    batches = integrate_all(read_signals(signals, options), read_schedule(schedule, options), rules)
    options.refuse_unused()
    return (body for results in batches for _, body in interval_bodies(results, calendar))


def _typed(cells: list[str]) -> IntervalResult:
    unit, start, day, interval, *figures, samples, source, method, flags = cells
    ersc, ersr, _, _, nfa, brs, pp = (Decimal(text) if text else None for text in figures)
    return IntervalResult(
        unit=unshield(unit),
        start=datetime.fromisoformat(start),
        day=date.fromisoformat(day),
        interval=int(interval),
        ersc_mwh=ersc,
        ersr_mwh=ersr,
        regulation_pct=Decimal(figures[2]),
        coverage_pct=Decimal(figures[3]),
        nfa_mw=nfa,
        brs_mw=brs,
        pp_mw=pp,
        samples=int(samples),
        source=source,
        method=method,
        flags=tuple(flags.split()),
    )
