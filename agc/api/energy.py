"""Secondary regulation energy from a signal file and a schedule file."""

import os
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import msgspec
import pyarrow as pa
import pyarrow.csv

from agc.api.errors import naming_parameters, warn_of
from connectors.inputs.schedules import read_schedule
from connectors.inputs.signals import read_signals
from connectors.model.errors import ParameterError
from connectors.model.market_time import Calendar
from connectors.model.spelling import near_matches
from connectors.tables.options import ReadOptions, as_float
from realtime.kernel.fast.offline import integrate_all
from realtime.kernel.rules import Method, Rules, UnequalBand
from realtime.results.band_minimum import ZeroedTally, zeroed_in
from realtime.results.reader import parse_table
from realtime.results.writer import interval_bodies


@naming_parameters()
def integrate(
    signals: str | os.PathLike[str],
    schedule: str | os.PathLike[str],
    *,
    method: Method = "time",
    max_hold_s: float = 10,
    min_band_mw: float = 10,
    timezone: str | None = None,
    options: ReadOptions | None = None,
    unequal_band: UnequalBand = "symmetric",
) -> pa.Table:
    """ERSC, ERSR and Pp per interval and unit (DN/257), with the columns of an interval file.

    Figures are exact decimals, and null where they cannot be known. `options` settles what a file
    leaves open, such as the order of day and month. Raises InputError for bad input. Warns if
    `min_band_mw` sets energy to 0 on a day when the market no longer had that minimum.
    """
    options = (options or ReadOptions()).afresh()
    options = replace(options, timezone=str(timezone or options.timezone))
    rules, zeroed = checked_rules(method, max_hold_s, min_band_mw, unequal_band), ZeroedTally()
    table = parse_table(list(result_lines(Path(signals), Path(schedule), rules, options, zeroed)))
    warn_of(zeroed.warnings("The parameter min_band_mw"))
    return table


def checked_rules(method: str, max_hold_s: float, min_band_mw: float, unequal_band: str) -> Rules:
    numbers = {"max_hold_s": max_hold_s, "min_band_mw": min_band_mw}
    words = {"method": str(method), "unequal_band": str(unequal_band)}
    values = {**words, **{name: as_float(name, n) for name, n in numbers.items()}}
    ranges = {
        "method": "time or mean",
        "unequal_band": "symmetric or per_direction",
        "max_hold_s": "seconds, from 0.001 to a year",
        "min_band_mw": "from 0 to 100000",
    }
    for name, value in values.items():
        try:
            msgspec.convert({name: value}, Rules)
        except msgspec.ValidationError:
            raise ParameterError(name, f"must be {ranges[name]}, not {value!r}") from None
    return msgspec.convert(values, Rules)


def result_lines(
    signals: Path, schedule: Path, rules: Rules, options: ReadOptions, zeroed: ZeroedTally
) -> Iterator[bytes]:
    """The lines of each interval. Both files are read, or refused, before this returns."""
    calendar = Calendar.named(options.timezone)
    rows, plan = read_signals(signals, options), read_schedule(schedule, options)
    unplanned, silent = (sorted({*a.units} - {*b.units}) for a, b in ((rows, plan), (plan, rows)))
    options.reading.accounts[-1].remarks += near_matches(unplanned, silent)
    options.refuse_unused()

    def bodies() -> Iterator[bytes]:
        for results in integrate_all(rows, plan, rules):
            zeroed.add(chain.from_iterable(zeroed_in(results, rules).values()))
            yield from (body for _, body in interval_bodies(results, calendar))

    return bodies()
