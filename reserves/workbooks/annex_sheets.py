"""The layout of each sheet of the monthly annex."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from connectors.model.columns import Int64s
from connectors.model.fixed_point import EMPTY, MICRO
from connectors.model.market_time import HOUR_MS
from connectors.tables.writing.workbook import Cell, Heading, Sheet, Workbook
from connectors.words import Message, Voice
from reserves.arrays import Mask
from reserves.deadlines import annex_deadlines, month_end
from reserves.products import ROMANIA, Service
from reserves.realised.settlement import Settlement
from reserves.realised.tables import treatment
from reserves.workbooks import common
from reserves.workbooks.annex_figures import Month, Shortfall
from reserves.workbooks.common import Fingerprint

# Beyond this a cell outgrows the page. The table of units has them all.
_UNITS_NAMED_PER_REASON = 12


class _Figure(NamedTuple):
    title: str  # Its id.
    values: Int64s  # By hour and service, without the decimal point.
    is_money: bool = False

    def total(self, hours: Mask | slice, column: int) -> float | None:
        known = (values := self.values[hours, column])[values != EMPTY]
        return int(known.sum()) / (100 if self.is_money else MICRO) if len(known) else None


@dataclass(frozen=True)
class AnnexSheets:
    settlement: Settlement
    month: Month
    voice: Voice
    received: date | None  # When the TSO's figures arrived.

    def say(self, label: str, **values: object) -> str:
        return self.voice(Message(label, **values))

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
            "annex.contracted": month.contracted_w,
            "annex.realised": month.realised_w,
            "annex.shortfall": month.shortfall_w,
        } | ({"annex.undecided": month.undecided_w} if month.undecided_w.any() else {})
        figures = [_Figure(t, np.where(month.under_contract, w, EMPTY)) for t, w in powers.items()]
        if (month.payment != EMPTY).any():
            figures.append(_Figure("annex.payment", month.payment, is_money=True))
            figures.append(_Figure("annex.penalty", month.penalty, is_money=True))
        return figures

    def _heading(self, figure: _Figure, measure: str = "", group: str = "") -> Heading:
        measure = self.settlement.currency if figure.is_money else measure
        return Heading(
            self.say(figure.title) + (f" [{measure}]" if measure else ""),
            2 if figure.is_money else self._decimals,
            group,
            highlight=bool(group) and figure.title in ("annex.shortfall", "annex.undecided"),
        )

    def summary(self, book: Workbook, sources: Sequence[Fingerprint]) -> None:
        month, calendar = self.month, self.settlement.calendar
        sheet = book.sheet(self.say("annex.summary"), [20, 13, *[16] * len(self._figures), 12])
        sheet.title(self.say("annex.title"))
        sheet.paragraph(self.say("annex.not_official"))
        sheet.skip()
        length_ms = calendar.day_end(month_end(month.first_day)) - calendar.day_start(
            month.first_day
        )
        hours = self.say("annex.hours_of", count=len(month.hour_ms), total=length_ms // HOUR_MS)
        for name, value in (
            ("annex.participant", month.participant),
            ("annex.month", f"{month.first_day:%Y-%m}"),
            ("annex.contracted_hours", hours),
            ("annex.procedure", self.settlement.procedure.code),
            ("annex.time_zone", calendar.zone.key),
        ):
            sheet.field(self.say(name), value, label_columns=2)
        sheet.skip()
        amounts = [self._heading(figure, "MW·h") for figure in self._figures]
        short_hours = (month.shortfall_w > 0).sum(axis=0).tolist()
        sheet.table(
            [
                *self._headings("annex.product", "annex.direction"),
                *amounts,
                *self._headings("annex.short_hours"),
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
                amount = self.voice(uncapped_wh / MICRO, f".{decimals}f")
                sheet.paragraph(self.say("annex.fcr_uncapped", amount=amount))
        if self._figures[-1].is_money:
            sheet.paragraph(self.say("annex.money_rule", currency=self.settlement.currency))
        self._deadlines(sheet)
        common.write_notes_and_sources(sheet, month.notes, sources, self.voice)
        sheet.skip()
        sheet.side_by_side(
            [self.say("annex.for_provider"), self.say("annex.for_tso")], bold=True, lines=2
        )
        for line in ("annex.name", "annex.date", "annex.signature"):
            sheet.side_by_side([f"{self.say(line)}: {'_' * 28}"] * 2, lines=2)

    def daily(self, book: Workbook) -> None:
        month = self.month
        days = self.settlement.clock.days(month.hour_ms)
        every_day = [month.first_day + timedelta(n) for n in range(month_end(month.first_day).day)]
        sheet = self._wide_sheet(book, "annex.daily", "annex.daily_title", [11])
        sheet.table(
            [*self._headings("annex.day"), *self._service_headings()],
            [[day, *self._all_sums(days == np.datetime64(day))] for day in every_day],
            total=[self.say("annex.total"), *self._all_sums(slice(None))],
            long=True,
        )

    def hourly(self, book: Workbook) -> None:
        month, calendar = self.month, self.settlement.calendar
        columns = list(self._services)
        scaled = np.stack([figure.values for figure in self._figures], axis=-1)[:, columns]
        cells = (scaled / [100 if f.is_money else MICRO for f in self._figures]).astype(object)
        cells[scaled == EMPTY] = None
        rows = zip(month.hour_ms.tolist(), cells.reshape(len(cells), -1).tolist(), strict=True)
        sheet = self._wide_sheet(book, "annex.hourly", "annex.hourly_title", [11, 6, 14])
        sheet.table(
            [
                *self._headings("annex.day", "annex.hour", "annex.local_time"),
                *self._service_headings(),
            ],
            (
                [
                    calendar.day_of(hour_ms),
                    common.hour_number(calendar, hour_ms),
                    common.clock_time(calendar, hour_ms),
                    *figures,
                ]
                for hour_ms, figures in rows
            ),
            total=[self.say("annex.total"), None, None, *self._all_sums(slice(None))],
            long=True,
        )

    def shortfalls(self, book: Workbook) -> None:
        sheet = book.sheet(
            self.say("annex.shortfalls"), [11, 8, 16, 11, 11, 11, 11, 84], landscape=True
        )
        sheet.title(f"{self.say('annex.shortfalls_title')}: {self.subject}")
        if not self.month.shortfalls:
            sheet.paragraph(self.say("annex.no_shortfall"))
            return
        sheet.paragraph(self.say("annex.shortfalls_key"))
        headings = [
            *self._headings("annex.day", "annex.hours", "annex.product", "annex.direction"),
            *map(self._heading, self._figures[:3]),
            *self._headings("annex.reason"),
        ]
        sheet.table(headings, map(self._shortfall_row, self.month.shortfalls), long=True)

    def candidates(self, book: Workbook) -> None:
        settlement, calendar = self.settlement, self.settlement.calendar
        if settlement.interval_files is None:
            return
        sheet = book.sheet(self.say("annex.candidates"), [11, 8, 14, 18, 11, 11, 38])
        sheet.title(f"{self.say('annex.candidates_title')}: {self.subject}")
        sheet.paragraph(
            self.say("annex.candidates_key", clause=settlement.procedure.non_response_clause)
        )
        if not self.month.candidates:
            sheet.paragraph(self.say("annex.no_candidate"))
            return
        found = settlement.interval_files.candidates
        headings = [
            *self._headings("annex.day", "annex.interval", "annex.local_time", "annex.unit"),
            *(Heading(self.say(share), 3) for share in ("annex.in_regulation", "annex.coverage")),
            *self._headings("annex.treatment"),
        ]
        rows: Iterator[list[Cell]] = (
            [
                *calendar.interval_of(int(found.start_ms[row])),
                common.clock_time(calendar, int(found.start_ms[row])),
                settlement.roster.units[found.unit[row]],
                float(found.regulation_pct[row]),
                float(found.coverage_pct[row]),
                self.voice(treatment(settlement, found.data_gap[row])),
            ]
            for row in self.month.candidates
        )
        sheet.table(headings, rows, long=True)

    def _deadlines(self, sheet: Sheet) -> None:
        procedure, days_off = self.settlement.procedure, self.settlement.days_off
        due = annex_deadlines(procedure, self.month.first_day, self.received, days_off)
        clause = "TEL-11.05 8.2.5" if procedure is ROMANIA else "PO-06/54 5.5"
        rule = "annex.return_rule" if self.received else "annex.return_rule_assumed"
        rule = rule if due.returned_by else "annex.no_return_rule"
        # As text, so that they are written like the dates in the cells.
        sent, returned, received = map(
            str, (due.sent_by, due.returned_by, self.received or due.sent_by)
        )
        fields = [
            ("annex.sent_by", self.say("annex.sent_rule", day=sent, clause=clause)),
            ("annex.returned_by", self.say(rule, day=returned, received=received, clause=clause)),
        ]
        if days_off:
            fields.append(("annex.days_off", ", ".join(map(str, sorted(days_off)))))
        sheet.skip()
        sheet.paragraph(self.say("annex.deadlines"), bold=True)
        for name, value in fields:
            sheet.field(self.say(name), value, label_columns=2)

    def _shortfall_row(self, shortfall: Shortfall) -> list[Cell]:
        calendar = self.settlement.calendar
        first = common.hour_number(calendar, shortfall.start_ms)
        lines = [self.voice(shortfall.reason)]
        for reason, units in shortfall.losses.items():
            named = [f"{unit} ({count})" for unit, count in units.items()]
            if (more := len(named) - _UNITS_NAMED_PER_REASON) > 0:
                named[-more:] = [self.say("annex.more_units", count=more)]
            lines.append(f"{self.voice(reason)}: {', '.join(named)}")
        return [
            calendar.day_of(shortfall.start_ms),
            f"{first}–{first + shortfall.hours - 1}" if shortfall.hours > 1 else str(first),
            *self._service(shortfall.service),
            *(shortfall.totals_wh / MICRO).tolist(),
            "\n".join(lines),
        ]

    def _wide_sheet(self, book: Workbook, name: str, title: str, leading: list[int]) -> Sheet:
        # Wide enough for the largest total, which Excel would otherwise print as ####.
        digits = len(str(self.month.contracted_w.sum(axis=0).max() // MICRO))
        width = max(9.5, digits + self._decimals + 2)
        widths = [width + 5 * figure.is_money for figure in self._figures] * len(self._services)
        sheet = book.sheet(self.say(name), [*leading, *widths], landscape=len(self._services) > 2)
        sheet.title(f"{self.say(title)}: {self.subject}")
        sheet.paragraph(self.say("annex.empty_cells"))
        return sheet

    def _headings(self, *titles: str) -> list[Heading]:
        return [Heading(self.say(title)) for title in titles]

    def _service_headings(self) -> list[Heading]:
        return [
            self._heading(figure, group=", ".join(self._service(service)))
            for service in self._services.values()
            for figure in self._figures
        ]

    def _service(self, service: Service) -> list[str]:
        product, direction = service
        return [self.say(f"annex.product.{product}"), self.say(f"annex.direction.{direction}")]

    def _all_sums(self, hours: Mask | slice) -> list[Cell]:
        return [cell for column in self._services for cell in self._sums(hours, column)]

    def _sums(self, hours: Mask | slice, column: int) -> list[Cell]:
        return [figure.total(hours, column) for figure in self._figures]
