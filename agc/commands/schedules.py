"""`agc schedules`."""

import typer

from agc.commands.common import opened
from agc.commands.flags import ConfigFile
from agc.output import note, print_table
from connectors.host.clock import system_clock
from connectors.host.user import current_user
from connectors.words import Message


def schedules(config: ConfigFile = None, checked: bool = False) -> None:
    from realtime.archive.schedule_cautions import CHECKED, schedule_cautions

    with opened(config) as (settings, store):
        if checked:
            with store.journal.transaction(write=True) as journal:
                journal.check_lapses(system_clock(), current_user())
                journal.set_progress(CHECKED, system_clock())
        cautions = list(schedule_cautions(store, settings, system_clock))
    print_table(("problem", "detail"), cautions)
    if cautions:
        raise typer.Exit(1)
    note(Message("archive.schedules_sound"))
