"""`agc export`, `agc prune` and `agc backup`."""

import sys
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from agc.commands.common import opened, printing, unit_names
from agc.commands.flags import ConfigFile, Day, From, Month, Output, Source, To, Units
from agc.output import note, print_table, say_verdict
from connectors.host.clock import system_clock
from connectors.model.limits import MAX_TIME_MS, MIN_TIME_MS
from connectors.model.market_time import to_datetime
from connectors.model.periods import parse_moment, parse_range
from connectors.tables.writing.csv_text import Dialect
from connectors.words import Ask, InputError, Joined, Message


def export(
    units: Annotated[list[str] | None, typer.Argument(metavar="UNIT...")] = None,
    config: ConfigFile = None,
    start: From = None,
    end: To = None,
    source: Source = "ems",
    lead_in: bool = False,
    output: Output = None,
    voided: bool = False,
    day: Day = None,
    month: Month = None,
    more_units: Units = None,
    csv: Dialect = "standard",
) -> None:
    from connectors.storage.voids import Voids
    from realtime.archive.export import COLUMNS, as_cells, stored_rows
    from realtime.archive.history import rows_before

    if not (units := [*(units or ()), *(more_units or ())]):
        raise InputError(Message("archive.name_units"))
    with opened(config, output=output) as (settings, store), printing(output, csv):
        names, counts = sorted(unit_names(units, settings, store)), Counter[str]()
        from_ms, to_ms_ = parse_range(start, end, store.calendar, day, month)
        kept_from_ms = store.folder.kept_from_ms()
        if (from_ms or 0) < kept_from_ms:
            note(Message("archive.export_pruned", time=to_datetime(kept_from_ms)))
        start_ms = max(from_ms or MIN_TIME_MS, kept_from_ms)
        end_ms = to_ms_ or MAX_TIME_MS
        for receipt in Voids(store.receipts()).reaching(start_ms, end_ms):
            if not voided and receipt.source == source and set(names) & set(receipt.value_units):
                note(Message("archive.export_voided", name=receipt.name, option=Ask("voided")))
        earlier = [rows_before(store, start_ms, names, source)] if lead_in else []
        blocks = stored_rows(store, names, start_ms, end_ms, source, voided=voided)
        if not lead_in:
            blocks = (rows.take(~rows.is_edge) for rows in blocks)

        def cells() -> Iterator[tuple[str, ...]]:
            for row in chain.from_iterable(map(as_cells, chain(earlier, blocks))):
                counts[row[0]] += 1
                yield row

        print_table(COLUMNS, cells())
        if silent := Joined(name for name in names if not counts[name]):
            raise InputError(Message("archive.export_empty", source=source, units=silent))
    say_verdict(Message("archive.exported", count=counts.total()))


def prune(
    before: Annotated[str, typer.Option(metavar="DAY")],
    config: ConfigFile = None,
    force: bool = False,
    dry_run: bool = False,
) -> None:
    from realtime.archive.prune import check_prunable, prune_before

    with opened(config) as (settings, store):
        day = store.calendar.day_of(parse_moment(before, store.calendar, Ask("before")))
        check_prunable(store, day, settings.due_until(system_clock()), force=force)
        rows = prune_before(store, day, dry_run=dry_run)
    if not sys.stdout.isatty():  # The verdict counts them.
        print_table(("day", "files", "bytes"), rows)
    say_verdict(Message("archive.would_prune" if dry_run else "archive.pruned", count=len(rows)))


def backup(
    destination: Annotated[Path, typer.Argument(metavar="FOLDER")], config: ConfigFile = None
) -> None:
    from realtime.archive.backup import back_up

    with opened(config, output=destination) as (_, store):
        made = back_up(store, destination, system_clock())
    print(made.path)
    say_verdict(Message("archive.backed_up", count=made.files, new_mb=made.copied_bytes / 1e6))
