"""`agc quarantine`."""

from collections import Counter
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from agc.commands.common import opened, printing
from agc.commands.flags import ConfigFile, Day, From, Month, Output, To
from agc.commands.outcomes import revise
from agc.output import note, print_words, say_verdict
from connectors.host.clock import system_clock
from connectors.model.limits import MAX_TIME_MS
from connectors.model.market_time import floor_interval, format_utc
from connectors.model.periods import parse_range
from connectors.tables.writing.csv_text import Dialect
from connectors.words import Ask, InputError, Joined, Message, all_of, sentences

if TYPE_CHECKING:
    from connectors.storage.store import Store
    from realtime.archive.retaking import Retaken
    from realtime.config import Config

_RETAKE = Ask("retake")


def quarantine(
    config: ConfigFile = None,
    retake: bool = False,
    only: Annotated[list[str] | None, typer.Option(metavar="REASON")] = None,
    start: From = None,
    end: To = None,
    dry_run: bool = False,
    day: Day = None,
    month: Month = None,
    output: Output = None,
    csv: Dialect = "standard",
    withdrawn: bool = False,
) -> None:
    from connectors.payloads.refusals import REASONS
    from connectors.storage.kept_messages import UNMAPPED

    if not retake and (start or end or day or month or dry_run or withdrawn):
        options = all_of(map(Ask, ("day", "month", "start", "end", "dry_run", "withdrawn")))
        raise InputError(Message("check.quarantine.goes_with", options=options, retake=_RETAKE))
    for reason in set(only or ()) - {*REASONS, UNMAPPED}:
        problem = Message("check.quarantine.reasons", reasons=Joined([*REASONS, UNMAPPED]))
        raise InputError(problem, Ask("only", reason))
    with opened(config, output=output) as (settings, store), printing(output, csv):
        if retake:
            from connectors.storage.damage import setting_damage_aside
            from realtime.archive.retaking import read_again

            from_ms, to_ms = parse_range(start, end, store.calendar, day, month)
            wanted = only or [], (from_ms or 0, to_ms or MAX_TIME_MS)
            read = partial(
                read_again, store, settings, system_clock(), *wanted, withdrawn_too=withdrawn
            )
            _retake(store, settings, setting_damage_aside(store, read), dry_run)
        else:
            _list(store, only or [])


def _list(store: "Store", reasons: list[str]) -> None:
    with store.journal.transaction() as journal:
        entries = journal.quarantined()
    rows = []
    for entry in entries:
        if not reasons or entry.reason in reasons:
            received = format_utc(entry.received_ms)
            payload = entry.excerpt.decode(errors="backslashreplace")
            rows.append((received, entry.topic, entry.reason, entry.problem, payload))
    print_words(("received", "topic", "reason", "detail", "payload"), rows, alike_by="reason")
    counts = Counter(reason for _, _, reason, *_ in rows).most_common()
    found = Joined(f"{count} {reason}" for reason, count in counts)
    listed = Message("check.quarantine.listed", count=len(rows), reasons=found)
    say_verdict(listed if rows else Message("check.quarantine.empty"))
    _note_holdings(store)


def _note_holdings(store: "Store") -> None:
    from connectors.storage.kept_messages import REFUSED, UNMAPPED

    for pool, kind in ((REFUSED, "check.kept.refused"), (UNMAPPED, "check.kept.unmapped")):
        with store.journal.transaction() as journal:
            messages, size, dropped = journal.kept.holdings(pool)
        if messages or dropped:
            kept = Message(kind, count=messages, megabytes=size / 1e6, retake=_RETAKE)
            lost = Message("check.kept.dropped", dropped=dropped) if dropped else None
            note(sentences(kept, lost))


def _retake(store: "Store", settings: "Config", found: "Retaken", dry_run: bool) -> None:
    from connectors.storage.store import EMS
    from realtime.archive.imports import import_signals
    from realtime.archive.retaking import QUARANTINE

    with TemporaryDirectory() as scratch:
        receipt, verdict = None, [Message("check.retake.nothing_new")]
        if len(found.rows):
            receipt = import_signals(
                *(store, found.rows, EMS, QUARANTINE, system_clock),
                reason="refused messages taken in again",
                void=found.void,
                preview_in=Path(scratch) if dry_run else None,
            )
            kind = "check.retake.would_store" if dry_run else "check.retake.stored"
            verdict = [Message(kind, count=receipt.rows, name=receipt.name, number=receipt.number)]
        if found.offers:
            verdict.append(Message("check.retake.schedules", count=len(found.offers)))
            if not dry_run:
                _store_schedules(store, found)
        still = Joined(f"{count} {reason}" for reason, count in sorted(found.refused.items()))
        still_refused = still or Message("check.retake.nothing")
        verdict.append(Message("check.retake.read", count=found.messages, refused=still_refused))
        if count := found.withdrawn:
            verdict.append(Message("check.retake.withdrawn", count=count, option=Ask("withdrawn")))
        if count := found.local_time:
            verdict.append(
                Message("check.retake.local_time", count=count, only=Ask("only", "future"))
            )
        _note_holdings(store)
        revise(store, settings, [receipt] if receipt else [], dry_run, verdict=verdict)


def _store_schedules(store: "Store", found: "Retaken") -> None:
    from realtime.archive.judge import Judge
    from realtime.archive.schedule_intake import record_version

    store.upgrade()
    now_ms = system_clock()
    for offer in found.offers:
        with store.journal.transaction(write=True) as journal:
            until_ms = max(floor_interval(now_ms), journal.closed_until())
            record_version(journal, Judge(store), offer, now_ms, until_ms)
