"""`agc schedules`."""

import typer

from agc.commands.common import opened
from agc.commands.flags import ConfigFile
from agc.output import print_table, say_verdict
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
    print_table(("problem", "detail"), cautions, alike_by="problem")
    if cautions:
        say_verdict(Message("check.problems", count=len(cautions)))
        raise typer.Exit(1)
    say_verdict(Message("archive.schedules_sound"))
