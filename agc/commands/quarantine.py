"""`agc quarantine`."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from agc.commands.common import (
    ConfigFile,
    CsvDialect,
    CsvOutput,
    Day,
    DryRun,
    From,
    Month,
    To,
    opened,
    printing,
)
from agc.commands.outcomes import revise
from agc.output import note, print_table, printable
from connectors.host.clock import system_clock
from connectors.model.errors import InputError
from connectors.model.limits import MAX_TIME_MS
from connectors.model.market_time import floor_interval, format_utc
from connectors.model.periods import parse_range
from connectors.model.wording import counted

if TYPE_CHECKING:
    from connectors.storage.store import Store
    from realtime.archive.retaking import Reading
    from realtime.config import Config


def quarantine(
    config: ConfigFile = None,
    retake: Annotated[bool, typer.Option("--retake")] = False,
    only: Annotated[list[str] | None, typer.Option("--only", metavar="REASON")] = None,
    start: From = None,
    end: To = None,
    dry_run: DryRun = False,
    day: Day = None,
    month: Month = None,
    output: CsvOutput = None,
    csv: CsvDialect = "standard",
) -> None:
    from connectors.payloads.rows import REASONS
    from connectors.storage.kept_messages import UNMAPPED

    if not retake and (start or end or day or month or dry_run):
        raise InputError("--day, --month, --from, --to and --dry-run go with --retake")
    for reason in set(only or ()) - {*REASONS, UNMAPPED}:
        raise InputError(f"--only {reason}: the reasons are {', '.join([*REASONS, UNMAPPED])}")
    with opened(config, output=output) as (settings, store), printing(output, csv):
        if retake:
            from_ms, to_ms = parse_range(start, end, store.calendar, day, month)
            _retake(store, settings, only or [], (from_ms or 0, to_ms or MAX_TIME_MS), dry_run)
        else:
            _list(store, only or [])


def _list(store: "Store", reasons: list[str]) -> None:
    with store.journal.transaction() as journal:
        entries = [
            entry for entry in journal.quarantined() if entry.reason in (reasons or [entry.reason])
        ]
    rows = (
        (format_utc(received_ms), *texts, excerpt.decode(errors="backslashreplace"))
        for received_ms, *texts, excerpt in entries
    )
    header = ("received", "topic", "reason", "detail", "payload")
    print_table(header, (list(map(printable, row)) for row in rows))
    _note_holdings(store)


def _note_holdings(store: "Store") -> None:
    from connectors.storage.kept_messages import REFUSED, UNMAPPED

    for pool, kind in ((REFUSED, "with a refusal"), (UNMAPPED, "with unmapped tags")):
        with store.journal.transaction() as journal:
            messages, size, dropped = journal.kept.holdings(pool)
        if messages or dropped:
            lost = f" Older ones dropped for lack of room: {dropped}." if dropped else ""
            kept = f"{counted(messages, 'message')} {kind}, {size / 1e6:.1f} MB"
            note(f"Kept for --retake: {kept}.{lost}")


def _retake(
    store: "Store", settings: "Config", reasons: list[str], span: tuple[int, int], dry_run: bool
) -> None:
    from connectors.storage.damage import setting_damage_aside
    from connectors.storage.store import EMS
    from realtime.archive.imports import import_signals
    from realtime.archive.retaking import read_again

    found = setting_damage_aside(
        store, lambda: read_again(store, settings, system_clock(), reasons, span)
    )
    _note_holdings(store)
    _note_reading(found)
    with TemporaryDirectory() as scratch:
        receipt = None
        if len(found.rows):
            receipt, _ = import_signals(
                *(store, found.rows, EMS, "the quarantine", system_clock),
                reason="refused messages taken in again",
                replacing=found.void,
                preview_in=Path(scratch) if dry_run else None,
            )
            undone_by = f"as {receipt.name}: `agc import --withdraw {receipt.number}` undoes it"
            rows = counted(receipt.rows, "row")
            note(f"Would store {rows}." if dry_run else f"Stored {rows} {undone_by}.")
        else:
            note("They give no signal that is not stored already.")
        if found.offers:
            note(f"{counted(len(found.offers), 'schedule message')} can be read now.")
            if not dry_run:
                _store_schedules(store, found)
        revise(store, settings, [receipt] if receipt else [], dry_run)


def _note_reading(found: "Reading") -> None:
    still = ", ".join(f"{count} {reason}" for reason, count in sorted(found.refused.items()))
    note(f"Read {counted(found.messages, 'message')} again. Still not taken: {still or 'nothing'}.")
    if found.local_time:
        note(
            f"Passed over {counted(found.local_time, 'message')} stamped whole hours ahead, as by "
            "a sender in local time. If our own clock was the wrong one, add --only future."
        )


def _store_schedules(store: "Store", found: "Reading") -> None:
    from realtime.archive.judge import Judge
    from realtime.archive.schedule_intake import record_version

    store.upgrade()
    now_ms = system_clock()
    for offer in found.offers:
        with store.journal.transaction(write=True) as journal:
            until_ms = max(floor_interval(now_ms), journal.closed_until())
            record_version(journal, Judge(store), offer, now_ms, until_ms)
