"""`agc backup`."""

from pathlib import Path
from typing import Annotated

import typer

from agc.commands.common import ConfigFile, opened
from agc.output import note
from connectors.host.clock import system_clock
from connectors.model.wording import counted


def backup(
    destination: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Gets a new subfolder, named for the time.")
    ],
    config: ConfigFile = None,
) -> None:
    """Copy the data folder. Safe beside the service.

    Prints the copy's path. Files unchanged since the last backup in FOLDER take no more space.
    """
    from realtime.archive.backup import back_up

    with opened(config, output=destination) as (_, store):
        made = back_up(store, destination, system_clock())
    print(made.path)
    note(f"Backed up {counted(made.files, 'file')}; {made.copied_bytes / 1e6:.1f} MB were new.")
