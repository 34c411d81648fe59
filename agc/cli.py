"""The `agc` command: gathers the commands, and turns bad input into one message and exit 2."""

import gc
import io
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from agc.commands import (
    backup,
    check,
    explain,
    fcr,
    integrate,
    month,
    records,
    replay,
    reserves,
    service,
    simulate,
)
from connectors.model.errors import InputError

# In the order of --help.
_COMMANDS: tuple[Callable[..., object], ...] = (
    *(service.demo, service.init, service.run, check.check, simulate.simulate, integrate.integrate),
    *(replay.replay, replay.gaps, replay.quarantine, explain.explain),
    *(records.verify, records.import_, records.export, records.prune, backup.backup),
    *(month.report, month.reconcile, reserves.available, reserves.realised),
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from connectors.host.version import program_version

        print(f"agc-integrator {program_version()}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Secondary regulation energy and reserves. Try `agc demo` first.

    Exit 0: done. 1: a checking command found something. 2: bad input or usage.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for command in _COMMANDS:
        app.command(command.__name__.removesuffix("_"))(command)
    app.add_typer(fcr.group(), name="fcr")
    return app


def main() -> None:
    # We do no large linear algebra, and its idle threads and frequent collections slow start-up.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)
    # A table is UTF-8 whatever the locale, as the interval files are.
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        build_app()(prog_name="agc")
    except BrokenPipeError:
        # `agc ... | head`: keep the interpreter's last flush from complaining too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as error:
        print(f"agc: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # Spares the exit a last collection.
