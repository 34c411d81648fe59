"""The `agc` command: gathers the commands, and turns bad input into one message and exit 2."""

import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from agc.commands import fcr
from connectors.model.errors import InputError

# In the order of --help: each module of agc.commands, and its functions.
_COMMANDS = {
    "service": ("demo", "init", "run", "serve"),
    "check": ("check",),
    "simulate": ("simulate",),
    "integrate": ("integrate",),
    "replay": ("replay", "gaps"),
    "quarantine": ("quarantine",),
    "explain": ("explain",),
    "verify": ("verify",),
    "corrections": ("import_", "void"),
    "schedules": ("schedules",),
    "records": ("export", "prune", "backup"),
    "month": ("report", "reconcile", "contest"),
    "reserves": ("available", "realised"),
}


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
    for module, names in _COMMANDS.items():
        for name in names:
            app.command(name.rstrip("_"))(getattr(import_module(f"agc.commands.{module}"), name))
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
