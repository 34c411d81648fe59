"""From the month's form to a part of the page, or a download."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path

from agc.web.month.fields import as_field, as_field_or_tick, field_of, reading_options
from agc.web.month.orders import Answer, Order
from agc.web.pages.rendering import page_templates
from connectors.model.parameters import parse_tolerance
from connectors.storage.store import Store
from connectors.tables.account import Account
from connectors.words import InputError, Message, Voice
from realtime.results.files import ResultFiles
from settlement.contest.job import ContestRequest, make_contest
from settlement.month.accepted import accepted_runs
from settlement.month.jobs import Comparison, Report, make_comparison, make_report
from settlement.month.ledger import Ledger
from settlement.month.provenance import period_text
from settlement.month.requests import ComparisonRequest, ReportRequest
from settlement.month.showing import shown_finding
from settlement.month.totals import by_day, headline, needing_attention, total
from settlement.month.workbooks import save_comparison, save_report

_PERIOD = ("month", "day", "from", "to")
_OF_TOTALS = ("show", "report")
_MOST_DRAWN = 20
# The monthly note comes within seven working days, so until then last month is the one at hand.
_SETTLING_DAYS = 14


def answer(order: Order, scratch: Path) -> Answer:
    with order.config.open_store() as store:
        store.fills_cache = False
        form = {key: text.strip() for key, text in order.form.items() if text.strip()}
        if not form.keys() & _PERIOD:
            form["month"] = _month_at_hand(store, order.now_ms)
        has_period = form.get("action", "show") in _OF_TOTALS or "whole_period" in form
        voice = Voice(order.language, as_field if has_period else as_field_or_tick)
        work = _Work(order, form, store, scratch, voice)
        try:
            done = work.done()
        except InputError as error:
            status = 400 if order.files or "action" in form else 200
            asked = tuple(filter(None, map(field_of, error.remedy)))
            headings = dict.fromkeys(heading for ask in error.remedy for heading in ask.among)
            done = Answer(form, status, voice(error), asked, tuple(headings))
        return done._replace(read=tuple(list(map(voice, each.lines())) for each in work.read))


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
    voice: Voice
    read: list[Account] = field(default_factory=list)

    def clock(self) -> int:
        return self.order.now_ms

    def done(self) -> Answer:
        action, config = self.form.get("action", "show"), self.order.config
        if action in _OF_TOTALS:
            report = make_report(self.store, config, self._request(self.form), self.clock)
            if action == "report":
                save_report(path := self._named("report", report.ledger), report, self.voice)
                return self._file(path)
            html = self._html(
                "totals.html",
                report,
                units=headline(report),
                days=by_day(report),
                attention=needing_attention(report.ledger),
                accepted=accepted_runs(report.ledger),
            )
            return Answer(self.form, totals_html=html)
        if action == "contest":
            return self._contest()
        made = make_comparison(self.store, config, self._comparison(), self.clock)
        if action == "workbook":
            save_comparison(path := self._named("differences", made.ledger), made, self.voice)
            return self._file(path)
        drawn = made.findings[:_MOST_DRAWN]
        shown = [shown_finding(finding, self.store, config, self.clock()) for finding in drawn]
        return Answer(self.form, findings_html=self._html("findings.html", made, findings=shown))

    def _request(self, period: Mapping[str, str]) -> ReportRequest:
        form, prices = self.form, self.order.files.get("prices")
        # The form always has a month, so a day or a range goes before it.
        first, last, day = (period.get(key) for key in ("from", "to", "day"))
        month = None if first or last or day else period.get("month")
        units, path = [form["unit"]] if "unit" in form else [], Path(prices) if prices else None
        rest = units, path, form.get("currency"), reading_options(form), self.read.append
        return ReportRequest(day, month, first, last or first, *rest)

    def _comparison(self) -> ComparisonRequest:
        if "statement" not in self.order.files:
            raise InputError(Message("desk.no_statement"))
        return ComparisonRequest(
            **vars(self._request(self.form if "whole_period" in self.form else {})),
            statement=Path(self.order.files["statement"]),
            tolerance_mwh=parse_tolerance(self.form.get("tolerance", "0.001"), "tolerance_mwh"),
            direction=self.form.get("direction"),
        )

    def _contest(self) -> Answer:
        form, folder = self.form, self.scratch / "contest"
        request = ContestRequest(
            self._comparison(),
            folder,
            replace(self.voice, language="en" if form.get("letter") == "en" else "ro"),
            self.order.parties,
            form.get("kind", "note"),
            form.get("received"),
            form.get("issued"),
            form.get("reference", ""),
            form.get("days_off", "").replace(",", " ").split(),
        )
        made = make_contest(self.store, self.order.config, request, self.clock)
        if not made.to_read:
            raise InputError(Message("desk.nothing_to_contest"))
        name = self._named("contest", made.comparison.ledger, "")
        return self._file(Path(shutil.make_archive(str(name), "zip", folder)))

    def _named(self, kind: str, ledger: Ledger, ending: str = ".xlsx") -> Path:
        days = ledger.days[0]
        return self.scratch / f"{kind}_{days[0]}_{days[-1]}{ending}"

    def _file(self, path: Path) -> Answer:
        return Answer(self.form, file=(path.name, path.read_bytes()))

    def _html(self, name: str, made: Report | Comparison, **values: object) -> str:
        template = page_templates(self.voice, self.store.calendar).get_template(name)
        return template.render(made=made, period=period_text(made.ledger), total=total, **values)
