"""Options and opening steps that the commands on a data folder share."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from agc.output import table_output
from connectors.model.parameters import parse_number
from connectors.tables.writing.csv_text import Dialect
from connectors.words import Ask, InputError, Message, one_of

if TYPE_CHECKING:
    from agc.settings.shape import Settings
    from connectors.storage.store import Store
    from realtime.config import Config

ConfigFile = Annotated[
    Path | None, typer.Option("--config", "-c", metavar="FILE", envvar="AGC_CONFIG")
]
From = Annotated[str | None, typer.Option("--from", metavar="DAY|TIME")]
To = Annotated[str | None, typer.Option("--to", metavar="DAY|TIME")]

Day = Annotated[str | None, typer.Option("--day", metavar="DAY")]
Month = Annotated[str | None, typer.Option("--month", metavar="YYYY-MM")]
Units = Annotated[list[str] | None, typer.Option("--unit", metavar="UNIT")]
DaysOff = Annotated[list[str] | None, typer.Option("--day-off", metavar="DATE")]
Language = Annotated[Literal["en", "ro"] | None, typer.Option()]
Currency = Annotated[str | None, typer.Option(metavar="NAME")]
CsvOutput = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE")]
CsvDialect = Annotated[Literal["standard", "ro"], typer.Option("--csv")]
DryRun = Annotated[bool, typer.Option("--dry-run")]
Source = Literal["ems", "plant"]


def read_settings(path: Path | None) -> "Settings":
    from agc.logs import configure_logs
    from agc.settings.loading import load_settings

    settings = load_settings(path)
    configure_logs(settings.log.level, settings.log.format)
    return settings


@contextmanager
def opened(
    path: Path | None, *, create: bool = False, output: Path | None = None
) -> Iterator[tuple["Config", "Store"]]:
    """`output` is where the command will write, which is checked before any work is done."""
    from connectors.storage.outputs import refuse_managed

    config = read_settings(path).config()
    if output:
        refuse_managed(output, config.data_dir)
    with config.open_store(create=create) as store:
        yield config, store


@contextmanager
def printing(output: Path | None, dialect: Dialect, *inputs: Path) -> Iterator[None]:
    """For a command's `--output` and `--csv`."""
    refuse_overwriting(output, *inputs)
    with table_output(output, dialect):
        yield


def unit_names(names: Iterable[str] | None, config: "Config", store: "Store") -> list[str]:
    """As the data folder has them, whichever alias or spelling was typed."""
    from realtime.archive.spellings import folder_spellings

    return list(dict.fromkeys(map(folder_spellings(store, config).of, names or ())))


def refuse_overwriting(
    output: Path | None, *inputs: Path | None, endings: Sequence[str] = (".csv",)
) -> None:
    if output and output.suffix.lower() not in endings:
        raise InputError(
            Message("shell.wrong_ending", endings=one_of(endings)), Ask("output", output)
        )
    for path in inputs:
        if output and path and output.resolve() == path.resolve():
            raise InputError(Message("shell.overwrites_input", output=Ask("output", output)))


def number_option(metavar: str) -> typer.models.OptionInfo:
    """For a float, with either decimal mark."""

    def parsed(value: object) -> float:
        try:
            return parse_number(str(value), str(value))
        except InputError as error:
            raise typer.BadParameter(str(error)) from error

    option: typer.models.OptionInfo = typer.Option(metavar=metavar, parser=parsed)
    return option
