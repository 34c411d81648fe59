"""A delivery day's available and offered energy, with a sheet per product (DN/19 9.2)."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np

from connectors.model.fixed_point import MICRO
from connectors.model.keys import pair_keys
from connectors.model.market_time import INTERVAL_MS
from connectors.model.working_days import WorkingDays
from connectors.tables.writing.workbook import Cell, Heading, Workbook, write_workbook
from connectors.words import Message, Voice
from reserves.arrays import Indexes, Watts, find, quarter
from reserves.available.formulas import SERVICES, Energy
from reserves.available.table import Availability, explain
from reserves.products import DOWN, ROMANIA, UP, Service
from reserves.workbooks import common
from reserves.workbooks.common import Fingerprint

_PROCEDURE_CODE = "TEL-07.VI ECH-DN/19"
_PRODUCTS = list(dict.fromkeys(service.product for service in SERVICES))
_FIGURES = ("annex.available.available", "annex.available.offered", "annex.available.additional")


@dataclass(frozen=True)
class _Day:
    availability: Availability
    day: date
    times: list[str]
    position: Indexes  # Per unit and interval, its place in `energies`; -1 if undeclared.
    energies: dict[Service, Energy]
    voice: Voice
    # Numbered as they first occur. Spelt out in each row, they would treble the pages.
    reasons: dict[str, int] = field(default_factory=dict)

    def say(self, label: str) -> str:
        return self.voice(Message(label))

    def reason_number(self, text: str) -> int:
        return self.reasons.setdefault(text, len(self.reasons) + 1)

    @property
    def title(self) -> str:
        return f"{self.say('annex.available.title')}, {self.day}"


def delivery_days(availability: Availability) -> list[date]:
    days: list[date] = np.unique(availability.clock.days(availability.slots.start_ms)).tolist()
    return days


def write_daily_workbooks(
    availability: Availability, folder: Path, voice: Voice, days_off: Collection[date]
) -> Iterator[Path]:
    """Yields each file once it is written."""
    sources = [common.fingerprint(source.path) for source in availability.sources]
    keys = pair_keys(availability.slots.unit, availability.slots.start_ms)
    calendar, units = availability.clock.calendar, np.arange(len(availability.roster.units))
    for day in delivery_days(availability):
        start_ms = np.arange(calendar.day_start(day), calendar.day_end(day), INTERVAL_MS)
        rows = find(keys, pair_keys(units[:, np.newaxis], start_ms))
        declared = rows >= 0
        content = _Day(
            availability,
            day,
            times=[common.clock_time(calendar, start) for start in start_ms.tolist()],
            position=np.where(declared, np.cumsum(declared).reshape(rows.shape) - 1, -1),
            energies=availability.energies(rows[declared]),
            voice=voice,
        )
        path = folder / f"available_{day}.xlsx"
        with write_workbook(path, title=content.title, footer=content.title) as book:
            due = WorkingDays(ROMANIA.country, days_off).after(day, 1)
            _summary(book, content, due, sources)
            for product in _PRODUCTS:
                _product_sheet(book, content, product)
            _reasons_sheet(book, content)
        yield path


def _summary(book: Workbook, content: _Day, due: date, sources: Sequence[Fingerprint]) -> None:
    say, availability = content.say, content.availability
    sheet = book.sheet(say("annex.summary"), [22, *[12] * 6])
    sheet.title(say("annex.available.title"))
    sheet.paragraph(say("annex.not_official"))
    sheet.skip()
    sheet.field(say("annex.available.delivery_day"), content.day)
    sheet.field(say("annex.available.intervals"), len(content.times))
    sheet.field(say("annex.time_zone"), availability.clock.calendar.zone.key)
    sheet.field(say("annex.procedure"), _PROCEDURE_CODE)
    sheet.field(say("annex.available.due"), due)
    sheet.skip()
    sheet.paragraph(say("annex.available.day_totals"), bold=True)
    totals_wh = quarter(
        np.array([_both_ways(content, product).sum(axis=0) for product in _PRODUCTS])
    )
    decimals = common.exact_decimals([totals_wh])
    figures = [h for way in (UP, DOWN) for h in _figure_headings(way, "MWh", decimals, content)]
    rows = zip(_PRODUCTS, (totals_wh / MICRO).tolist(), strict=True)
    sheet.table(
        [Heading(say("annex.available.product")), *figures],
        [[say(f"annex.product.{product}"), *totals] for product, totals in rows],
    )
    notes = [Message("annex.available.left_out"), *availability.notes]
    if missing := int((content.position < 0).sum()):
        notes.append(
            Message("annex.available.missing", count=missing, expected=content.position.size)
        )
    common.write_notes_and_sources(sheet, notes, sources, content.voice)


def _product_sheet(book: Workbook, content: _Day, product: str) -> None:
    say, name = content.say, content.say(f"annex.product.{product}")
    power_w = _both_ways(content, product)
    decimals = common.exact_decimals([power_w])
    headings = [
        Heading(say(label))
        for label in ("annex.unit", "annex.participant", "annex.interval", "annex.local_time")
    ]
    for direction in (UP, DOWN):
        figures = _figure_headings(direction, "MW", decimals, content)
        headings += [*figures, Heading(say("annex.reason"), group=figures[0].group)]
    sheet = book.sheet(name, [14, 13, 8, 14, *[11, 10, 12, 7] * 2])
    sheet.title(f"{content.title}: {name}")
    sheet.paragraph(say("annex.available.see_reasons"))
    sheet.table(headings, _product_rows(content, product, power_w), long=True)


def _product_rows(content: _Day, product: str, power_w: Watts) -> Iterator[list[Cell]]:
    roster, units = content.availability.roster, content.availability.units
    providers = units.thermal if product == "start_stop" else units.qualified_for(product)
    (up_code, up_text), (down_code, down_text) = (
        explain(content.energies[Service(product, way)], content.voice) for way in (UP, DOWN)
    )
    power_mw = (power_w / MICRO).tolist()
    number, undeclared = content.reason_number, content.say("reserves.cause.no_declaration")
    for unit in np.flatnonzero(providers).tolist():
        names = [roster.units[unit], roster.participants[roster.participant_of[unit]]]
        for interval, row in enumerate(content.position[unit].tolist()):
            figures: list[Cell]
            if row < 0:
                figures = [None, None, None, number(undeclared)] * 2
            else:
                up, down = power_mw[row][:3], power_mw[row][3:]
                figures = [
                    *up,
                    number(up_text[up_code[row]]),
                    *down,
                    number(down_text[down_code[row]]),
                ]
            yield [*names, interval + 1, content.times[interval], *figures]


def _reasons_sheet(book: Workbook, content: _Day) -> None:
    say, name = content.say, content.say("annex.available.reasons")
    sheet = book.sheet(name, [6, 100])
    sheet.title(f"{content.title}: {name}")
    headings = [Heading(say(label)) for label in ("annex.available.number", "annex.reason")]
    sheet.table(headings, [[number, text] for text, number in content.reasons.items()], long=True)


def _both_ways(content: _Day, product: str) -> Watts:
    """Per declaration: available, offered and additional upward, then the same downward."""
    energies = (content.energies[Service(product, way)] for way in (UP, DOWN))
    return np.stack([w for energy in energies for w in energy.figures_w], axis=-1)


def _figure_headings(direction: str, unit: str, decimals: int, content: _Day) -> list[Heading]:
    group = f"{content.say(f'annex.direction.{direction}').capitalize()} [{unit}]"
    return [Heading(content.say(figure), decimals, group) for figure in _FIGURES]
