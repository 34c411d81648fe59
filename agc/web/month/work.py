"""From the month's form to a part of the page, or a download."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any

from agc.web.month.orders import Answer, Order
from agc.web.pages.rendering import page_templates
from connectors.model.errors import InputError
from connectors.model.parameters import parse_tolerance, tolerance_micro
from connectors.model.periods import parse_day, parse_range
from connectors.storage.store import Store
from connectors.tables.options import ReadOptions
from connectors.tables.typed_options import typed_options
from connectors.words.controls import Ask
from connectors.words.voice import ENGLISH
from realtime.results.files import ResultFiles
from settlement.contest.draft import write_contest
from settlement.contest.papers import Paper
from settlement.month import jobs
from settlement.month.directions import DIRECTIONS
from settlement.month.ledger import Ledger
from settlement.month.provenance import period_text
from settlement.month.reconcile import Terms
from settlement.month.showing import shown_runs
from settlement.month.totals import by_day, headline, needing_attention, total
from settlement.month.workbooks import save_comparison, save_report

_PERIOD = ("month", "day", "from", "to")
_WORDS = ("date_order", "decimal", "encoding", "sheet", "stamps", "step", "timezone")
_LINES = ("column", "scale", "where", "alias", "ignore")
_MOST_DRAWN = 20
# The monthly note comes within seven working days, so until then last month is the one at hand.
_SETTLING_DAYS = 14


def answer(order: Order, scratch: Path) -> Answer:
    with order.config.open_store() as store:
        store.fills_cache = False
        form = {key: text.strip() for key, text in order.form.items() if text.strip()}
        if not form.keys() & _PERIOD:
            form["month"] = _month_at_hand(store, order.now_ms)
        work = _Work(order, form, store, scratch)
        try:
            done = work.done()
        except InputError as error:
            done = Answer(form, 400 if order.files or "action" in form else 200, ENGLISH(error))
        return done._replace(read=tuple(work.read))


def _month_at_hand(store: Store, now_ms: int) -> str:
    days, today = ResultFiles(store.folder).days(), store.calendar.day_of(now_ms)
    settling = [day for day in days if day <= today - timedelta(_SETTLING_DAYS)]
    return f"{(settling or days or [today])[-1]:%Y-%m}"


@dataclass
class _Work:
    order: Order
    form: Mapping[str, str]
    store: Store
    scratch: Path
    read: list[str] = field(default_factory=list)

    def clock(self) -> int:
        return self.order.now_ms

    def done(self) -> Answer:
        action, language, config = (
            self.form.get("action", "show"),
            self.order.language,
            self.order.config,
        )
        if action in ("show", "report"):
            report = jobs.make_report(self.store, config, self._request(self.form), self.clock)
            self.read += map(str, report.accounts)
            if action == "report":
                save_report(path := self._named("report", report.ledger, ".xlsx"), report, language)
                return self._file(path)
            tables = {
                "units": headline(report),
                "days": by_day(report),
                "attention": needing_attention(report.ledger),
            }
            return Answer(
                self.form,
                totals_html=self._html("totals.html", report.ledger, report=report, **tables),
            )
        if "statement" not in self.order.files:
            raise InputError("Choose the statement's file first.")
        direction = self.form.get("direction")
        terms = Terms(
            tolerance_micro(
                "tolerance_mwh",
                parse_tolerance(self.form.get("tolerance", "0.001"), "tolerance_mwh"),
            ),
            direction if direction in DIRECTIONS else None,
        )
        statement = Path(self.order.files["statement"])
        request = self._request(self.form if "whole_period" in self.form else {})
        made = jobs.make_comparison(self.store, config, statement, request, terms, self.clock)
        self.read += map(str, made.accounts)
        if action == "workbook":
            save_comparison(
                path := self._named("differences", made.ledger, ".xlsx"), made, language
            )
            return self._file(path)
        if action == "contest":
            return self._contest(made)
        runs = shown_runs(made.runs[:_MOST_DRAWN], self.store, config, self.clock())
        return Answer(
            self.form, findings_html=self._html("findings.html", made.ledger, made=made, runs=runs)
        )

    def _request(self, period: Mapping[str, str]) -> jobs.Request:
        form, prices = self.form, self.order.files.get("prices")
        # The form always has a month, so a day or a range goes before it.
        first, last, day = (period.get(key) for key in ("from", "to", "day"))
        month = None if first or last or day else period.get("month")
        span = parse_range(first, last or first, self.store.calendar, day, month)
        units = [form["unit"]] if "unit" in form else []
        named = Path(prices) if prices else None
        return jobs.Request(*span, units, named, form.get("currency"), self._options())

    def _options(self) -> ReadOptions:
        form = self.form
        given: dict[str, Any] = {key: form.get(key) for key in _WORDS}
        given |= {
            key: list(filter(None, map(str.strip, form.get(key, "").splitlines())))
            for key in _LINES
        }
        given["column"] += [
            f"{key[7:]}={text}" for key, text in form.items() if key.startswith("column_")
        ]
        given["columns"], given["aliases"] = given.pop("column"), given.pop("alias")
        return typed_options(given)

    def _contest(self, made: jobs.Comparison) -> Answer:
        form = self.form
        if "received" not in form:
            raise InputError(
                "Give the day on which the document was received: the deadline counts from it."
            )
        if not len(made.differences):
            raise InputError("There is nothing to contest.")
        issued = parse_day(form["issued"], Ask("issued")) if "issued" in form else None
        days_off = [
            parse_day(day, Ask("days_off"))
            for day in form.get("days_off", "").replace(",", " ").split()
        ]
        paper = Paper(
            "confirmation" if form.get("kind") == "confirmation" else "note",
            parse_day(form["received"], Ask("received")),
            issued,
            form.get("reference", ""),
            days_off,
            self.order.parties,
        )
        folder = self._named("contest", made.ledger, "")
        write_contest(
            folder,
            self.store,
            self.order.config,
            made,
            paper,
            "en" if form.get("letter") == "en" else "ro",
            self.clock,
        )
        return self._file(Path(shutil.make_archive(str(folder), "zip", folder)))

    def _named(self, kind: str, ledger: Ledger, ending: str) -> Path:
        days = ledger.days[0]
        return self.scratch / f"{kind}_{days[0]}_{days[-1]}{ending}"

    def _file(self, path: Path) -> Answer:
        return Answer(self.form, file=(path.name, path.read_bytes()))

    def _html(self, template: str, ledger: Ledger, **values: object) -> str:
        templates = page_templates(self.order.language, self.store.calendar)
        return templates.get_template(template).render(
            period=period_text(ledger), total=total, **values
        )
