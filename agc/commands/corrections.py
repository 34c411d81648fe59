"""`agc import` and `agc void`: changing which signals count."""

from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from agc.commands.common import opened, unit_names
from agc.commands.flags import ConfigFile, Day, From, Month, Number, Source, To, Units
from agc.commands.outcomes import revise
from agc.commands.table_options import with_table_options
from agc.output import note, print_table, printable, said
from connectors.host.clock import system_clock
from connectors.model.market_time import format_utc, to_ms
from connectors.model.periods import parse_range
from connectors.tables.options import ReadOptions
from connectors.words import TEXT, Ask, InputError, Message, some_of

if TYPE_CHECKING:
    from connectors.storage.store import Store
    from realtime.archive.file_imports import ImportRequest
    from realtime.config import Config

# For less, starting more processes takes longer than they save.
_PARALLEL_FROM_BYTES = 2_000_000

Reason = Annotated[str, typer.Option(metavar="TEXT")]


@with_table_options("signals", timezone_after="source")
def import_(
    file: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...")] = None,
    config: ConfigFile = None,
    source: Source | None = None,
    withdraw: Number = None,
    show: Annotated[bool, typer.Option("--list")] = False,
    replacing: Annotated[bool, typer.Option("--replace")] = False,
    reason: Reason = "",
    dry_run: bool = False,
    *,
    options: ReadOptions,
) -> None:
    if bool(file) + (withdraw is not None) + show != 1:
        raise InputError(Message("corrections.import_usage"))
    if replacing and not file:
        raise InputError(Message("corrections.replace_needs_file", option=Ask("replace")))
    reason = _checked(reason, needed=replacing)
    if file:
        from realtime.archive.file_imports import ImportRequest

        if not source:
            ems, plant = Ask("source", "ems"), Ask("source", "plant")
            raise InputError(Message("corrections.whose_record", ems=ems, plant=plant))
        _import_files(file, config, ImportRequest(options, source, reason, replacing, dry_run))
        return
    with opened(config) as (settings, store):
        if withdraw is not None:
            _undo(store, settings, withdraw, reason, dry_run, void=False)
        else:
            _list_imports(store)


def _import_files(places: list[Path], config: Path | None, request: "ImportRequest") -> None:
    """The results are revised once, after the last file."""
    from connectors.inputs.file_lists import signal_sources
    from realtime.archive.file_imports import import_files, unscheduled
    from realtime.replay.cluster import local_processes

    paths, passed_over = signal_sources(places)
    if passed_over:
        note(Message("corrections.no_tables", names=some_of(passed_over)))
    is_large = sum(path.stat().st_size for path in paths if path.is_file()) > _PARALLEL_FROM_BYTES
    receipts, refused = [], []
    with (
        local_processes() if is_large and not request.dry_run else nullcontext() as cluster,
        opened(config, create=not request.dry_run) as (settings, store),
        TemporaryDirectory() as scratch,
    ):
        imported = import_files(store, settings, paths, request, Path(scratch))
        for number, (path, made, notes) in enumerate(imported, 1):
            if len(paths) > 1:
                note(Message("corrections.file_of", number=number, total=len(paths)))
            note(*notes)
            if not isinstance(made, InputError):
                receipts.append(made)
            elif len(paths) == 1:
                raise made
            else:
                note(said(Message("corrections.not_imported", cause=made)))
                refused.append(path)
        if receipts:
            revise(store, settings, receipts, request.dry_run, cluster)
            note(*unscheduled(store, receipts))
    if refused:
        counts = {"count": len(refused), "total": len(paths)}
        raise InputError(Message("corrections.some_refused", **counts, names=some_of(refused)))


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
    from realtime.archive.corrections import void_and_warn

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
            receipt, warnings = void_and_warn(
                store, settings.rules, units, (from_ms, to_ms_), source, reason, dry_run=dry_run
            )
            done = "corrections.would_void" if dry_run else "corrections.voided"
            rows = {"count": receipt.voided_rows, "scope": receipt.scope}
            note(Message(done, number=receipt.number, **rows), *warnings)
            revise(store, settings, [receipt], dry_run)
        elif undo is not None:
            _undo(store, settings, undo, _checked(reason, needed=False), dry_run, void=True)
        else:
            _list_voids(store)


def _checked(reason: str, *, needed: bool) -> str:
    if needed and not reason.strip():
        raise InputError(Message("corrections.say_why", option=Ask("reason", TEXT)))
    return printable(" ".join(reason.split()))


def _undo(
    store: "Store", settings: "Config", number: int, reason: str, dry_run: bool, *, void: bool
) -> None:
    from realtime.archive.imports import withdraw

    receipt = withdraw(store, number, system_clock, reason=reason, void=void, dry_run=dry_run)
    if not receipt.rows:
        done = "corrections.would_undo" if dry_run else "corrections.undone"
    elif receipt.void:
        done = "corrections.would_withdraw_both" if dry_run else "corrections.withdrawn_both"
    else:
        done = "corrections.would_withdraw" if dry_run else "corrections.withdrawn"
    note(Message(done, number=number, file=receipt.file))
    revise(store, settings, [receipt], dry_run)


def _list_imports(store: "Store") -> None:
    header = ("import", "source", "file", "rows", "units", "first", "last", "imported", "withdrawn")
    rows = (
        (
            *(r.number, r.source, r.file, r.rows, len(r.value_units)),
            *map(format_utc, (r.first_ms, r.last_ms, to_ms(r.imported_at))),
            r.withdrawn_at and format_utc(to_ms(r.withdrawn_at)),
            *(r.voided_rows if r.void else None, r.user, r.reason),
        )
        for r in store.receipts()
        if r.rows
    )
    print_table((*header, "replaced_rows", "user", "reason"), rows)


def _list_voids(store: "Store") -> None:
    header = ("void", "source", "units", "from", "to", "rows", "replaced_by", "made", "user")
    rows = (
        (
            *(r.number, r.source, some_of(r.value_units), *map(format_utc, r.span), r.voided_rows),
            *(r.file, format_utc(to_ms(r.imported_at)), r.user, r.reason),
            r.withdrawn_at and format_utc(to_ms(r.withdrawn_at)),
            *(r.withdrawn_by, r.withdrawal_reason),
        )
        for r in store.receipts()
        if r.void
    )
    print_table((*header, "reason", "undone", "undone_by", "undone_because"), rows)
