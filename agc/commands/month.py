"""`agc report`, `agc reconcile` and `agc contest`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from agc.commands.common import (
    ConfigFile,
    CsvDialect,
    Currency,
    Day,
    DaysOff,
    From,
    Language,
    Month,
    To,
    Units,
    opened,
    read_settings,
    refuse_overwriting,
)
from agc.commands.table_options import with_table_options
from agc.output import aligned, note, print_listings, printable, table_output
from connectors.model.errors import InputError
from connectors.model.parameters import parse_tolerance, tolerance_micro
from connectors.model.periods import parse_day, parse_range
from connectors.model.wording import counted
from connectors.tables.options import ReadOptions
from connectors.tables.writing.csv_text import Dialect
from connectors.words.controls import Ask

if TYPE_CHECKING:
    from connectors.tables.writing.listing import Listing
    from settlement.month.jobs import Comparison

Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE")]
StatementFile = Annotated[Path, typer.Argument()]
PricesFile = Annotated[Path | None, typer.Option("--prices", metavar="FILE")]
Tolerance = Annotated[str, typer.Option(metavar="MWH")]
Direction = Annotated[Literal["up", "down"] | None, typer.Option()]
_FINDINGS_IN_NOTES = 20


@with_table_options("intervals", without=["unit"])
def report(
    config: ConfigFile = None,
    day: Day = None,
    month: Month = None,
    start: From = None,
    end: To = None,
    units: Units = None,
    table: Annotated[
        Literal["days", "period", "intervals", "flagged"] | None, typer.Option()
    ] = None,
    output: Output = None,
    prices: PricesFile = None,
    currency: Currency = None,
    language: Language = None,
    csv: CsvDialect = "standard",
    *,
    options: ReadOptions,
) -> None:
    from settlement.month import jobs, provenance

    workbook = _workbook_path(output, table, prices)
    with opened(config, output=output) as (settings, store):
        span = parse_range(start, end, store.calendar, day, month)
        request = jobs.Request(*span, units or (), prices, currency, options)
        made = jobs.make_report(store, settings, request)
        note(*made.accounts)
    if workbook:
        from settlement.month.workbooks import save_report

        save_report(workbook, made, language or "en")
    else:
        _print(made.table(table or "days"), output, csv)
    note(f"{counted(len(made.ledger.units), 'unit')}, {provenance.period_text(made.ledger)}.")
    note("\n".join([*made.summary, *made.warnings]))
    jobs.refuse_damage(made.ledger)


@with_table_options("intervals", without=["unit"], timezone_after="direction")
def reconcile(
    statement: StatementFile,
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
    prices: PricesFile = None,
    currency: Currency = None,
    table: Annotated[Literal["findings", "differences"] | None, typer.Option()] = None,
    language: Language = None,
    csv: CsvDialect = "standard",
) -> None:
    from settlement.month import jobs, provenance
    from settlement.month.reconcile import Terms

    workbook, terms = (
        _workbook_path(output, table, prices, statement),
        Terms(
            tolerance_micro("tolerance_mwh", parse_tolerance(tolerance, "tolerance_mwh")), direction
        ),
    )
    with opened(config, output=output) as (settings, store):
        span = parse_range(start, end, store.calendar, day, month)
        request = jobs.Request(*span, units or (), prices, currency, options)
        made = jobs.make_comparison(store, settings, statement, request, terms)
        note(*made.accounts)
    on_screen = output is None and sys.stdout.isatty()
    if workbook:
        from settlement.month.workbooks import save_comparison

        save_comparison(workbook, made, language or "en")
    elif table or not on_screen:
        _print(made.table(table or "differences"), output, csv)
    if made.runs and table != "findings":
        shown = _findings(made, None if on_screen and not table else _FINDINGS_IN_NOTES)
        print(shown, file=sys.stdout if on_screen else sys.stderr)
    note(
        "\n".join(
            [f"Period: {provenance.period_text(made.ledger)}.", *made.summary, *made.warnings]
        )
    )
    jobs.refuse_damage(made.ledger)
    if not made.agreed:
        raise typer.Exit(1)


@with_table_options("intervals", without=["unit"])
def contest(
    statement: StatementFile,
    received: Annotated[str, typer.Option(metavar="DAY")],
    kind: Annotated[Literal["confirmation", "note"], typer.Option()],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER")],
    options: ReadOptions,
    config: ConfigFile = None,
    prices: PricesFile = None,
    issued: Annotated[str | None, typer.Option(metavar="DAY")] = None,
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
    from settlement.contest.draft import write_contest
    from settlement.contest.papers import Paper
    from settlement.month import jobs
    from settlement.month.reconcile import Terms

    terms, holidays = (
        Terms(
            tolerance_micro("tolerance_mwh", parse_tolerance(tolerance, "tolerance_mwh")), direction
        ),
        [parse_day(d, Ask("days_off")) for d in days_off or ()],
    )
    issued_on = None if issued is None else parse_day(issued, Ask("issued"))
    paper = Paper(
        kind,
        parse_day(received, Ask("received")),
        issued_on,
        reference,
        holidays,
        read_settings(config).contest,
    )
    with opened(config, output=output) as (settings, store):
        span = parse_range(start, end, store.calendar, day, month)
        request = jobs.Request(*span, units or (), prices, currency, options)
        made = jobs.make_comparison(store, settings, statement, request, terms)
        note(*made.accounts)
        if made.runs:
            note(_findings(made, _FINDINGS_IN_NOTES))
        note("\n".join([*made.summary, *made.warnings]))
        if len(made.differences):
            draft = write_contest(output, store, settings, made, paper, language or "ro")
            first = "letter.html" if len(draft.claimed) else "not-to-send/review.html"
            note("\n".join([*draft.notes, f"Wrote {output / first}. Nothing was sent."]))
        else:
            note("There is nothing to contest, so nothing was written.")
    jobs.refuse_damage(made.ledger)


def _findings(made: "Comparison", most: int | None) -> str:
    from connectors.tables.writing.listing import rows_of, text_rows

    listing, calendar = made.table("findings"), made.ledger.calendar
    header = [{"start": "from", "end": "to"}.get(column.name, column.name) for column in listing]
    rows = [
        [printable(cell or "") for cell in row] for row in text_rows(rows_of(listing, slice(most)))
    ]
    for row, run in zip(rows, made.runs, strict=False):
        row[2:4] = (f"{calendar.local(time_ms):%Y-%m-%d %H:%M}" for time_ms in run.span)
    more = f" The first {len(rows)} follow; --table findings has all." * (
        len(rows) < len(made.runs)
    )
    title = f"{counted(len(made.runs), 'finding')}, as the statement less ours.{more}"
    return f"{title}\n{aligned(header, rows)}"


def _print(listing: "Listing", output: Path | None, csv: Dialect) -> None:
    with table_output(output, csv):
        print_listings([column.name for column in listing], [listing])


def _workbook_path(output: Path | None, table: str | None, *inputs: Path | None) -> Path | None:
    refuse_overwriting(output, *inputs, endings=(".csv", ".xlsx"))
    is_workbook = output is not None and output.suffix.lower() == ".xlsx"
    if is_workbook and table:
        raise InputError("a workbook has every table: leave out --table")
    return output if is_workbook else None
