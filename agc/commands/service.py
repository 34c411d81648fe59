"""`agc demo`, `agc init`, `agc run` and `agc serve`."""

from pathlib import Path
from typing import Annotated

import typer

from agc.commands.common import ConfigFile, opened
from agc.output import note


def demo(
    keep_running: Annotated[
        bool, typer.Option("--keep-running", help="Stay up afterwards, until Ctrl-C.")
    ] = False,
    folder: Annotated[
        Path | None,
        typer.Option(
            "--dir", metavar="FOLDER", help="A new or empty folder. Default: a temporary one."
        ),
    ] = None,
) -> None:
    """Watch the service work on simulated signals. Needs no set-up."""
    from agc.demo.story import run_demo

    run_demo(folder, keep_running)


def init(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where to write.")] = Path(),
) -> None:
    """Write a commented settings file and a sample schedule."""
    from agc.settings.starter import write_starter_files

    settings, schedule = write_starter_files(folder)
    note(f"Wrote {settings}: set your broker there.")
    note(f"Wrote {schedule}: put your own, in this form, into {folder / 'data' / 'schedules'}/.")
    note(f"Then: agc run --config {settings}")


def run(config: ConfigFile = None) -> None:
    """Run the service: MQTT in, 15-minute files out."""
    import asyncio

    from agc.stopping import end_soon, on_stop_signal
    from agc.web.server import serving
    from realtime.live.service import Service

    with opened(config, create=True) as (settings, store):

        async def work() -> None:
            service = Service(store, settings)
            on_stop_signal(service.stop)
            await service.run(serving(service), end_soon)

        asyncio.run(work())


def serve(
    config: ConfigFile = None,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="In place of http.port, as beside a running service."),
    ] = None,
) -> None:
    """Show the pages of a data folder, with no broker. It stores nothing."""
    import asyncio
    from dataclasses import replace

    from agc.stopping import on_stop_signal
    from agc.web.pages.sources import FolderSource
    from agc.web.server import serving_folder

    with opened(config) as (settings, store):
        settings = settings if port is None else replace(settings, http_port=port)

        async def work() -> None:
            stopped, scheme = asyncio.Event(), "https" if settings.access.cert_file else "http"
            on_stop_signal(stopped.set)
            async with serving_folder(FolderSource(store, settings)) as bound:
                note(f"The pages are at {scheme}://{settings.http_host}:{bound}/. Ctrl-C stops.")
                await stopped.wait()

        asyncio.run(work())
