"""SIGTERM and Ctrl-C, and a deadline for ending that nothing in the process can swallow."""

import asyncio
import faulthandler
import signal
from collections.abc import Callable
from contextlib import suppress
from functools import cache

# Ending at any instant loses nothing, so this only has to leave time for a tidy stop.
DEADLINE_S = 20
_STANDARD_ERROR = 2


@cache
def end_soon() -> None:
    """If the process is still there by the deadline, it logs each thread's stack and exits 1.

    The timer is a C thread, which needs neither the event loop nor the interpreter's lock.
    """
    faulthandler.dump_traceback_later(DEADLINE_S, exit=True, file=_STANDARD_ERROR)


def on_stop_signal(stop: Callable[[], object]) -> None:
    """The first signal calls `stop`. A second one ends the process at once, which loses nothing."""
    loop = asyncio.get_running_loop()
    signals = (signal.SIGTERM, signal.SIGINT)

    def handle(*_: object) -> None:
        for number in signals:
            signal.signal(number, signal.SIG_DFL)
        end_soon()
        with suppress(RuntimeError):  # The loop has ended already.
            loop.call_soon_threadsafe(stop)

    for number in signals:
        # This makes a signal wake the loop, whichever thread it lands on.
        loop.add_signal_handler(number, lambda: None)
        signal.signal(number, handle)
