"""`agc export`, `agc prune` and `agc backup`."""

from pathlib import Path
from typing import Annotated

import typer

from agc.commands.common import (
    ConfigFile,
    CsvDialect,
    CsvOutput,
    Day,
    From,
    Month,
    Source,
    To,
    Units,
    opened,
    printing,
    unit_names,
)
from agc.output import note, print_table
from connectors.host.clock import system_clock
from connectors.model.errors import InputError
from connectors.model.periods import parse_moment, parse_range
from connectors.words.controls import Ask
from connectors.words.message import Message


def export(
    units: Annotated[list[str] | None, typer.Argument(metavar="UNIT...")] = None,
    config: ConfigFile = None,
    start: From = None,
    end: To = None,
    source: Annotated[Source, typer.Option()] = "ems",
    lead_in: Annotated[bool, typer.Option("--lead-in")] = False,
    output: CsvOutput = None,
    voided: Annotated[bool, typer.Option("--voided")] = False,
    day: Day = None,
    month: Month = None,
    more_units: Units = None,
    csv: CsvDialect = "standard",
) -> None:
    from realtime.archive.export import COLUMNS, Export

    if not (units := [*(units or ()), *(more_units or ())]):
        raise InputError(Message("archive.name_units"))
    with opened(config, output=output) as (settings, store), printing(output, csv):
        names = unit_names(units, settings, store)
        job = Export(store, names, parse_range(start, end, store.calendar, day, month), source)
        note(*job.warnings(voided=voided))
        print_table(COLUMNS, job.cells(lead_in=lead_in, voided=voided))
        job.refuse_silent_units()
    note(Message("archive.exported", count=job.counts.total()))


def prune(
    before: Annotated[str, typer.Option(metavar="DAY")],
    config: ConfigFile = None,
    force: Annotated[bool, typer.Option("--force")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run")] = False,
) -> None:
    from realtime.archive.prune import check_prunable, prune_before

    with opened(config) as (settings, store):
        day = store.calendar.day_of(parse_moment(before, store.calendar, Ask("before")))
        check_prunable(store, day, settings.due_until(system_clock()), force=force)
        rows = prune_before(store, day, dry_run=dry_run)
    print_table(("day", "files", "bytes"), rows)
    note(Message("archive.would_prune" if dry_run else "archive.pruned", count=len(rows)))


def backup(
    destination: Annotated[Path, typer.Argument(metavar="FOLDER")], config: ConfigFile = None
) -> None:
    from realtime.archive.backup import back_up

    with opened(config, output=destination) as (_, store):
        made = back_up(store, destination, system_clock())
    print(made.path)
    note(Message("archive.backed_up", count=made.files, new_mb=made.copied_bytes / 1e6))
