"""`agc run`, with the time read from a file: SETTINGS CLOCK_FILE.

The file holds an instant in ms. With two more numbers, the clock runs: it shows that instant at
that Unix time, and goes at that speed.
"""

import asyncio
import sys
import time
from pathlib import Path

from agc.commands.common import opened
from agc.settings.loading import load_settings
from agc.stopping import end_soon, on_stop_signal
from agc.web.server import serving
from realtime.live.service import Service


def clock_in(path):
    start_ms, *pace = map(float, path.read_text().split())
    if not pace:
        return lambda: int(path.read_text())
    began, speed = pace
    return lambda: int(start_ms + max(time.time() - began, 0) * speed * 1000)


async def serve(settings_file, clock_file):
    with opened(settings_file, create=True) as (config, store):
        service = Service(store, config, clock_in(clock_file))
        on_stop_signal(service.stop)
        await service.run(serving(service, load_settings(settings_file)), end_soon)


if __name__ == "__main__":
    asyncio.run(serve(*map(Path, sys.argv[1:])))
