"""`agc demo`, `agc init`, `agc run` and `agc serve`."""

import sys
from functools import cache
from pathlib import Path
from typing import Annotated, Literal

import typer

from agc.commands.common import read_settings
from agc.commands.flags import ConfigFile
from agc.output import note
from connectors.words import Message


def demo(
    keep_running: bool = False,
    folder: Annotated[Path | None, typer.Option("--dir", metavar="FOLDER")] = None,
) -> None:
    from agc.demo.story import run_demo

    run_demo(folder, keep_running)


def init(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]")] = Path(),
    unequal_band: Literal["symmetric", "per_direction"] | None = None,
) -> None:
    from agc.settings.starter import write_starter_files

    chosen = cache(lambda: unequal_band or _ask_for_band())
    settings, schedule = write_starter_files(folder, chosen)
    inbox = folder / "data" / "schedules"
    note(Message("settings.started", settings=settings, schedule=schedule, inbox=inbox))
    if not chosen():
        note(Message("settings.choose_band"))


def _ask_for_band() -> str | None:
    """Only a person at a terminal is asked, and may leave it for later."""
    if not (sys.stdin.isatty() and sys.stderr.isatty()):
        return None
    readings = {"1": "symmetric", "2": "per_direction", "": None}
    while True:
        note(Message("settings.ask_band"))
        if (answer := sys.stdin.readline().strip()) in readings:
            return readings[answer]


def run(config: ConfigFile = None) -> None:
    import asyncio

    from agc.stopping import end_soon, on_stop_signal
    from agc.web.server import serving
    from realtime.live.service import Service

    settings = read_settings(config, is_service=True)
    with (running := settings.config()).open_store(create=True) as store:

        async def work() -> None:
            service = Service(store, running)
            on_stop_signal(service.stop)
            await service.run(serving(service, settings), end_soon)

        asyncio.run(work())


def serve(
    config: ConfigFile = None, port: Annotated[int | None, typer.Option(min=0, max=65535)] = None
) -> None:
    import asyncio

    from msgspec.structs import replace

    from agc.stopping import on_stop_signal
    from agc.web.pages.sources import FolderSource
    from agc.web.server import listening

    settings = read_settings(config, is_service=True)
    http = settings.http if port is None else replace(settings.http, port=port)
    with (running := settings.config()).open_store() as store:

        async def work() -> None:
            stopped, scheme = asyncio.Event(), "https" if http.cert_file else "http"
            on_stop_signal(stopped.set)
            async with listening(
                FolderSource(store, running), replace(settings, http=http)
            ) as bound:
                note(Message("shell.serving", address=f"{scheme}://{http.host}:{bound}/"))
                await stopped.wait()

        asyncio.run(work())
