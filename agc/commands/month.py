"""`agc report`, `agc reconcile` and `agc contest`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from agc.commands.common import conclude, opened, read_settings, refuse_overwriting
from agc.commands.flags import (
    ConfigFile,
    Currency,
    Day,
    DaysOff,
    File,
    From,
    Language,
    Month,
    Output,
    To,
    Units,
)
from agc.commands.table_options import with_table_options
from agc.output import aligned, note, print_listings, printable, say_verdict, table_output, voice
from connectors.model.parameters import parse_tolerance
from connectors.tables.options import ReadOptions
from connectors.tables.writing.csv_text import Dialect
from connectors.words import Ask, InputError, Message, Voice, Words, sentences

if TYPE_CHECKING:
    from connectors.tables.writing.listing import Listing
    from settlement.month.jobs import Comparison
    from settlement.month.ledger import Ledger
    from settlement.month.requests import Result

Tolerance = Annotated[str, typer.Option(metavar="MWH")]
Direction = Literal["up", "down"] | None
_FINDINGS_IN_NOTES = 20


@with_table_options("intervals", without=["unit"])
def report(
    config: ConfigFile = None,
    day: Day = None,
    month: Month = None,
    start: From = None,
    end: To = None,
    units: Units = None,
    table: Literal["days", "period", "intervals", "flagged"] | None = None,
    output: Output = None,
    prices: File = None,
    currency: Currency = None,
    language: Language = None,
    csv: Dialect = "standard",
    *,
    options: ReadOptions,
) -> None:
    from settlement.month.jobs import make_report
    from settlement.month.provenance import period_text
    from settlement.month.requests import ReportRequest

    workbook = _workbook_path(output, table, prices)
    request = ReportRequest(day, month, start, end, units or (), prices, currency, options)
    with opened(config, output=output) as (settings, store):
        made = make_report(store, settings, request)
    note(*made.accounts)
    if workbook:
        from settlement.month.workbooks import save_report

        save_report(workbook, made, Voice(language or "en"))
    else:
        _print(made.table(table or "days"), output, csv)
    scope = Message(
        "month.units_over", count=len(made.ledger.units), period=period_text(made.ledger)
    )
    _conclude(made, made.ledger, scope)


@with_table_options("intervals", without=["unit"], timezone_after="direction")
def reconcile(
    statement: Path,
    options: ReadOptions,
    config: ConfigFile = None,
    tolerance: Tolerance = "0.001",
    day: Day = None,
    month: Month = None,
    start: From = None,
    end: To = None,
    units: Units = None,
    direction: Direction = None,
    output: Output = None,
    prices: File = None,
    currency: Currency = None,
    table: Literal["findings", "differences"] | None = None,
    language: Language = None,
    csv: Dialect = "standard",
) -> None:
    from settlement.month.jobs import make_comparison
    from settlement.month.provenance import period_text
    from settlement.month.requests import ComparisonRequest

    workbook = _workbook_path(output, table, prices, statement)
    shared = day, month, start, end, units or (), prices, currency, options
    mwh = parse_tolerance(tolerance, "tolerance_mwh")
    request = ComparisonRequest(
        *shared, statement=statement, tolerance_mwh=mwh, direction=direction
    )
    with opened(config, output=output) as (settings, store):
        made = make_comparison(store, settings, request)
    note(*made.accounts)
    on_screen = output is None and sys.stdout.isatty()
    if workbook:
        from settlement.month.workbooks import save_comparison

        save_comparison(workbook, made, Voice(language or "en"))
    elif table or not on_screen:
        _print(made.table(table or "differences"), output, csv)
    if made.findings and table != "findings":
        shown = _findings(made, None if on_screen and not table else _FINDINGS_IN_NOTES)
        (print if on_screen else note)(shown)
    _conclude(made, made.ledger, Message("month.over", period=period_text(made.ledger)))
    if not made.agreed:
        raise typer.Exit(1)


@with_table_options("intervals", without=["unit"])
def contest(
    statement: Path,
    received: Annotated[str, typer.Option(metavar="DAY")],
    kind: Annotated[Literal["confirmation", "note"], typer.Option()],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER")],
    options: ReadOptions,
    config: ConfigFile = None,
    prices: File = None,
    issued: Day = None,
    reference: Annotated[str, typer.Option(metavar="TEXT")] = "",
    language: Language = None,
    days_off: DaysOff = None,
    tolerance: Tolerance = "0.001",
    day: Day = None,
    month: Month = None,
    start: From = None,
    end: To = None,
    units: Units = None,
    direction: Direction = None,
    currency: Currency = None,
) -> None:
    from settlement.contest.job import ContestRequest, make_contest
    from settlement.month.requests import ComparisonRequest

    shared = day, month, start, end, units or (), prices, currency, options
    mwh = parse_tolerance(tolerance, "tolerance_mwh")
    asked = ComparisonRequest(*shared, statement=statement, tolerance_mwh=mwh, direction=direction)
    paper = read_settings(config).contest, kind, received, issued, reference, days_off or ()
    request = ContestRequest(asked, output, Voice(language or "ro"), *paper)
    with opened(config, output=output) as (settings, store):
        made = make_contest(store, settings, request)
    note(*made.accounts, made.to_read and _findings(made.comparison, _FINDINGS_IN_NOTES))
    wrote = Message("contest.wrote", path=made.to_read)
    say_verdict(wrote if made.to_read else Message("contest.nothing"))
    _conclude(made, made.comparison.ledger)


def _conclude(made: "Result", ledger: "Ledger", scope: Words = "") -> None:
    first, *more = made.summary
    damage = ledger.damage_warnings  # The output counts such files as missing.
    warnings = (warning for warning in made.warnings if warning not in damage)
    conclude(sentences(first, scope), *more, *warnings, faults=damage)


def _findings(made: "Comparison", most: int | None) -> str:
    from connectors.tables.writing.listing import rows_of, text_rows, worded

    say = voice()
    listing = worded(rows_of(made.table("findings"), slice(most)), say)
    header = [{"start": "from", "end": "to"}.get(column.name, column.name) for column in listing]
    rows = [[printable(cell or "") for cell in row] for row in text_rows(listing)]
    for row, finding in zip(rows, made.findings, strict=False):
        row[2:4] = (say(made.ledger.calendar.local(time_ms)) for time_ms in finding.span)
        row[6:] = map(say.numeral, row[6:])
    title = say(Message("month.findings", count=len(made.findings)))
    if len(rows) < len(made.findings):
        first = Message("month.first_findings", number=len(rows), remedy=Ask("table", "findings"))
        title += f" {say(first)}"
    return f"{title}\n{aligned(header, rows)}"


def _print(listing: "Listing", output: Path | None, csv: Dialect) -> None:
    from connectors.tables.writing.listing import worded

    with table_output(output, csv):
        shown = worded(listing, voice()) if sys.stdout.isatty() else listing
        print_listings([column.name for column in listing], [shown])


def _workbook_path(output: Path | None, table: str | None, *inputs: Path | None) -> Path | None:
    refuse_overwriting(output, *inputs, endings=(".csv", ".xlsx"))
    is_workbook = output is not None and output.suffix.lower() == ".xlsx"
    if is_workbook and table:
        raise InputError(Message("month.table_in_workbook", option=Ask("table")))
    return output if is_workbook else None
