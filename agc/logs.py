"""Logs on standard error: JSON lines, or readable text on a terminal."""

import logging
import sys
from contextlib import suppress

import structlog


class _Stderr:
    def msg(self, line: str) -> None:
        # The log may be on the very disk that is full. That must not end the service.
        with suppress(OSError):
            sys.stderr.write(line + "\n")
            sys.stderr.flush()

    debug = info = warning = error = critical = msg


def configure_logs(level: str = "info", log_format: str = "auto") -> None:
    on_terminal = sys.stderr.isatty()
    renderer: structlog.typing.Processor = structlog.processors.JSONRenderer()
    if log_format == "text" or (log_format == "auto" and on_terminal):
        # Quoting every value keeps a hostile name from forging a line or steering the terminal.
        renderer = structlog.dev.ConsoleRenderer(colors=on_terminal, repr_native_str=True)
    stamps: list[structlog.typing.Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
        structlog.processors.format_exc_info,
    ]
    structlog.configure(
        processors=[*stamps, renderer],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _Stderr(),
    )
    # What the libraries log takes the same form.
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(processor=renderer, foreign_pre_chain=stamps)
    )
    logging.basicConfig(handlers=[handler], level=logging.ERROR, force=True)
