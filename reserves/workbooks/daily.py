"""A delivery day's available and offered energy, with a sheet per product (DN/19 9.2)."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np

from connectors.model.fixed_point import MICRO
from connectors.model.market_time import INTERVAL_MS
from connectors.model.text import Language, Text
from connectors.model.working_days import WorkingDays
from connectors.tables.writing.workbook import Cell, Heading, Workbook, write_workbook
from reserves.arrays import Indexes, Watts, find, quarter, unit_interval_key
from reserves.available.formulas import SERVICES, Energy
from reserves.available.table import Availability, explain
from reserves.products import DOWN, ROMANIA, UP, Service
from reserves.reasons import Cause
from reserves.workbooks import common
from reserves.workbooks.common import DIRECTIONS, PRODUCTS, Fingerprint

_PROCEDURE_CODE = "TEL-07.VI ECH-DN/19"
_TITLE = Text("Energy available for balancing", "Energia disponibilă pentru echilibrare")
_DELIVERY_DAY = Text("Delivery day", "Ziua de livrare")
_INTERVALS = Text("Intervals", "Intervale")
_DUE = Text("To be sent on (9.2)", "Se transmite la (9.2)")
_FIGURES = (
    Text("Available", "Disponibilă"),
    Text("Offered", "Ofertată"),
    Text("Additional", "Suplimentară"),
)
_DAY_TOTALS = Text(
    "Totals of the declared intervals, in MWh (MW x 0.25 h)",
    "Totaluri pe intervalele declarate, în MWh (MW x 0,25 h)",
)
_PRODUCT = Text("Product", "Tip de reglaj")
_REASONS = Text("Reasons", "Motive")
_NUMBER = Text("No.", "Nr.")
_SEE_REASONS = Text(
    "The sheet Reasons spells out each reason's number.",
    "Numărul fiecărui motiv este explicat în foaia Motive.",
)
_MISSING = Text(
    "declarations missing: {count} of {expected}. Their cells are empty",
    "declarații lipsă: {count} din {expected}. Celulele lor sunt goale",
)
_LEFT_OUT = Text(
    "a product's sheet leaves out the units that cannot provide it: those not qualified, "
    "and for starts and stops those that are not thermal",
    "foaia unui tip de reglaj omite unitățile care nu îl pot furniza: cele necalificate, "
    "iar la porniri și opriri cele care nu sunt termoenergetice",
)


@dataclass(frozen=True)
class _Day:
    availability: Availability
    day: date
    times: list[str]
    position: Indexes  # Per unit and interval, its place in `energies`; -1 if undeclared.
    energies: dict[Service, Energy]
    language: Language
    # Numbered as they first occur. Spelt out in each row, they would treble the pages.
    reasons: dict[str, int] = field(default_factory=dict)

    def reason_number(self, text: str) -> int:
        return self.reasons.setdefault(text, len(self.reasons) + 1)

    @property
    def title(self) -> str:
        return f"{_TITLE.of(self.language)}, {self.day}"


def delivery_days(availability: Availability) -> list[date]:
    days: list[date] = np.unique(availability.clock.days(availability.slots.start_ms)).tolist()
    return days


def write_daily_workbooks(
    availability: Availability, folder: Path, language: Language, days_off: Collection[date] = ()
) -> Iterator[Path]:
    """Yields each file once it is written."""
    sources = [common.fingerprint(path) for path in availability.sources]
    keys = unit_interval_key(availability.slots.unit, availability.slots.start_ms)
    calendar, units = availability.clock.calendar, np.arange(len(availability.roster.units))
    for day in delivery_days(availability):
        start_ms = np.arange(calendar.day_start(day), calendar.day_end(day), INTERVAL_MS)
        rows = find(keys, unit_interval_key(units[:, np.newaxis], start_ms))
        declared = rows >= 0
        content = _Day(
            availability,
            day,
            times=[common.clock_time(calendar, start) for start in start_ms.tolist()],
            position=np.where(declared, np.cumsum(declared).reshape(rows.shape) - 1, -1),
            energies=availability.energies(rows[declared]),
            language=language,
        )
        path = folder / f"available_{day}.xlsx"
        with write_workbook(path, title=content.title, footer=content.title) as book:
            due = WorkingDays(ROMANIA.country, days_off).after(day, 1)
            _summary(book, content, due, sources)
            for product in dict.fromkeys(service.product for service in SERVICES):
                _product_sheet(book, content, product)
            _reasons_sheet(book, content)
        yield path


def _summary(book: Workbook, content: _Day, due: date, sources: Sequence[Fingerprint]) -> None:
    language, availability = content.language, content.availability
    sheet = book.sheet(common.SUMMARY.of(language), [22, *[12] * 6])
    sheet.title(_TITLE.of(language))
    sheet.paragraph(common.NOT_OFFICIAL.of(language))
    sheet.skip()
    sheet.field(_DELIVERY_DAY.of(language), content.day)
    sheet.field(_INTERVALS.of(language), len(content.times))
    sheet.field(common.TIME_ZONE.of(language), availability.clock.calendar.zone.key)
    sheet.field(common.PROCEDURE.of(language), _PROCEDURE_CODE)
    sheet.field(_DUE.of(language), due)
    sheet.skip()
    sheet.paragraph(_DAY_TOTALS.of(language), bold=True)
    products = list(dict.fromkeys(service.product for service in SERVICES))
    totals_wh = quarter(
        np.array([_both_ways(content, product).sum(axis=0) for product in products])
    )
    decimals = common.exact_decimals([totals_wh])
    figures = [h for way in (UP, DOWN) for h in _figure_headings(way, "MWh", decimals, language)]
    rows = zip(products, (totals_wh / MICRO).tolist(), strict=True)
    sheet.table(
        [Heading(_PRODUCT.of(language)), *figures],
        [[PRODUCTS[product].of(language), *totals] for product, totals in rows],
    )
    notes = [_LEFT_OUT, *availability.notes]
    if missing := int((content.position < 0).sum()):
        notes.append(_MISSING.filled(count=missing, expected=content.position.size))
    common.write_notes(sheet, notes, language)
    common.write_sources(sheet, sources, language)


def _product_sheet(book: Workbook, content: _Day, product: str) -> None:
    language, name = content.language, PRODUCTS[product].of(content.language)
    power_w = _both_ways(content, product)
    decimals = common.exact_decimals([power_w])
    headings = [
        Heading(label.of(language))
        for label in (common.UNIT, common.PARTICIPANT, common.INTERVAL, common.LOCAL_TIME)
    ]
    for direction in (UP, DOWN):
        figures = _figure_headings(direction, "MW", decimals, language)
        headings += [*figures, Heading(common.REASON.of(language), group=figures[0].group)]
    sheet = book.sheet(name, [14, 13, 8, 14, *[11, 10, 12, 7] * 2])
    sheet.title(f"{content.title}: {name}")
    sheet.paragraph(_SEE_REASONS.of(language))
    sheet.table(headings, _product_rows(content, product, power_w), long=True)


def _product_rows(content: _Day, product: str, power_w: Watts) -> Iterator[list[Cell]]:
    roster, units = content.availability.roster, content.availability.units
    providers = units.thermal if product == "start_stop" else units.qualified_for(product)
    (up_code, up_text), (down_code, down_text) = (
        explain(content.energies[Service(product, way)], content.language) for way in (UP, DOWN)
    )
    power_mw = (power_w / MICRO).tolist()
    number, undeclared = content.reason_number, Cause.NO_DECLARATION.value.of(content.language)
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
    language = content.language
    sheet = book.sheet(_REASONS.of(language), [6, 100])
    sheet.title(f"{content.title}: {_REASONS.of(language)}")
    headings = [Heading(label.of(language)) for label in (_NUMBER, common.REASON)]
    sheet.table(headings, [[number, text] for text, number in content.reasons.items()], long=True)


def _both_ways(content: _Day, product: str) -> Watts:
    """Per declaration: available, offered and additional upward, then the same downward."""
    energies = (content.energies[Service(product, way)] for way in (UP, DOWN))
    columns = [
        w for e in energies for w in (e.available.power_w, e.offered.power_w, e.additional_w)
    ]
    return np.stack(columns, axis=-1)


def _figure_headings(direction: str, unit: str, decimals: int, language: Language) -> list[Heading]:
    group = f"{DIRECTIONS[direction].of(language).capitalize()} [{unit}]"
    return [Heading(figure.of(language), decimals, group) for figure in _FIGURES]
