"""The `agc` command: gathers the commands, and turns bad input into one message and exit 2."""

import functools
import gc
import inspect
import io
import os
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated, Any

import typer

from agc import usage
from agc.commands.flags import Language
from agc.commands.table_options import Command, keyword, with_parameters
from agc.holding import held_back, release
from agc.output import chosen_language, note, speak
from connectors.words import InputError, Joined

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
    "accept": ("accept",),
    "schedules": ("schedules",),
    "records": ("export", "prune", "backup"),
    "month": ("report", "reconcile", "contest"),
    "reserves": ("available", "realised"),
}
# These ask, or go on for long, so nothing of theirs waits for a verdict.
_STREAMS = ("demo", "init", "run", "serve", "simulate", "signal")


def _show_version(wanted: bool) -> None:
    if wanted:
        from connectors.host.version import program_version

        print(f"agc-integrator {program_version()}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True)
    ] = False,
    language: Language = None,
) -> None:
    pass


def _group(commands: Iterable[Command]) -> typer.Typer:
    app = typer.Typer(
        cls=usage.Group,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for command in commands:
        app.command(command.__name__.rstrip("_"), cls=usage.Command)(_declared(command))
    return app


def _declared(command: Command) -> Command:
    """Every command takes --language, which may stand before the command's name too."""
    parameters = dict(inspect.signature(command).parameters)
    is_told = "language" in parameters
    for name, parameter in parameters.items():
        if parameter.annotation is bool:  # Typer would add a --no-... to it.
            switch = Annotated[bool, typer.Option("--" + name.replace("_", "-"))]
            parameters[name] = parameter.replace(annotation=switch)

    @functools.wraps(command)
    def run(language: str | None, **values: Any) -> Any:
        if command.__name__ in _STREAMS:
            release()
        return command(**values, **({"language": language or chosen_language()} if is_told else {}))

    parameters.setdefault("language", keyword("language", Language))
    return with_parameters(run, list(parameters.values()))


def build_app(wanted: str = "") -> typer.Typer:
    """With only the `wanted` command, if there is such a one: declaring them all takes 0.1 s."""
    homes = {name.rstrip("_"): (home, name) for home, names in _COMMANDS.items() for name in names}
    is_listing = wanted in ("-h", "--help")
    chosen = [homes[wanted]] if wanted in homes else [] if is_listing else homes.values()
    app = _group(getattr(import_module(f"agc.commands.{home}"), name) for home, name in chosen)
    app.callback()(_root)
    for name in (*homes, "fcr") if is_listing else ():  # The list shows only their names.
        app.command(name)(lambda: None)
    if not (is_listing or wanted in homes):
        app.add_typer(_group(import_module("agc.commands.fcr").COMMANDS), name="fcr")
    return app


def main() -> None:
    # We do no large linear algebra, and its idle threads and frequent collections slow start-up.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)
    # A table is UTF-8 whatever the locale, as the interval files are.
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    code = 0
    try:
        with held_back():
            code = _run()
        sys.exit(code)
    except BrokenPipeError:
        # `agc ... | head`: keep the interpreter's last flush from complaining too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(code)
    except OSError as error:
        sys.exit(_complain(error))
    finally:
        gc.freeze()  # Spares the exit a last collection.


def _run() -> int:
    try:
        speak(usage.language_in(sys.argv[1:]))
        return build_app(*sys.argv[1:2])(prog_name="agc", standalone_mode=False) or 0
    except typer.TyperException as error:
        note(usage.complaint(error))
        return 2
    except BrokenPipeError:
        raise
    except (InputError, OSError) as error:
        return _complain(error)


def _complain(error: InputError | OSError) -> int:
    """After the account of what was read, which may show the cause."""
    from connectors.host.os_errors import os_problem

    note(Joined(["agc", os_problem(error) if isinstance(error, OSError) else error], ": "))
    return 2
