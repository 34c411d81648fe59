"""`agc accept`."""

import sys
from typing import Annotated

import typer

from agc.commands.common import opened
from agc.commands.flags import ConfigFile, Day, From, Month, Number, To, Units
from agc.output import note, print_listings, say_verdict
from connectors.words import InputError, Message

_MOST_ON_A_SCREEN = 20


def accept(
    units: Annotated[list[str] | None, typer.Argument(metavar="[UNIT]...")] = None,
    config: ConfigFile = None,
    start: From = None,
    end: To = None,
    day: Day = None,
    month: Month = None,
    reason: Annotated[str, typer.Option(metavar="TEXT")] = "",
    dry_run: bool = False,
    undo: Number = None,
    show: Annotated[bool, typer.Option("--list")] = False,
    more_units: Units = None,
) -> None:
    from connectors.tables.writing.listing import row_count, rows_of
    from settlement.month import accepting

    units = [*(units or ()), *(more_units or ())]
    if bool(units) + (undo is not None) + show != 1:
        raise InputError(Message("corrections.void_usage"))
    if not units and (start or end or day or month):
        raise InputError(Message("accept.period_without_units"))
    with opened(config) as (settings, store):
        if units:
            request = accepting.AcceptRequest(units, reason, day, month, start, end, dry_run)
            made = accepting.accept(store, settings, request)
        elif undo is not None:
            made = accepting.undo(store, undo, reason, dry_run=dry_run)
        else:
            made = accepting.list_acceptances(store)
    say_verdict(*made.summary, *made.warnings)
    count = row_count(made.table)
    most = _MOST_ON_A_SCREEN if sys.stdout.isatty() and not (show or dry_run) else count
    print_listings([column.name for column in made.table], [rows_of(made.table, slice(most))])
    if count > most:
        note(Message("accept.more_rows", number=most, of=count))
