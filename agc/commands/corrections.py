"""`agc import` and `agc void`: changing which signals count."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from agc.commands.common import (
    ConfigFile,
    Day,
    DryRun,
    From,
    Month,
    Source,
    To,
    Units,
    opened,
    unit_names,
)
from agc.commands.outcomes import revise
from agc.commands.table_options import with_table_options
from agc.output import note, print_table, printable
from connectors.host.clock import system_clock
from connectors.model.errors import InputError
from connectors.model.market_time import format_utc, to_ms
from connectors.model.periods import parse_range
from connectors.model.wording import counted, some_of
from connectors.tables.options import ReadOptions

if TYPE_CHECKING:
    from connectors.storage.store import Store
    from realtime.config import Config

_LONG_HOLD_S = 60

Reason = Annotated[str, typer.Option("--reason", metavar="TEXT")]


@with_table_options("signals", timezone_after="source")
def import_(
    file: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...")] = None,
    config: ConfigFile = None,
    source: Annotated[Source | None, typer.Option()] = None,
    withdraw: Annotated[int | None, typer.Option(metavar="NUMBER")] = None,
    show: Annotated[bool, typer.Option("--list")] = False,
    replacing: Annotated[bool, typer.Option("--replace")] = False,
    reason: Reason = "",
    dry_run: DryRun = False,
    *,
    options: ReadOptions,
) -> None:
    if bool(file) + (withdraw is not None) + show != 1:
        raise InputError("give one of FILE, --withdraw NUMBER and --list")
    if replacing and not file:
        raise InputError("--replace needs the FILE that has the right signals")
    reason = _checked(reason, needed=replacing)
    if file:
        from agc.commands.importing import Importer, import_files

        if not source:
            raise InputError("say whose record this is: --source ems or --source plant")
        import_files(file, config, Importer(source, reason, replacing, dry_run), options)
        return
    with opened(config) as (settings, store):
        if withdraw is not None:
            _undo(store, settings, withdraw, reason, dry_run, void=False)
        else:
            _list_imports(store)


def void(
    units: Annotated[list[str] | None, typer.Argument(metavar="[UNIT]...")] = None,
    config: ConfigFile = None,
    start: From = None,
    end: To = None,
    reason: Reason = "",
    source: Annotated[Source, typer.Option()] = "ems",
    dry_run: DryRun = False,
    undo: Annotated[int | None, typer.Option(metavar="NUMBER")] = None,
    show: Annotated[bool, typer.Option("--list")] = False,
    day: Day = None,
    month: Month = None,
    more_units: Units = None,
) -> None:
    from realtime.archive.corrections import standing_states, void_signals

    units = [*(units or ()), *(more_units or ())]
    if bool(units) + (undo is not None) + show != 1:
        raise InputError("give one of UNIT..., --undo NUMBER and --list")
    if not units and (start or end or day or month):
        raise InputError("--from and --to go with UNIT...: a void is listed and undone whole")
    with opened(config) as (settings, store):
        if units := unit_names(units, settings, store):
            from_ms, to_ms_ = parse_range(start, end, store.calendar, day, month)
            if from_ms is None or to_ms_ is None:
                raise InputError("say what to void: --day, --month, or both --from and --to")
            reason = _checked(reason, needed=True)
            states = standing_states(store, list(set(units)), to_ms_, source)
            receipt = void_signals(
                store, units, (from_ms, to_ms_), source, reason, system_clock, dry_run=dry_run
            )
            rows = f"{counted(receipt.voided_rows, 'row')} of {receipt.scope}"
            undone_by = f"`agc void --undo {receipt.number}` undoes it"
            note(
                f"Would void {rows}."
                if dry_run
                else f"Voided {rows}, as {receipt.name}: {undone_by}."
            )
            note(
                "Rows that MQTT brings later for that time are void too. `agc import` adds others."
            )
            if (hold_s := settings.rules.longest_hold_ms // 1000) > _LONG_HOLD_S:
                note(f"A value from before the void can still hold in it, for up to {hold_s} s.")
            store.previewed_receipts = [receipt] if dry_run else []
            _note_lost_states(states, standing_states(store, list(states), to_ms_, source))
            revise(store, settings, [receipt], dry_run)
        elif undo is not None:
            _undo(store, settings, undo, _checked(reason, needed=False), dry_run, void=True)
        else:
            _list_voids(store)


def _checked(reason: str, *, needed: bool) -> str:
    if needed and not reason.strip():
        raise InputError("say why, for the receipt: --reason TEXT")
    return printable(" ".join(reason.split()))


def _note_lost_states(before: dict[str, bool], after: dict[str, bool]) -> None:
    if changed := [unit for unit, state in before.items() if after.get(unit, True) != state]:
        note(
            f"The void covers a change of in_regulation of {some_of(changed)}. The state from "
            "before it now stands until the next one, after the void too."
        )


def _undo(
    store: "Store", settings: "Config", number: int, reason: str, dry_run: bool, *, void: bool
) -> None:
    from realtime.archive.imports import withdraw

    receipt = withdraw(store, number, system_clock, reason=reason, void=void, dry_run=dry_run)
    verb = "would be" if dry_run else "is"
    if receipt.rows:
        sequel = ", and with it its void" if receipt.void else ""
        note(f"Import {number} ({receipt.file}) {verb} withdrawn{sequel}.")
    else:
        note(f"Void {number} {verb} undone.")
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
    header = (
        "void",
        "source",
        "units",
        "from",
        "to",
        "rows",
        "replaced_by",
        "made",
        "user",
        "reason",
    )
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
    print_table((*header, "undone", "undone_by", "undone_because"), rows)
