"""`agc verify`, `agc import`, `agc export`, `agc prune` and `agc backup`."""

import io
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from agc.commands.common import ConfigFile, From, To, opened, parse_moment, parse_range
from agc.commands.replay import OUTCOME_COLUMNS, conclude, outcome_rows
from agc.commands.table_options import with_table_options
from agc.output import note, print_table, progress
from connectors.host.clock import system_clock
from connectors.model.errors import InputError
from connectors.model.limits import MAX_TIME_MS, MIN_TIME_MS
from connectors.model.market_time import format_utc, to_ms
from connectors.model.wording import counted
from connectors.tables.options import ReadOptions

if TYPE_CHECKING:
    from connectors.storage.store import Store

Source = Literal["ems", "plant"]


def verify(config: ConfigFile = None, start: From = None, end: To = None) -> None:
    """Check files against their hashes and a fresh calculation. Exit 1 on any finding."""
    from realtime.replay.period import closed_period, closed_until
    from realtime.replay.verify import Verifier, damage_findings, journal_findings

    with opened(config) as (settings, store):
        span = parse_range(start, end, store.calendar)
        findings, scope = journal_findings(store), "Nothing else was checked"
        if not findings:
            period = closed_period(store, closed_until(store, settings, system_clock()), *span)
            verifier, days = Verifier(store, period, settings.rules), period.stored_days(store)
            with progress("verified", len(days)) as done:
                for day in days:
                    findings += verifier.check_day(day)
                    done(str(day))
            findings += damage_findings(store, period.end_ms if end else MAX_TIME_MS)
            scope = f"{counted(verifier.recomputed, 'result')} recomputed in {period.described()}"
            if verifier.hashed_only:
                scope += f"; {verifier.hashed_only} on pruned days checked by hash alone"
        rows = ((f.path.relative_to(store.folder.root), f.problem, f.detail) for f in findings)
        print_table(("file", "problem", "detail"), rows)
    note(f"{counted(len(findings), 'finding')}. {scope}.")
    if findings:
        raise typer.Exit(1)


@with_table_options(without=("timezone",))
def import_(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="Signals, or a standby's archive folder."),
    ] = None,
    config: ConfigFile = None,
    source: Annotated[
        Source | None,
        typer.Option(help="ems joins our own signals; plant replaces poorly covered intervals."),
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Of the file's local times. Default: ours.")
    ] = None,
    withdraw: Annotated[
        int | None, typer.Option(metavar="NUMBER", help="Undo this import instead.")
    ] = None,
    show: Annotated[bool, typer.Option("--list", help="List the imports instead.")] = False,
    *,
    table_options: ReadOptions,
) -> None:
    """Add another record of the signal to the archive, and revise what it changes."""
    from connectors.tables.signal_files import read_signals
    from realtime.archive import imports
    from realtime.replay.catch_up import revise_now, take_in_waiting

    if (file is not None) + (withdraw is not None) + show != 1:
        raise InputError("give one of FILE, --withdraw NUMBER and --list")
    if file and not source:
        raise InputError("say whose record this is: --source ems or --source plant")
    with opened(config, create=file is not None) as (settings, store):
        if file and source:
            rows = read_signals(
                file, replace(table_options, timezone=timezone or settings.timezone)
            )
            table_options.refuse_unused()
            imports.check_importable(store, settings, rows, str(file), system_clock())
            receipt, new = imports.import_signals(store, rows, source, file.name, system_clock)
            if new:
                undo = f"`agc import --withdraw {receipt.number}` undoes it"
                note(f"Stored {counted(receipt.rows, 'row')} as import {receipt.number}: {undo}.")
            else:
                note(f"These rows are stored already, as import {receipt.number}.")
        elif withdraw is not None:
            receipt = imports.withdraw(store, withdraw, system_clock)
            note(f"Import {withdraw} ({receipt.file}) is withdrawn.")
        else:
            _list_imports(store)
            return
        refused_schedules = take_in_waiting(store, settings, system_clock)
        outcomes = revise_now(store, settings, system_clock)
        print_table(OUTCOME_COLUMNS, outcome_rows(outcomes, store.calendar))
    conclude(Counter(outcome.action for outcome in outcomes), refused_schedules)


def _list_imports(store: "Store") -> None:
    from connectors.storage.receipts import receipts

    header = ("import", "source", "file", "rows", "units", "first", "last", "imported", "withdrawn")
    rows = (
        (
            *(r.number, r.source, r.file, r.rows, len(r.value_units)),
            *map(format_utc, (r.first_ms, r.last_ms, to_ms(r.imported_at))),
            r.withdrawn_at and format_utc(to_ms(r.withdrawn_at)),
        )
        for r in receipts(store.folder)
    )
    print_table(header, rows)


def export(
    units: Annotated[list[str], typer.Argument(metavar="UNIT...", help="One or more units.")],
    config: ConfigFile = None,
    start: From = None,
    end: To = None,
    source: Annotated[Source, typer.Option(help="Whose record.")] = "ems",
    lead_in: Annotated[
        bool, typer.Option("--lead-in", help="Begin with the earlier rows still in force.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="A CSV file to write.")
    ] = None,
) -> None:
    """Write units' raw signals for a period as CSV."""
    from itertools import chain

    from connectors.storage.outputs import output_file
    from realtime.archive.export import COLUMNS, as_cells, stored_rows
    from realtime.archive.history import rows_before

    if output and output.suffix.lower() != ".csv":
        raise InputError(f"--output {output}: the export is CSV, so name it .csv")
    names, counts = sorted(set(units)), Counter[str]()
    with opened(config, output=output) as (_, store), ExitStack() as stack:
        from_ms, to_ms_ = parse_range(start, end, store.calendar)
        kept_from_ms = store.folder.kept_from_ms()
        if (from_ms or 0) < kept_from_ms:
            note(f"Signals before {format_utc(kept_from_ms)} were pruned.")
        start_ms = max(from_ms or MIN_TIME_MS, kept_from_ms)
        earlier = [rows_before(store, start_ms, names, source)] if lead_in else []
        blocks = stored_rows(store, names, start_ms, to_ms_ or MAX_TIME_MS, source)

        def cells() -> Iterator[tuple[str, ...]]:
            for row in chain.from_iterable(map(as_cells, chain(earlier, blocks))):
                counts[row[0]] += 1
                yield row

        if output:
            file = io.TextIOWrapper(stack.enter_context(output_file(output)), "utf-8", newline="")
            stack.enter_context(redirect_stdout(stack.enter_context(file)))
        print_table(COLUMNS, cells())
        if silent := [name for name in names if not counts[name]]:
            raise InputError(
                f"no {source} signals of {', '.join(silent)} are stored for that period"
            )
    note(f"Exported {counted(counts.total(), 'row')}.")


def prune(
    before: Annotated[str, typer.Option(metavar="DAY", help="The first day to keep.")],
    config: ConfigFile = None,
    force: Annotated[bool, typer.Option("--force", help="Even if under a year old.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list what would go.")] = False,
) -> None:
    """Delete old raw signals. Results stay, but can no longer be recomputed."""
    from realtime.archive import prune as pruning

    with opened(config) as (settings, store):
        day = store.calendar.day_of(parse_moment(before, store.calendar, "--before"))
        pruning.check_prunable(store, day, settings.due_until(system_clock()), force=force)
        rows = [
            (old_day, len(files), sum(file.path.stat().st_size for file in files))
            for old_day, files in pruning.prunable(store, day)
        ]
        if rows and not dry_run:
            pruning.prune(store, day)
    print_table(("day", "files", "bytes"), rows)
    note(f"{'Would delete' if dry_run else 'Deleted'} the signals of {counted(len(rows), 'day')}.")


def backup(
    destination: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Gets a new subfolder, named for the time.")
    ],
    config: ConfigFile = None,
) -> None:
    """Copy the data folder. Safe beside the service.

    Prints the copy's path. Files unchanged since the last backup in FOLDER take no more space.
    """
    from realtime.archive.backup import back_up

    with opened(config, output=destination) as (_, store):
        made = back_up(store, destination, system_clock())
    print(made.path)
    note(f"Backed up {counted(made.files, 'file')}; {made.copied_bytes / 1e6:.1f} MB were new.")
