"""The flags that every command reading a table shares."""

import functools
import inspect
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from agc.commands.common import ConfigFile
from agc.output import note, printable
from connectors.model.errors import InputError, ParameterError
from connectors.model.market_time import DEFAULT_TIMEZONE
from connectors.model.spelling import Spellings
from connectors.tables.options import Reading
from connectors.tables.typed_options import Texts, typed_options

Command = Callable[..., Any]


def _flag(name: str, kind: Any, metavar: str, text: str, default: Any = None) -> inspect.Parameter:
    option = typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=text)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


_FLAGS = (
    _flag("timezone", str, "ZONE", "Zone of the market day and of local times.", DEFAULT_TIMEZONE),
    _flag(
        "column",
        Texts,
        "NAME=HEADING",
        "Read a column under another heading, or at a position from 1. NAME==VALUE gives every row "
        "one value; NAME=cells names the body of a wide table.",
    ),
    _flag("unit", str | None, "UNIT", "The unit of a file that names none."),
    _flag("scale", Texts, "NAME=FACTOR", "Multiply a column's values."),
    _flag("offset", Texts, "NAME=ADDEND", "Add to a column's values, after --scale."),
    _flag("date_order", str | None, "dmy|mdy", "How to read a date such as 01/02/2026."),
    _flag("decimal", str | None, ".|,", "The decimal mark, for a number such as 1,234."),
    _flag("encoding", str | None, "NAME", "Encoding of a text file, such as cp1250."),
    _flag("sheet", str | None, "NAME", "The sheet of a workbook, or the file in a zip."),
    _flag("ignore", Texts, "HEADING", "Pass over this column or tag."),
    _flag("where", Texts, "HEADING=VALUE", "Read only the rows that have this value."),
    _flag(
        "tag",
        Texts,
        "TAG=SIGNAL",
        "Map a long table's tag: '{unit}.N=n_pct', or 'H7.kW=setpoint_mw,unit=U1,scale=0.001'.",
    ),
    _flag(
        "quality",
        str | None,
        "SCHEME",
        "Of numeric quality codes: opcda, opcua, iec104, sparkplug, boolean or fault.",
    ),
    _flag("repeats", str | None, "first", "Keep the first of many values that share a time."),
    _flag("stamps", str | None, "start|end", "Which end of its interval a row's time is."),
    _flag("step", int | None, "15|30|60", "The minutes that a row with no end lasts."),
    _flag(
        "end_day",
        str | None,
        "included|excluded",
        "Whether a row lasts through the date that ends it.",
    ),
    _flag("alias", Texts, "OTHER=UNIT", "Another name of a unit."),
    _flag("saved", str | None, "NAME", "Use the options under [tables.NAME] in the settings."),
)
OF_SIGNALS, OF_INTERVALS = ("tag", "quality", "repeats"), ("stamps", "step", "end_day")
_CONFIG = inspect.Parameter(
    "config", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=ConfigFile
)


def with_table_options(*, without: Collection[str] = ()) -> Callable[[Command], Command]:
    """Replace a command's `table_options` parameter with the flags that fill it.

    `without` leaves out some of those flags, or other optional parameters of the command's.
    When the command ends, a name in a flag that no file had a use for is refused, and it is said
    how each file was read. A command that prints or stores something calls
    `table_options.refuse_unused()` itself before it does.
    """
    return functools.partial(_decorated, without=without)


def _decorated(command: Command, without: Collection[str]) -> Command:
    flags = [flag for flag in _FLAGS if flag.name not in without]
    signature = inspect.signature(command)
    hidden = {"table_options", *without} - {flag.name for flag in _FLAGS}
    own = [p for p in signature.parameters.values() if p.name not in hidden]
    has_config = "config" in signature.parameters
    parameters = [*own, *flags, *([] if has_config else [_CONFIG])]

    @functools.wraps(command)
    def run(*args: Any, **values: Any) -> Any:
        given = {flag.name: values.pop(flag.name, flag.default) for flag in flags}
        config = values.get("config") if has_config else values.pop("config", None)
        zone = values.get("timezone") or given.get("timezone", DEFAULT_TIMEZONE) != DEFAULT_TIMEZONE
        try:
            reading = _reading(config, given.pop("saved"), needs_settings=has_config)
            if zone:  # A zone on the command line goes before a saved one.
                reading.saved = [
                    (name, files, {key: saved[key] for key in saved.keys() - {"timezone"}})
                    for name, files, saved in reading.saved
                ]
            options = replace(typed_options(given), reading=reading)
            result = command(*args, **values, table_options=options)
        except ParameterError as error:  # Its flag is its name, less any unit of measure.
            flag = re.sub("_(s|mw)$", "", error.args[0]).replace("_", "-")
            raise InputError(f"--{flag} {error.args[1]}") from None
        except typer.Exit:
            options.refuse_unused()
            raise
        options.refuse_unused()
        return result

    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    # Or Typer would follow it back to the parameter that the flags replace.
    del run.__wrapped__
    return run


def tell(account: str) -> None:
    note("\n".join(map(printable, account.split("\n"))))


def _reading(config: Path | None, saved_as: str | None, *, needs_settings: bool) -> Reading:
    """The settings have the aliases and the saved options."""
    if not (config or saved_as or Path("agc.toml").exists()):
        return Reading(tell=tell)
    from agc.settings.loading import load_settings

    try:
        settings = load_settings(config)
    except InputError as error:
        if saved_as or needs_settings:
            raise
        note(f"The settings' aliases and saved options are not used: {error}")
        return Reading(tell=tell)
    spellings = Spellings(settings.units.by_alias, settings.units.known)
    return Reading(spellings, settings.saved_options(saved_as), tell=tell)
