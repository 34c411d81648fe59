"""The job `integrate`: results from a signal file and a schedule file, with no data folder."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import msgspec

from connectors.inputs.schedules import read_schedule
from connectors.inputs.signals import read_signals
from connectors.model.market_time import Calendar
from connectors.model.parameters import as_float
from connectors.model.spelling import near_matches
from connectors.tables.account import Account
from connectors.tables.options import ReadOptions
from connectors.words import Ask, Message, ParameterError, Words
from realtime.kernel.fast.offline import integrate_all
from realtime.kernel.rules import Method, Rules, UnequalBand, unequal_band_rules
from realtime.results.band_minimum import ZeroedTally, zeroed_in
from realtime.results.doubts import DoubtTally, doubted_units
from realtime.results.writer import interval_bodies


@dataclass(frozen=True)
class IntegrateRequest:
    signals: Path
    schedule: Path
    options: ReadOptions
    method: Method
    max_hold_s: float
    min_band_mw: float
    unequal_band: UnequalBand

    def rules(self) -> Rules:
        values = {"method": str(self.method), **unequal_band_rules(self.unequal_band)}
        values |= {n: as_float(n, getattr(self, n)) for n in ("max_hold_s", "min_band_mw")}
        for name, value in values.items():
            try:
                msgspec.convert({name: value}, Rules)
            except msgspec.ValidationError:
                problem = Message(f"options.range.{name}", option=Ask(name), given=value)
                raise ParameterError(problem) from None
        return msgspec.convert(values, Rules)


@dataclass(frozen=True)
class Integrated:
    accounts: list[Account]
    bodies: Iterator[bytes]  # The lines of each interval, worked out as they are taken.
    warnings: list[Words]  # Whole once `bodies` has run out.


def integrate_files(request: IntegrateRequest) -> Integrated:
    """Both files are read, or refused, before this returns."""
    rules, options = request.rules(), request.options
    calendar = Calendar.named(options.timezone)
    rows, of_signals = read_signals(request.signals, options)
    plan, of_schedule = read_schedule(request.schedule, options)
    options.refuse_unused([of_signals, of_schedule])
    unplanned, silent = (sorted({*a.units} - {*b.units}) for a, b in ((rows, plan), (plan, rows)))
    warnings = list(near_matches(unplanned, silent))

    def bodies() -> Iterator[bytes]:
        doubts, zeroed = DoubtTally(), ZeroedTally()
        for results in integrate_all(rows, plan, rules):
            zeroed.add(chain.from_iterable(zeroed_in(results, rules).values()))
            for _, body in interval_bodies(results, calendar):
                doubts.add(doubted_units(body))
                yield body
        warnings.extend([*doubts.warnings(), *zeroed.warnings(Ask("min_band_mw"))])

    return Integrated([of_signals, of_schedule], bodies(), warnings)
