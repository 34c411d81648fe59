"""The figure of DN/257's Annex 2 as plain data, which Matplotlib and the status page both draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from connectors.model.market_time import INTERVAL_MS
from connectors.words import Joined, Message, Words, sentences
from realtime.kernel.plain import Scheduled, Step, deviation_mw
from settlement.explain.calculation import Calculation, Span
from settlement.explain.explanation import ACCEPTED, AGREES, LAPSED, Explanation, Labels
from settlement.explain.notation import (
    cell,
    decimal,
    formula,
    interval_hours,
    interval_title,
    zone_label,
)

_TICK_MS = 180_000
# Of the axis's height: labels nearer to each other than this would overlap.
_LABEL_ROOM = 0.055


class Stretch(NamedTuple):
    start_ms: int
    end_ms: int
    level: float
    earns: bool


class Level(NamedTuple):
    role: str  # base, limit or planned.
    label: Words
    level: float


Point = tuple[int, float]
_NEUTRAL = Level("base", Message("explain.chart.neutral"), 50)


@dataclass(frozen=True)
class Chart:
    """Times are milliseconds from the interval's start; levels are in the unit of `axis`."""

    unit: str
    interval: Words
    axis: Words
    time_axis: Words
    ticks: Sequence[tuple[int, str]]
    stretches: Sequence[Stretch]
    base: float | None  # What the areas are measured from.
    levels: Sequence[Level]
    gaps: Sequence[Span]
    out_of_regulation: Sequence[Span]
    until_ms: int
    up_label: Words
    down_label: Words
    remarks: Sequence[Words]

    @cached_property
    def extent(self) -> tuple[float, float]:
        levels = [*(s.level for s in self.stretches), *(line.level for line in self.levels)] or [0]
        margin = (max(levels) - min(levels)) * 0.08 or 1
        return min(levels) - margin, max(levels) + margin

    def request(self) -> list[list[Point]]:
        """The request as unbroken lines: none crosses a gap."""
        lines: list[list[Point]] = []
        for start_ms, end_ms, level, _ in self.stretches:
            if not lines or lines[-1][-1][0] != start_ms:
                lines.append([])
            lines[-1] += [(start_ms, level), (end_ms, level)]
        return lines

    def areas(self, *, up: bool) -> list[list[Point]]:
        """Polygons between the request and the base, where it earns energy in that direction."""
        if (base := self.base) is None:
            return []
        polygons: list[list[Point]] = []
        for start_ms, end_ms, level, earns in self.stretches:
            if earns and level != base and (level > base) == up:
                if polygons and polygons[-1][-1][0] == start_ms:
                    polygons[-1].pop()
                else:
                    polygons.append([(start_ms, base)])
                polygons[-1] += [(start_ms, level), (end_ms, level), (end_ms, base)]
        return polygons

    def label_heights(self) -> list[tuple[Level, float]]:
        """Each level, and where its label goes so that it clears the one below."""
        low, high = self.extent
        placed: list[tuple[Level, float]] = []
        for line in sorted(self.levels, key=lambda line: line.level):
            least = placed[-1][1] + (high - low) * _LABEL_ROOM if placed else low
            placed.append((line, max(line.level, least)))
        return placed


def chart_of(found: Explanation) -> Chart | None:
    """None if there is nothing to draw."""
    calculation = found.calculation
    if calculation is None or calculation.row is None or not calculation.until_ms:
        return None
    row, scheduled = calculation.row, calculation.result.scheduled
    steps, remarks = calculation.signal.steps, _remarks(found, calculation)
    reading = calculation.rules.unequal_band
    # Without a band, N stands for no power.
    by_n = [step for step in steps if step.value.n_pct is not None]
    in_percent = bool(by_n) and not (scheduled and scheduled.brs_mw)
    if in_percent and by_n != steps:
        steps = by_n
        remarks.append(Message("explain.chart.also_setpoints"))

    def level(step: Step) -> float:
        if in_percent or scheduled is None:
            return float(step.value.n_pct or step.value.setpoint_mw or 0)
        return float(scheduled.nfa_mw + deviation_mw(step.value, scheduled, reading))

    def energy(column: str) -> Words:
        form = "explain.chart.mwh_so_far" if calculation.running else "explain.chart.mwh"
        return Message(form, mwh=cell(row, column)) if row[column] else cell(row, column)

    earning, calendar = calculation.result.band_earns and bool(row["ersc_mwh"]), found.calendar
    ticks = [
        (ms, f"{calendar.local(found.start_ms + ms):%H:%M}")
        for ms in range(0, INTERVAL_MS, _TICK_MS)
    ]
    return Chart(
        unit=found.unit,
        interval=interval_title(found.start_ms, calendar),
        axis=Message("explain.chart.axis_n" if in_percent else "explain.chart.axis_power"),
        time_axis=Message("explain.chart.axis_time", zone=zone_label(found.start_ms, calendar)),
        ticks=[*ticks, (INTERVAL_MS, interval_hours(found.start_ms, calendar)[-5:])],
        stretches=[
            Stretch(s.start_ms, s.end_ms, level(s), earning and s.regulating) for s in steps
        ],
        base=float(scheduled.nfa_mw) if scheduled and not in_percent else None,
        levels=[_NEUTRAL] if in_percent else _levels(scheduled, row["pp_mw"]),
        gaps=calculation.gaps,
        out_of_regulation=calculation.out_of_regulation,
        until_ms=calculation.until_ms,
        up_label=Message("explain.chart.up", energy=energy("ersc_mwh")),
        down_label=Message("explain.chart.down", energy=energy("ersr_mwh")),
        remarks=remarks,
    )


def _levels(scheduled: Scheduled | None, pp_mw: str) -> list[Level]:
    if scheduled is None:
        return []
    powers = [("base", "NFa", scheduled.nfa_mw)]
    if scheduled.brs_mw:
        powers += [("limit", "Pmaxf", scheduled.pmaxf_mw), ("limit", "Pminf", scheduled.pminf_mw)]
    if pp_mw:
        powers.append(("planned", "Pp", Fraction(pp_mw)))
    return [Level(role, formula(of, "=", decimal(mw), "MW"), float(mw)) for role, of, mw in powers]


def _remarks(found: Explanation, calculation: Calculation) -> list[Words]:
    """A picture travels without its explanation, so it carries its own warnings."""
    current, flags, signal = found.current, calculation.flags, calculation.signal
    if standing := [
        notice for notice in found.notices if notice.label not in (AGREES, ACCEPTED, LAPSED)
    ]:
        origin = Message("explain.chart.from_signals", state=Labels(standing))
    else:
        origin = Message("explain.chart.as_in_file", file=current.name, revision=current.number)
    source = Message("explain.chart.source", source=signal.source, method=signal.method)
    remarks: list[Words] = [sentences(origin, source)]
    if flags:
        remarks.append(Message("explain.chart.flags", flags=Joined(flags)))
    if signal.method == "mean":
        remarks.append(Message("explain.chart.mean"))
    if "capped" in flags:
        remarks.append(Message("explain.chart.capped"))
    return remarks
