"""`agc run`, with the time read from a file: SETTINGS CLOCK_FILE."""

import asyncio
import sys
from pathlib import Path

from agc.commands.common import opened
from agc.stopping import on_stop_signal
from realtime.live.service import Service


async def serve(settings_file, clock_file):
    with opened(settings_file, create=True) as (config, store):
        service = Service(store, config, lambda: int(clock_file.read_text()))
        on_stop_signal(service.stop)
        await service.run()


if __name__ == "__main__":
    asyncio.run(serve(*map(Path, sys.argv[1:])))
