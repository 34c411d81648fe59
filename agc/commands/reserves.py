"""`agc available` and `agc realised`."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from agc.commands.common import (
    CsvDialect,
    Currency,
    Day,
    DaysOff,
    Language,
    Month,
    refuse_overwriting,
)
from agc.commands.table_options import with_table_options
from agc.output import note, print_listings, progress, table_output
from connectors.model.errors import InputError
from connectors.model.market_time import Calendar
from connectors.model.parameters import parse_tolerance, tolerance_micro
from connectors.model.periods import parse_day, parse_range
from connectors.tables.options import ReadOptions
from connectors.tables.writing.csv_text import Dialect
from connectors.words.controls import Ask

if TYPE_CHECKING:
    import pyarrow as pa

    from reserves.realised.fcr_recordings import Recording

# `--unit` would make every contract name that unit, and an offset has no use on declared powers.
_UNUSED_FLAGS = ("unit", "offset")


Units = Annotated[Path, typer.Option(metavar="FILE")]
Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="PATH")]
Declarations = Annotated[Path, typer.Option(metavar="FILE")]


@with_table_options("intervals", without=_UNUSED_FLAGS)
def available(
    units: Units,
    declarations: Declarations,
    day: Day = None,
    workbook: Annotated[Path | None, typer.Option(metavar="FOLDER")] = None,
    language: Language = None,
    days_off: DaysOff = None,
    output: Output = None,
    csv: CsvDialect = "standard",
    month: Month = None,
    *,
    options: ReadOptions,
) -> None:
    from reserves.available.table import SCHEMA, read_availability

    holidays = [parse_day(text, Ask("days_off")) for text in days_off or ()]
    span = parse_range(None, None, Calendar.named(options.timezone), day, month)
    output, workbook = _outputs(output, workbook, units, declarations)
    availability = read_availability(units, declarations, options, span)
    if workbook is not None:
        from reserves.workbooks.daily import delivery_days, write_daily_workbooks

        written = write_daily_workbooks(availability, workbook, language or "en", holidays)
        _write_all(written, len(delivery_days(availability)))
    _print_batches(SCHEMA.names, availability.batches(), output, csv)
    _warn(availability.warnings())


@with_table_options("intervals", without=_UNUSED_FLAGS, timezone_after="days_off")
def realised(
    rules: Annotated[Literal["ro", "md"], typer.Option()],
    units: Units,
    declarations: Declarations,
    contracts: Annotated[Path, typer.Option(metavar="FILE")],
    detail: Annotated[bool, typer.Option("--detail")] = False,
    by_interval: Annotated[bool, typer.Option("--by-interval")] = False,
    candidates: Annotated[bool, typer.Option("--candidates")] = False,
    intervals: Annotated[Path | None, typer.Option(metavar="PATH")] = None,
    deduct_non_response: Annotated[bool, typer.Option("--deduct-non-response")] = False,
    fcr_recording: Annotated[list[str] | None, typer.Option(metavar="UNIT=FILE")] = None,
    fcr_load: Annotated[list[str] | None, typer.Option(metavar="UNIT")] = None,
    annex: Annotated[Path | None, typer.Option(metavar="FOLDER")] = None,
    language: Language = None,
    received: Annotated[str | None, typer.Option(metavar="DATE")] = None,
    days_off: DaysOff = None,
    statement: Annotated[Path | None, typer.Option(metavar="FILE")] = None,
    tolerance: Annotated[str, typer.Option(metavar="MW")] = "0.001",
    nfa: Annotated[bool, typer.Option("--nfa")] = False,
    currency: Currency = None,
    day: Day = None,
    output: Output = None,
    csv: CsvDialect = "standard",
    month: Month = None,
    *,
    options: ReadOptions,
) -> None:
    from reserves.products import procedure_of
    from reserves.realised.cautions import Cautions
    from reserves.realised.settlement import read_settlement
    from reserves.realised.statement import SCHEMA, Comparison, read_statement
    from reserves.realised.tables import view_named

    asked = {"units": detail, "intervals": by_interval, "candidates": candidates, "nfa": nfa}
    names = [name for name, wanted in asked.items() if wanted]
    if len(names) + (statement is not None) > 1:
        raise InputError(
            "give only one of --detail, --by-interval, --candidates, --nfa and --statement"
        )
    output, annex = _outputs(output, annex, units, declarations, contracts, statement)
    if annex is None and (received or (days_off and rules == "ro")):
        raise InputError("--received and --day-off set the deadlines of an annex: add --annex")
    names, tolerance_w = (
        names or ["hours"],
        tolerance_micro("tolerance_mw", parse_tolerance(tolerance, "tolerance_mw")),
    )
    view = view_named(names[0], has_interval_files=intervals is not None)
    holidays = [parse_day(text, Ask("days_off")) for text in days_off or ()]
    received_on = None if received is None else parse_day(received, Ask("received"))
    procedure = procedure_of(rules)
    options = options.usually_in(procedure.timezone)
    settlement = read_settlement(
        procedure,
        units,
        declarations,
        contracts,
        options,
        intervals=intervals,
        deduct_non_response=deduct_non_response,
        recordings=_recordings(fcr_recording or [], fcr_load or []),
        days_off=holidays,
        currency=currency or "lei",
        span=parse_range(None, None, Calendar.named(options.timezone), day, month),
    )
    stated = read_statement(statement, settlement, options) if statement else None
    if annex is not None:
        from reserves.workbooks.annex import check_annex_options, write_annexes
        from reserves.workbooks.annex_figures import annex_months
        from reserves.workbooks.annex_sheets import AnnexOptions

        dated = AnnexOptions(language or "en", received_on, holidays)
        check_annex_options(settlement, dated)
        _write_all(write_annexes(settlement, annex, dated), len(annex_months(settlement)))
    cautions = Cautions(settlement)
    blocks = cautions.watch(settlement.blocks())
    if stated is None:
        batches = (view.batch(settlement, block) for block in blocks)
        _print_batches(view.schema(settlement).names, batches, output, csv)
        _warn(cautions.warnings())
        return
    comparison = Comparison(settlement, stated, tolerance_w)
    _print_batches(SCHEMA.names, comparison.differences(blocks), output, csv)
    _warn([*cautions.warnings(), *comparison.summary()])
    if not comparison.agreed:
        raise typer.Exit(1)


def _recordings(pairs: Sequence[str], loads: Sequence[str]) -> list["Recording"]:
    from reserves.realised.fcr_recordings import list_recordings

    files = []
    for pair in pairs:
        unit, _, path = pair.partition("=")
        if not unit or not path:
            raise InputError(f"--fcr-recording {pair!r}: write it as UNIT=FILE")
        files.append((unit, Path(path).expanduser()))
    return list_recordings(files, loads)


def _write_all(paths: Iterator[Path], total: int) -> None:
    with progress("wrote", total) as step:
        for path in paths:
            step(str(path))


def _print_batches(
    header: Sequence[str], batches: Iterable["pa.RecordBatch"], output: Path | None, csv: Dialect
) -> None:
    from reserves.results import as_listing

    with table_output(output, csv):
        print_listings(header, map(as_listing, batches))


def _outputs(
    output: Path | None, folder: Path | None, *inputs: Path | None
) -> tuple[Path | None, Path | None]:
    """The CSV file and the folder of workbooks. An `--output` with no ending is that folder."""
    if output and not folder and (output.is_dir() or not output.suffix):
        return None, output
    refuse_overwriting(output, *inputs)
    return output, folder


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"note: {warning}")
