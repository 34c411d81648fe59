"""The jobs `available` and `realised`.

Every file is read, or refused, before a job returns, and nothing is written until the caller takes
the workbooks. `voice` is that of the reasons in the table, which programs match in English.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa

from connectors.model.market_time import Calendar
from connectors.model.parameters import tolerance_micro
from connectors.model.periods import parse_day, parse_range
from connectors.tables.account import Account
from connectors.words import ENGLISH, Ask, InputError, Message, Voice, Words
from reserves.available.table import SCHEMA, read_availability
from reserves.products import ROMANIA, procedure_of
from reserves.requests import AvailableRequest, RealisedRequest

__all__ = ["AvailableRequest", "RealisedRequest", "Result", "available", "realised"]


@dataclass
class Result:
    accounts: list[Account]
    schema: pa.Schema
    batches: Iterator[pa.RecordBatch]  # Worked out as they are taken.
    workbooks: Iterable[Path] = ()  # Written as they are taken.
    workbook_count: int = 0
    # These are whole once `batches` has run out.
    warnings: list[Words] = field(default_factory=list)
    summary: list[Words] = field(default_factory=list)  # Of a comparison. It may repeat warnings.
    agreed: bool = True


def available(request: AvailableRequest, voice: Voice = ENGLISH) -> Result:
    options = request.options
    days_off = [parse_day(text, Ask("days_off")) for text in request.days_off]
    span = parse_range(None, None, Calendar.named(options.timezone), request.day, request.month)
    found = read_availability(request.units, request.declarations, options, span)
    accounts = [source.account for source in found.sources]
    options.refuse_unused(accounts)
    result = Result(accounts, SCHEMA, found.batches(voice), warnings=found.warnings())
    if request.folder:
        from reserves.workbooks.daily import delivery_days, write_daily_workbooks

        result.workbooks = write_daily_workbooks(
            found, request.folder, Voice(request.language), days_off
        )
        result.workbook_count = len(delivery_days(found))
    return result


def realised(request: RealisedRequest, voice: Voice = ENGLISH) -> Result:
    from reserves.realised import statement
    from reserves.realised.cautions import Cautions
    from reserves.realised.settlement import read_settlement
    from reserves.realised.tables import view_named

    procedure = procedure_of(request.rules)
    if request.received and not request.folder:
        asks = {name: Ask(name) for name in ("received", "days_off", "annex")}
        raise InputError(Message("reserves.receipt_needs_annex", **asks))
    if request.days_off and procedure is ROMANIA and not request.folder:
        raise InputError(Message("reserves.days_off_need_annex", days_off=Ask("days_off")))
    tolerance_w = tolerance_micro("tolerance_mw", request.tolerance_mw)
    view = view_named(request.view, has_interval_files=request.intervals is not None)
    received = None if request.received is None else parse_day(request.received, Ask("received"))
    options = request.options.usually_in(procedure.timezone)
    settlement = read_settlement(request, procedure, options)
    stated = request.statement and statement.read_statement(request.statement, settlement, options)
    accounts = [*settlement.accounts, *([stated.account] if stated else [])]
    options.refuse_unused(accounts)

    def batches() -> Iterator[pa.RecordBatch]:
        cautions = Cautions(settlement)
        blocks = cautions.watch(settlement.blocks())
        if stated:
            comparison = statement.Comparison(settlement, stated, tolerance_w, voice)
            yield from comparison.differences(blocks)
            result.summary, result.agreed = list(comparison.summary()), comparison.agreed
        else:
            yield from (view.batch(settlement, block, voice) for block in blocks)
        result.warnings += [*cautions.warnings(), *(comparison.warnings() if stated else ())]

    result = Result(accounts, statement.SCHEMA if stated else view.schema(settlement), batches())
    if request.folder:
        from reserves.workbooks.annex import check_receipt, write_annexes
        from reserves.workbooks.annex_figures import annex_months

        if received:
            check_receipt(settlement, received)
        result.workbooks = write_annexes(
            settlement, request.folder, Voice(request.language), received
        )
        result.workbook_count = len(annex_months(settlement))
    return result
