"""The flags that every command reading a table shares."""

import functools
import inspect
import re
from collections.abc import Callable, Collection
from typing import Annotated, Any

import typer

from connectors.model.errors import InputError, ParameterError
from connectors.model.market_time import DEFAULT_TIMEZONE
from connectors.tables.options import ReadOptions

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
        list[str] | None,
        "NAME=HEADING",
        "Read a column under another heading. NAME==VALUE gives every row one value; "
        "NAME=cells names the body of a wide table.",
    ),
    _flag("unit", str | None, "UNIT", "The unit of a file that names none."),
    _flag("scale", list[str] | None, "NAME=FACTOR", "Multiply a column's values."),
    _flag("offset", list[str] | None, "NAME=ADDEND", "Add to a column's values, after --scale."),
    _flag("date_order", str | None, "dmy|mdy", "How to read a date such as 01/02/2026."),
    _flag("decimal", str | None, ".|,", "The decimal mark, for a number such as 1,234."),
    _flag("encoding", str | None, "NAME", "Encoding of a text file, such as cp1250."),
    _flag("sheet", str | None, "NAME", "The sheet of a workbook."),
)


def with_table_options(*, without: Collection[str] = ()) -> Callable[[Command], Command]:
    """Replace a command's `table_options` parameter with the flags that fill it.

    `without` leaves out some of those flags, or other optional parameters of the command's.
    A name in a flag that no file had a use for is refused when the command ends. A command that
    prints or stores something calls `table_options.refuse_unused()` itself before it does.
    """
    return functools.partial(_decorated, without=without)


def _decorated(command: Command, without: Collection[str]) -> Command:
    flags = [flag for flag in _FLAGS if flag.name not in without]
    signature = inspect.signature(command)
    hidden = {"table_options", *without} - {flag.name for flag in _FLAGS}
    own = [p for p in signature.parameters.values() if p.name not in hidden]

    @functools.wraps(command)
    def run(*args: Any, **values: Any) -> Any:
        given = {flag.name: values.pop(flag.name, flag.default) for flag in flags}
        try:
            options = _read_options(given)
            result = command(*args, **values, table_options=options)
        except ParameterError as error:  # Its flag is its name, less any unit of measure.
            flag = re.sub("_(s|mw)$", "", error.args[0]).replace("_", "-")
            raise InputError(f"--{flag} {error.args[1]}") from None
        except typer.Exit:
            options.refuse_unused()
            raise
        options.refuse_unused()
        return result

    run.__signature__ = signature.replace(parameters=[*own, *flags])  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in (*own, *flags)}
    # Or Typer would follow it back to the parameter that the flags replace.
    del run.__wrapped__
    return run


def _read_options(given: dict[str, Any]) -> ReadOptions:
    return ReadOptions(
        columns=_pairs("--column", "HEADING", given.pop("column", None)),
        scale=_numbers("--scale", given.pop("scale", None)),
        offset=_numbers("--offset", given.pop("offset", None)),
        **given,
    )


def _pairs(flag: str, what: str, items: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items or ():
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value:
            raise InputError(f"{flag} {item!r}: write it as NAME={what}")
        if pairs.setdefault(name.lower(), value) != value:
            raise InputError(f"{flag} is given twice for {name}")
    return pairs


def _numbers(flag: str, items: list[str] | None) -> dict[str, float]:
    numbers = {}
    for name, text in _pairs(flag, "NUMBER", items).items():
        try:
            numbers[name] = float(text)
        except ValueError:
            raise InputError(f"{flag} {name}={text}: give a number such as 0.001") from None
    return numbers
