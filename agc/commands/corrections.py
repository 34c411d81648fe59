"""`agc import` and `agc void`: changing which signals count."""

import re
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from agc.commands.common import opened, unit_names
from agc.commands.flags import ConfigFile, Day, From, Month, Number, Source, To, Units
from agc.commands.outcomes import revise
from agc.commands.table_options import with_table_options
from agc.output import note, print_table, printable, said, say_verdict
from connectors.host.clock import system_clock
from connectors.model.market_time import format_utc, to_ms
from connectors.model.periods import parse_range
from connectors.storage.receipts import scope_of
from connectors.tables.account import alike_counted
from connectors.tables.options import ReadOptions
from connectors.words import TEXT, Ask, InputError, Joined, Message, Words, some_of

if TYPE_CHECKING:
    from connectors.storage.store import Store
    from realtime.archive.file_imports import Imported, ImportRequest
    from realtime.config import Config

# For less, starting more processes takes longer than they save.
_PARALLEL_FROM_BYTES = 2_000_000
_MOST_REFUSALS = 10

Reason = Annotated[str, typer.Option(metavar="TEXT")]


@with_table_options("signals", timezone_after="source")
def import_(
    file: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...")] = None,
    config: ConfigFile = None,
    source: Source | None = None,
    withdraw: Annotated[str | None, typer.Option(metavar="NUMBER")] = None,
    show: Annotated[bool, typer.Option("--list")] = False,
    replacing: Annotated[bool, typer.Option("--replace")] = False,
    reason: Reason = "",
    dry_run: bool = False,
    end: To = None,
    *,
    options: ReadOptions,
) -> None:
    if bool(file) + (withdraw is not None) + show != 1:
        raise InputError(Message("corrections.import_usage"))
    if replacing and not file:
        raise InputError(Message("corrections.replace_needs_file", option=Ask("replace")))
    if end and not replacing:
        raise InputError(
            Message("corrections.end_needs_replace", to=Ask("end"), replace=Ask("replace"))
        )
    reason = _checked(reason, needed=replacing)
    if file:
        from realtime.archive.file_imports import ImportRequest

        if not source:
            ems, plant = Ask("source", "ems"), Ask("source", "plant")
            raise InputError(Message("corrections.whose_record", ems=ems, plant=plant))
        _import_files(file, config, ImportRequest(options, source, reason, replacing, dry_run), end)
        return
    with opened(config) as (settings, store):
        if withdraw is not None:
            _undo(store, settings, _numbers(withdraw), reason, dry_run, void=False)
        else:
            _list_imports(store)


def _numbers(text: str) -> range:
    if not (match := re.fullmatch(r"\s*(\d{1,6})(?:-(\d{1,6}))?\s*", text, re.ASCII)) or not (
        numbers := range(int(match[1]), int(match[2] or match[1]) + 1)
    ):
        raise InputError(Message("corrections.not_numbers"), Ask("withdraw", text))
    return numbers


def _import_files(
    places: list[Path], config: Path | None, request: "ImportRequest", end: str | None
) -> None:
    """The results are revised once, after the last file."""
    from connectors.inputs.file_lists import signal_sources
    from realtime.archive.file_imports import import_files, unscheduled
    from realtime.replay.cluster import local_processes

    paths, passed_over = signal_sources(places)
    if passed_over:
        note(Message("corrections.no_tables", names=some_of(passed_over)))
    is_large = sum(path.stat().st_size for path in paths if path.is_file()) > _PARALLEL_FROM_BYTES
    with (
        local_processes() if is_large and not request.dry_run else nullcontext() as cluster,
        opened(config, create=not request.dry_run) as (settings, store),
        TemporaryDirectory() as scratch,
    ):
        request = replace(request, to_ms=parse_range(None, end, store.calendar)[1])
        made = import_files(store, settings, paths, request, Path(scratch))
        note(*alike_counted(made.accounts))
        if made.refused and len(paths) == 1:
            raise made.refused[paths[0]]
        if made.refused:
            kind = "corrections.none_replaced" if request.replacing else "corrections.some_refused"
            counts = {"count": len(made.refused), "total": len(paths)}
            summary = Message(kind, **counts, names=some_of(list(made.refused)))
            say_verdict(Joined(["agc", summary], ": "), *_refusals(made))
        if receipts := made.stored + made.stored_already:
            verdict = [*_stored(made, request.dry_run), *made.warnings]
            verdict += unscheduled(store, receipts)
            revise(store, settings, receipts, request.dry_run, cluster, verdict)
    if made.refused:
        raise typer.Exit(2)


def _refusals(made: "Imported") -> Iterator[Words]:
    for cause in list(made.refused.values())[:_MOST_REFUSALS]:
        yield said(Message("corrections.not_imported", cause=cause))


def _stored(made: "Imported", dry_run: bool) -> Iterator[Words]:
    if new := made.stored:
        first, last = new[0].number, new[-1].number
        values = {
            "count": sum(receipt.rows for receipt in new),
            "voided": sum(receipt.voided_rows for receipt in new),
            "scope": scope_of(new),
            "number": first if first == last else f"{first}-{last}",
        }
        if new[0].void:
            done = "corrections.would_replace" if dry_run else "corrections.replaced"
        else:
            done = "corrections.would_store" if dry_run else "corrections.stored"
        yield Message(done, **values)
    if known := made.stored_already:
        names = some_of([receipt.name for receipt in known])
        yield Message("corrections.stored_already", count=len(known), names=names)


def void(
    units: Annotated[list[str] | None, typer.Argument(metavar="[UNIT]...")] = None,
    config: ConfigFile = None,
    start: From = None,
    end: To = None,
    reason: Reason = "",
    source: Source = "ems",
    dry_run: bool = False,
    undo: Number = None,
    show: Annotated[bool, typer.Option("--list")] = False,
    day: Day = None,
    month: Month = None,
    more_units: Units = None,
) -> None:
    from realtime.archive.corrections import void_signals

    units = [*(units or ()), *(more_units or ())]
    if bool(units) + (undo is not None) + show != 1:
        raise InputError(Message("corrections.void_usage"))
    if not units and (start or end or day or month):
        raise InputError(Message("corrections.period_without_units"))
    with opened(config) as (settings, store):
        if units := unit_names(units, settings, store):
            from_ms, to_ms_ = parse_range(start, end, store.calendar, day, month)
            if from_ms is None or to_ms_ is None:
                raise InputError(Message("corrections.void_needs_period"))
            reason = _checked(reason, needed=True)
            with TemporaryDirectory() as scratch:
                what = units, (from_ms, to_ms_), source, reason, system_clock
                receipt = void_signals(store, *what, preview_in=Path(scratch) if dry_run else None)
                done = "corrections.would_void" if dry_run else "corrections.voided"
                rows = {"count": receipt.voided_rows, "scope": scope_of([receipt])}
                verdict = [Message(done, number=receipt.number, **rows)]
                details = [Message("corrections.later_rows")]
                revise(store, settings, [receipt], dry_run, None, verdict, details)
        elif undo is not None:
            _undo(store, settings, [undo], _checked(reason, needed=False), dry_run, void=True)
        else:
            _list_voids(store)


def _checked(reason: str, *, needed: bool) -> str:
    if needed and not reason.strip():
        raise InputError(Message("corrections.say_why", option=Ask("reason", TEXT)))
    return printable(" ".join(reason.split()))


def _undo(
    store: "Store",
    settings: "Config",
    numbers: Sequence[int],
    reason: str,
    dry_run: bool,
    *,
    void: bool,
) -> None:
    from realtime.archive.withdrawing import withdraw

    receipts = withdraw(
        store, numbers, system_clock, settings.rules, reason=reason, void=void, dry_run=dry_run
    )
    if void and not receipts[0].rows:
        done = "corrections.would_undo" if dry_run else "corrections.undone"
    elif any(receipt.void for receipt in receipts):
        done = "corrections.would_withdraw_both" if dry_run else "corrections.withdrawn_both"
    else:
        done = "corrections.would_withdraw" if dry_run else "corrections.withdrawn"
    number = numbers[0] if len(numbers) == 1 else f"{numbers[0]}-{numbers[-1]}"
    verdict = [Message(done, number=number, file=some_of([r.file for r in receipts]))]
    revise(store, settings, receipts, dry_run, verdict=verdict)


def _list_imports(store: "Store") -> None:
    imports = [receipt for receipt in store.receipts() if receipt.rows]
    undone = sum(receipt.withdrawn_at is not None for receipt in imports)
    say_verdict(Message("corrections.imports_listed", number=len(imports), undone=undone))
    header = ("import", "source", "file", "rows", "units", "first", "last", "imported", "withdrawn")
    rows = (
        (
            *(r.number, r.source, r.file, r.rows, len(r.value_units)),
            *map(format_utc, (r.first_ms, r.last_ms, to_ms(r.imported_at))),
            r.withdrawn_at and format_utc(to_ms(r.withdrawn_at)),
            *(r.voided_rows if r.void else None, r.user, r.reason),
            *(r.withdrawn_by, r.withdrawal_reason),
        )
        for r in imports
    )
    print_table(
        (*header, "replaced_rows", "user", "reason", "withdrawn_by", "withdrawn_because"), rows
    )


def _list_voids(store: "Store") -> None:
    voids = [receipt for receipt in store.receipts() if receipt.void]
    undone = sum(receipt.withdrawn_at is not None for receipt in voids)
    say_verdict(Message("corrections.voids_listed", number=len(voids), undone=undone))
    header = ("void", "source", "units", "from", "to", "rows", "replaced_by", "made", "user")
    rows = (
        (
            *(r.number, r.source, some_of(r.value_units), *map(format_utc, r.span), r.voided_rows),
            *(r.file, format_utc(to_ms(r.imported_at)), r.user, r.reason),
            r.withdrawn_at and format_utc(to_ms(r.withdrawn_at)),
            *(r.withdrawn_by, r.withdrawal_reason),
        )
        for r in voids
    )
    print_table((*header, "reason", "undone", "undone_by", "undone_because"), rows)
