"""One unit's row worked out afresh by the plain kernel, with everything that went into it."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from connectors.model.market_time import INTERVAL_MS, Calendar, format_utc
from connectors.storage.store import EMS, PLANT
from realtime.kernel import plain
from realtime.kernel.fast.integration import integrate
from realtime.kernel.rules import Rules
from realtime.results.columns import Row
from realtime.results.differences import Difference
from realtime.results.reader import parse_rows
from realtime.results.writer import interval_bodies
from settlement.explain.samples import Sample, classify
from settlement.explain.stored_inputs import StoredInputs


class Span(NamedTuple):
    """Milliseconds from the interval's start; half-open."""

    start_ms: int
    end_ms: int


@dataclass(frozen=True)
class Calculation:
    inputs: StoredInputs
    rules: Rules
    until_ms: int  # Short of the interval's length while it runs.
    result: plain.Result
    row: Row | None  # None if the unit has no row in this interval.
    signals: dict[str, plain.Signal]  # By source.
    samples: dict[str, list[Sample]]  # By source.
    # From the fast kernel's row to this one. Any is a fault of ours.
    kernels_differ: Difference | None

    @property
    def signal(self) -> plain.Signal:
        return self.result.signal

    @property
    def running(self) -> bool:
        return self.until_ms < INTERVAL_MS

    @property
    def flags(self) -> list[str]:
        return self.row["flags"].split() if self.row else []

    @property
    def gaps(self) -> list[Span]:
        ends = [0, *(step.end_ms for step in self.signal.steps)]
        starts = [*(step.start_ms for step in self.signal.steps), self.until_ms]
        return [Span(end, start) for end, start in zip(ends, starts, strict=True) if end < start]

    @property
    def out_of_regulation(self) -> list[Span]:
        spans: list[Span] = []
        for start_ms, end_ms in self.signal.idle:
            goes_on = spans and spans[-1].end_ms == start_ms
            spans.append(Span(spans.pop().start_ms if goes_on else start_ms, end_ms))
        return spans


def calculate(
    inputs: StoredInputs, unit: str, start_ms: int, until_ms: int, rules: Rules, calendar: Calendar
) -> Calculation:
    """As far as `until_ms` into the interval."""
    signals, samples = {}, {}
    for source in (EMS, PLANT):
        before, within = inputs.rows(source)
        signals[source] = plain.signal_of(
            source,
            before + within,
            unit,
            start_ms,
            until_ms,
            rules,
            partial(inputs.rows_of, source),
        )
        samples[source] = classify(within)
    scheduled, doubted, row = inputs.in_force, inputs.schedule_doubted, None
    result = plain.calculate(
        signals[EMS], signals[PLANT], scheduled, rules, doubted, inputs.in_force_beside
    )
    if result.scheduled or any(samples.values()):
        day, number = map(str, calendar.interval_of(start_ms))
        row = {"unit": unit, "start": format_utc(start_ms), "day": day, "interval": number}
        row |= result.cells()

    records, span = inputs.records, (start_ms, start_ms + INTERVAL_MS)
    results = integrate(
        *span,
        inputs.schedule,
        rules,
        records[EMS],
        records.get(PLANT),
        start_ms + until_ms,
        inputs.beside.__getitem__,
    )
    fast_row = parse_rows(body for _, body in interval_bodies(results, calendar)).get(unit)
    differ = None if fast_row == row else Difference(unit, fast_row, row)

    if row and until_ms < INTERVAL_MS:
        # Pp belongs to a whole interval, and time still to come is no gap.
        premature = {"incomplete"} if until_ms else {"incomplete", "no_data"}
        has_gap = result.signal.covered_ms < until_ms
        flags = [flag for flag in result.flags if has_gap or flag not in premature]
        row = row | {"pp_mw": "", "flags": " ".join(flags)}
    return Calculation(inputs, rules, until_ms, result, row, signals, samples, differ)
