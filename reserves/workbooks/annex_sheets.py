"""The layout of each sheet of the monthly annex."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from connectors.model.columns import Int64s
from connectors.model.fixed_point import EMPTY, MICRO
from connectors.model.market_time import HOUR_MS
from connectors.model.text import Language, Text
from connectors.tables.writing.workbook import Cell, Heading, Sheet, Workbook
from reserves.arrays import Mask
from reserves.deadlines import annex_deadlines, month_end
from reserves.products import ROMANIA, Service
from reserves.realised.settlement import Settlement
from reserves.realised.tables import treatment
from reserves.workbooks import annex_labels as label
from reserves.workbooks import common
from reserves.workbooks.annex_figures import Month, Shortfall
from reserves.workbooks.common import DIRECTIONS, PRODUCTS, Fingerprint

# Beyond this a cell outgrows the page. The table of units has them all.
_UNITS_NAMED_PER_REASON = 12


class _Figure(NamedTuple):
    title: Text
    values: Int64s  # By hour and service, without the decimal point.
    is_money: bool = False

    def total(self, hours: Mask | slice, column: int) -> float | None:
        known = (values := self.values[hours, column])[values != EMPTY]
        return int(known.sum()) / (100 if self.is_money else MICRO) if len(known) else None


@dataclass(frozen=True)
class AnnexOptions:
    language: Language = "en"
    received: date | None = None  # When the TSO's figures arrived.
    days_off: Collection[date] = ()


@dataclass(frozen=True)
class AnnexSheets:
    settlement: Settlement
    month: Month
    options: AnnexOptions

    def say(self, text: Text, **values: object) -> str:
        return (text.filled(**values) if values else text).of(self.options.language)

    @property
    def subject(self) -> str:
        return f"{self.month.participant}, {self.month.first_day:%Y-%m}"

    @cached_property
    def _services(self) -> dict[int, Service]:
        """Those with a contract in the month, by their column in its arrays."""
        used = np.flatnonzero(self.month.under_contract.any(axis=0)).tolist()
        return {column: self.settlement.procedure.services[column] for column in used}

    @cached_property
    def _decimals(self) -> int:
        month = self.month
        return common.exact_decimals([month.contracted_w, month.realised_w, month.undecided_w])

    @cached_property
    def _figures(self) -> list[_Figure]:
        month = self.month
        powers = {
            label.CONTRACTED: month.contracted_w,
            label.REALISED: month.realised_w,
            label.SHORTFALL: month.shortfall_w,
        } | ({label.UNDECIDED: month.undecided_w} if month.undecided_w.any() else {})
        figures = [_Figure(t, np.where(month.under_contract, w, EMPTY)) for t, w in powers.items()]
        if (month.payment != EMPTY).any():
            figures.append(_Figure(label.PAYMENT, month.payment, is_money=True))
            figures.append(_Figure(label.PENALTY, month.penalty, is_money=True))
        return figures

    def _heading(self, figure: _Figure, measure: str = "", group: str = "") -> Heading:
        measure = self.settlement.currency if figure.is_money else measure
        return Heading(
            self.say(figure.title) + (f" [{measure}]" if measure else ""),
            2 if figure.is_money else self._decimals,
            group,
            highlight=bool(group) and figure.title in (label.SHORTFALL, label.UNDECIDED),
        )

    def summary(self, book: Workbook, sources: Sequence[Fingerprint]) -> None:
        month, calendar, language = self.month, self.settlement.calendar, self.options.language
        sheet = book.sheet(self.say(common.SUMMARY), [20, 13, *[16] * len(self._figures), 12])
        sheet.title(self.say(label.TITLE))
        sheet.paragraph(self.say(common.NOT_OFFICIAL))
        sheet.skip()
        length_ms = calendar.day_end(month_end(month.first_day)) - calendar.day_start(
            month.first_day
        )
        hours = self.say(label.HOURS_OF, count=len(month.hour_ms), total=length_ms // HOUR_MS)
        for name, value in (
            (common.PARTICIPANT, month.participant),
            (label.MONTH, f"{month.first_day:%Y-%m}"),
            (label.CONTRACTED_HOURS, hours),
            (common.PROCEDURE, self.settlement.procedure.code),
            (common.TIME_ZONE, calendar.zone.key),
        ):
            sheet.field(self.say(name), value, label_columns=2)
        sheet.skip()
        amounts = [self._heading(figure, "MW·h") for figure in self._figures]
        short_hours = (month.shortfall_w > 0).sum(axis=0).tolist()
        sheet.table(
            [
                *self._headings(label.PRODUCT, label.DIRECTION),
                *amounts,
                *self._headings(label.SHORT_HOURS),
            ],
            [
                [*self._service(service), *self._sums(slice(None), column), short_hours[column]]
                for column, service in self._services.items()
            ],
        )
        for column, service in self._services.items():
            if service.product == "fcr":
                uncapped_wh = month.uncapped_w[:, column].sum()
                decimals = common.exact_decimals([uncapped_wh])
                amount = f"{uncapped_wh / MICRO:.{decimals}f}"
                sheet.paragraph(self.say(label.FCR_UNCAPPED, amount=amount))
        if self._figures[-1].is_money:
            sheet.paragraph(self.say(label.MONEY_RULE, currency=self.settlement.currency))
        self._deadlines(sheet)
        common.write_notes(sheet, month.notes, language)
        common.write_sources(sheet, sources, language)
        sheet.skip()
        sheet.side_by_side([self.say(party) for party in label.PARTIES], bold=True, lines=2)
        for line in label.SIGNATURE_LINES:
            sheet.side_by_side([f"{self.say(line)}: {'_' * 28}"] * 2, lines=2)

    def daily(self, book: Workbook) -> None:
        month = self.month
        days = self.settlement.clock.days(month.hour_ms)
        every_day = [month.first_day + timedelta(n) for n in range(month_end(month.first_day).day)]
        sheet = self._wide_sheet(book, label.DAILY, label.DAILY_TITLE, [11])
        sheet.table(
            [*self._headings(common.DAY), *self._service_headings()],
            [[day, *self._all_sums(days == np.datetime64(day))] for day in every_day],
            total=[self.say(common.TOTAL), *self._all_sums(slice(None))],
            long=True,
        )

    def hourly(self, book: Workbook) -> None:
        month, calendar = self.month, self.settlement.calendar
        columns = list(self._services)
        scaled = np.stack([figure.values for figure in self._figures], axis=-1)[:, columns]
        cells = (scaled / [100 if f.is_money else MICRO for f in self._figures]).astype(object)
        cells[scaled == EMPTY] = None
        rows = zip(month.hour_ms.tolist(), cells.reshape(len(cells), -1).tolist(), strict=True)
        sheet = self._wide_sheet(book, label.HOURLY, label.HOURLY_TITLE, [11, 6, 14])
        sheet.table(
            [*self._headings(common.DAY, label.HOUR, common.LOCAL_TIME), *self._service_headings()],
            (
                [
                    calendar.day_of(hour_ms),
                    common.hour_number(calendar, hour_ms),
                    common.clock_time(calendar, hour_ms),
                    *figures,
                ]
                for hour_ms, figures in rows
            ),
            total=[self.say(common.TOTAL), None, None, *self._all_sums(slice(None))],
            long=True,
        )

    def shortfalls(self, book: Workbook) -> None:
        sheet = book.sheet(
            self.say(label.SHORTFALLS), [11, 8, 16, 11, 11, 11, 11, 84], landscape=True
        )
        sheet.title(f"{self.say(label.SHORTFALLS_TITLE)}: {self.subject}")
        if not self.month.shortfalls:
            sheet.paragraph(self.say(label.NO_SHORTFALL))
            return
        sheet.paragraph(self.say(label.SHORTFALLS_KEY))
        headings = [
            *self._headings(common.DAY, label.HOURS, label.PRODUCT, label.DIRECTION),
            *map(self._heading, self._figures[:3]),
            *self._headings(common.REASON),
        ]
        sheet.table(headings, map(self._shortfall_row, self.month.shortfalls), long=True)

    def candidates(self, book: Workbook) -> None:
        settlement, calendar = self.settlement, self.settlement.calendar
        if settlement.interval_files is None:
            return
        sheet = book.sheet(self.say(label.CANDIDATES), [11, 8, 14, 18, 11, 11, 38])
        sheet.title(f"{self.say(label.CANDIDATES_TITLE)}: {self.subject}")
        sheet.paragraph(
            self.say(label.CANDIDATES_KEY, clause=settlement.procedure.non_response_clause)
        )
        if not self.month.candidates:
            sheet.paragraph(self.say(label.NO_CANDIDATE))
            return
        found = settlement.interval_files.candidates
        headings = [
            *self._headings(common.DAY, common.INTERVAL, common.LOCAL_TIME, common.UNIT),
            *(Heading(self.say(share), 3) for share in (label.IN_REGULATION, label.COVERAGE)),
            *self._headings(label.TREATMENT),
        ]
        rows: Iterator[list[Cell]] = (
            [
                *calendar.interval_of(int(found.start_ms[row])),
                common.clock_time(calendar, int(found.start_ms[row])),
                settlement.roster.units[found.unit[row]],
                float(found.regulation_pct[row]),
                float(found.coverage_pct[row]),
                self.say(treatment(settlement, found.data_gap[row])),
            ]
            for row in self.month.candidates
        )
        sheet.table(headings, rows, long=True)

    def _deadlines(self, sheet: Sheet) -> None:
        procedure, options = self.settlement.procedure, self.options
        due = annex_deadlines(procedure, self.month.first_day, options.received, options.days_off)
        clause = "TEL-11.05 8.2.5" if procedure is ROMANIA else "PO-06/54 5.5"
        rule = label.RETURN_RULE if options.received else label.RETURN_RULE_ASSUMED
        rule = rule if due.returned_by else label.NO_RETURN_RULE
        received = options.received or due.sent_by
        fields = [
            (label.SENT_BY, self.say(label.SENT_RULE, day=due.sent_by, clause=clause)),
            (
                label.RETURNED_BY,
                self.say(rule, day=due.returned_by, received=received, clause=clause),
            ),
        ]
        if options.days_off:
            fields.append((label.DAYS_OFF, ", ".join(map(str, sorted(options.days_off)))))
        sheet.skip()
        sheet.paragraph(self.say(label.DEADLINES), bold=True)
        for name, value in fields:
            sheet.field(self.say(name), value, label_columns=2)

    def _shortfall_row(self, shortfall: Shortfall) -> list[Cell]:
        calendar, language = self.settlement.calendar, self.options.language
        first = common.hour_number(calendar, shortfall.start_ms)
        lines = [shortfall.reason.text(language)]
        for reason, units in shortfall.losses.items():
            named = [f"{unit} ({count})" for unit, count in units.items()]
            if (more := len(named) - _UNITS_NAMED_PER_REASON) > 0:
                named[-more:] = [self.say(label.MORE_UNITS, count=more)]
            lines.append(f"{reason.text(language)}: {', '.join(named)}")
        return [
            calendar.day_of(shortfall.start_ms),
            f"{first}–{first + shortfall.hours - 1}" if shortfall.hours > 1 else str(first),
            *self._service(shortfall.service),
            *(
                wh / MICRO
                for wh in (shortfall.contracted_wh, shortfall.realised_wh, shortfall.shortfall_wh)
            ),
            "\n".join(lines),
        ]

    def _wide_sheet(self, book: Workbook, name: Text, title: Text, leading: list[int]) -> Sheet:
        # Wide enough for the largest total, which Excel would otherwise print as ####.
        digits = len(str(self.month.contracted_w.sum(axis=0).max() // MICRO))
        width = max(9.5, digits + self._decimals + 2)
        widths = [width + 5 * figure.is_money for figure in self._figures] * len(self._services)
        sheet = book.sheet(self.say(name), [*leading, *widths], landscape=len(self._services) > 2)
        sheet.title(f"{self.say(title)}: {self.subject}")
        sheet.paragraph(self.say(label.EMPTY_CELLS))
        return sheet

    def _headings(self, *titles: Text) -> list[Heading]:
        return [Heading(self.say(title)) for title in titles]

    def _service_headings(self) -> list[Heading]:
        return [
            self._heading(figure, group=", ".join(self._service(service)))
            for service in self._services.values()
            for figure in self._figures
        ]

    def _service(self, service: Service) -> list[str]:
        return [self.say(PRODUCTS[service.product]), self.say(DIRECTIONS[service.direction])]

    def _all_sums(self, hours: Mask | slice) -> list[Cell]:
        return [cell for column in self._services for cell in self._sums(hours, column)]

    def _sums(self, hours: Mask | slice, column: int) -> list[Cell]:
        return [figure.total(hours, column) for figure in self._figures]
