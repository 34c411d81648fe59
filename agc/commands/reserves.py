"""`agc available` and `agc realised`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from agc.commands.common import refuse_overwriting
from agc.commands.flags import Currency, Day, DaysOff, File, Language, Month, NeededFile
from agc.commands.table_options import with_table_options
from agc.output import note, print_listings, progress, say_verdict, table_output, voice
from connectors.model.parameters import parse_tolerance
from connectors.tables.options import ReadOptions
from connectors.tables.writing.csv_text import Dialect
from connectors.words import ENGLISH, Ask, InputError, Message, Voice, all_of, some_of

if TYPE_CHECKING:
    from connectors.tables.writing.listing import Listing
    from reserves.jobs import Result

# `--unit` would make every contract name that unit, and an offset has no use on declared powers.
_UNUSED_FLAGS = ("unit", "offset")

FileOrFolder = Annotated[Path | None, typer.Option("--output", "-o", metavar="PATH")]


@with_table_options("intervals", without=_UNUSED_FLAGS)
def available(
    units: NeededFile,
    declarations: NeededFile,
    day: Day = None,
    workbook: Annotated[Path | None, typer.Option(metavar="FOLDER")] = None,
    language: Language = None,
    days_off: DaysOff = None,
    output: FileOrFolder = None,
    csv: Dialect = "standard",
    month: Month = None,
    *,
    options: ReadOptions,
) -> None:
    from reserves import jobs

    output, workbook = _outputs(output, workbook, units, declarations)
    request = jobs.AvailableRequest(
        units,
        declarations,
        options,
        day,
        month,
        days_off or (),
        workbook,
        language or "en",
    )
    _show(jobs.available(request, _voice_of_table(output)), output, csv)


@with_table_options("intervals", without=_UNUSED_FLAGS, timezone_after="days_off")
def realised(
    rules: Annotated[Literal["ro", "md"], typer.Option()],
    units: NeededFile,
    declarations: NeededFile,
    contracts: NeededFile,
    detail: bool = False,
    by_interval: bool = False,
    candidates: bool = False,
    intervals: Annotated[Path | None, typer.Option(metavar="PATH")] = None,
    deduct_non_response: bool = False,
    fcr_recording: Annotated[list[str] | None, typer.Option(metavar="UNIT=FILE")] = None,
    fcr_load: Annotated[list[str] | None, typer.Option(metavar="UNIT")] = None,
    annex: Annotated[Path | None, typer.Option(metavar="FOLDER")] = None,
    language: Language = None,
    received: Annotated[str | None, typer.Option(metavar="DATE")] = None,
    days_off: DaysOff = None,
    statement: File = None,
    tolerance: Annotated[str, typer.Option(metavar="MW")] = "0.001",
    nfa: bool = False,
    currency: Currency = None,
    day: Day = None,
    output: FileOrFolder = None,
    csv: Dialect = "standard",
    month: Month = None,
    *,
    options: ReadOptions,
) -> None:
    from reserves import jobs

    asked = {"units": detail, "intervals": by_interval, "candidates": candidates, "nfa": nfa}
    views = [name for name, wanted in asked.items() if wanted]
    if len(views) + (statement is not None) > 1:
        flags = map(Ask, ("detail", "by_interval", "candidates", "nfa", "statement"))
        raise InputError(Message("reserves.one_view", options=all_of(flags)))
    output, annex = _outputs(output, annex, units, declarations, contracts, statement)
    request = jobs.RealisedRequest(
        units,
        declarations,
        options,
        day,
        month,
        days_off or (),
        annex,
        language=language or "en",
        rules=rules,
        contracts=contracts,
        view=views[0] if views else "hours",
        intervals=intervals,
        deduct_non_response=deduct_non_response,
        fcr_recordings=list(map(_recording, fcr_recording or ())),
        fcr_loads=fcr_load or (),
        statement=statement,
        tolerance_mw=parse_tolerance(tolerance, "tolerance_mw"),
        currency=currency,
        received=received,
    )
    _show(jobs.realised(request, _voice_of_table(output)), output, csv)


def _recording(pair: str) -> tuple[str, Path]:
    unit, _, path = pair.partition("=")
    if not unit or not path:
        raise InputError(Message("reserves.not_a_recording"), Ask("fcr_recordings", pair))
    return unit, Path(path).expanduser()


def _voice_of_table(output: Path | None) -> Voice:
    return voice() if output is None and sys.stdout.isatty() else ENGLISH


def _show(result: "Result", output: Path | None, csv: Dialect) -> None:
    from reserves.results import as_listing

    note(*result.accounts)
    written, rows = [], 0

    def listings() -> "Iterator[Listing]":
        nonlocal rows
        for batch in result.batches:
            rows += len(batch)
            yield as_listing(batch)

    if result.workbook_count:
        with progress(Message("reserves.wrote"), result.workbook_count) as step:
            for path in result.workbooks:
                written.append(path)
                step(str(path))
    with table_output(output, csv):
        print_listings(result.schema.names, listings())
    say_verdict(*result.summary or [Message("reserves.worked_out", count=rows)])
    for warning in dict.fromkeys(result.warnings):
        if warning not in result.summary:
            say_verdict(Message("reserves.note", warning=warning))
    if written:
        say_verdict(Message("words.wrote", path=some_of(written)))
    if not result.agreed:
        raise typer.Exit(1)


def _outputs(
    output: Path | None, folder: Path | None, *inputs: Path | None
) -> tuple[Path | None, Path | None]:
    """The CSV file and the folder of workbooks. An `--output` with no ending is that folder."""
    if output and not folder and (output.is_dir() or not output.suffix):
        return None, output
    refuse_overwriting(output, *inputs)
    return output, folder
