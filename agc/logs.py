"""Logs on standard error: JSON lines, or readable text on a terminal."""

import logging
import sys
from contextlib import suppress
from typing import TYPE_CHECKING

from agc.holding import details
from connectors.host.log import log
from connectors.host.repeats import Repeats
from connectors.words import ENGLISH, Voice

if TYPE_CHECKING:
    from structlog.typing import EventDict, Processor


class _Stderr:
    def msg(self, line: str) -> None:
        # The log may be on the very disk that is full. That must not end the service.
        with suppress(OSError):
            details().write(line + "\n")
            details().flush()

    debug = info = warning = error = critical = msg


def configure_logs(level: str = "info", log_format: str = "auto", voice: Voice = ENGLISH) -> None:
    repeats, log.voice = Repeats(), voice

    def unless_too_many(_: object, method: str, line: "EventDict") -> "EventDict":
        from structlog import DropEvent

        # A line about an interval is the record of that file, and comes once.
        routine = method == "info" and "file" in line
        if (
            left_out := 0 if routine else repeats.admit(f"{line['event']} {line.get('reason')}")
        ) is None:
            raise DropEvent
        return {**line, "left_out_before": left_out} if left_out else line

    def set_up() -> None:
        import structlog

        structlog.configure(
            processors=[unless_too_many, *_processors(log_format)],
            wrapper_class=structlog.make_filtering_bound_logger(level),
            logger_factory=lambda *_: _Stderr(),
        )

    class LibraryFormatter(logging.Formatter):
        """What the libraries log takes the same form as ours."""

        def format(self, record: logging.LogRecord) -> str:
            from structlog.stdlib import ProcessorFormatter

            *stamps, renderer = _processors(log_format)
            return ProcessorFormatter(processor=renderer, foreign_pre_chain=stamps).format(record)

    log.set_up_with(set_up)
    handler = logging.StreamHandler()
    handler.setFormatter(LibraryFormatter())
    handler.addFilter(lambda record: repeats.admit(f"{record.name} {record.lineno}") is not None)
    logging.basicConfig(handlers=[handler], level=logging.ERROR, force=True)


def _processors(log_format: str) -> list["Processor"]:
    """The last one renders the line."""
    from structlog import dev, processors

    on_terminal = sys.stderr.isatty()
    renderer: Processor = processors.JSONRenderer()
    if log_format == "text" or (log_format == "auto" and on_terminal):
        # Quoting every value keeps a hostile name from forging a line or steering the terminal.
        renderer = dev.ConsoleRenderer(colors=on_terminal, repr_native_str=True)
    stamper = processors.TimeStamper(fmt="iso", utc=True)
    return [processors.add_log_level, stamper, processors.format_exc_info, renderer]
