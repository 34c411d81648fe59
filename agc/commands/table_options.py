"""The flags that every command reading a table shares, made from the options' declarations."""

import functools
import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

import typer

from agc.commands.flags import ConfigFile
from agc.output import note
from connectors.tables.options import OPTIONS, ReadOptions, Subject, options_for
from connectors.tables.typed_options import typed_options
from connectors.words import InputError, Message
from connectors.words.controls import flag_of

Command = Callable[..., Any]
_PREFIX = "reading_"  # Keeps them apart from a command's own parameters.


def with_table_options(
    *subjects: Subject, without: Collection[str] = (), timezone_after: str | None = None
) -> Callable[[Command], Command]:
    """Replace a command's parameter `options` with the flags that fill it.

    `without` leaves out some of those flags, or optional parameters of the command's own. A command
    that has no `config` is given one, and its options come with what the settings remember.
    """

    def decorated(command: Command) -> Command:
        signature, names = inspect.signature(command), options_for(*subjects, without=without)
        own = [p for p in signature.parameters.values() if p.name not in ("options", *without)]
        flags = list(map(_flag, names))
        if timezone_after:  # Where releases have listed it.
            own.insert([p.name for p in own].index(timezone_after) + 1, flags.pop(0))
        has_config = "config" in signature.parameters
        config = [] if has_config else [keyword("config", ConfigFile)]
        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *flags, *config)]

        @functools.wraps(command)
        def run(**values: Any) -> Any:
            options = typed_options({name: values.pop(_PREFIX + name) for name in names})
            if not has_config:
                options = _remembering(options, values.pop("config"))
            return command(**values, options=options)

        return with_parameters(run, parameters)

    return decorated


def with_parameters(command: Command, parameters: list[inspect.Parameter]) -> Command:
    """As Typer is to see them."""
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    vars(command).pop("__wrapped__", None)
    return command


def _flag(name: str) -> inspect.Parameter:
    kind = list[str] | None if OPTIONS[name].is_repeatable else str | None
    flag = typer.Option(flag_of(name), metavar=OPTIONS[name].form)
    return keyword(_PREFIX + name, Annotated[kind, flag])


def keyword(name: str, kind: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)


def _remembering(options: ReadOptions, config: Path | None) -> ReadOptions:
    if not (config or options.saved or Path("agc.toml").exists()):
        return options
    from agc.settings.loading import load_settings

    try:
        settings = load_settings(config)
    except InputError as error:
        if options.saved:
            raise
        note(Message("shell.settings_not_used", problem=error.problem))
        return options
    return settings.config().remembering(options)
