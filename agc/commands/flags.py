"""The flags that several commands declare alike."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from connectors.model.parameters import parse_number
from connectors.words import InputError

ConfigFile = Annotated[
    Path | None, typer.Option("--config", "-c", metavar="FILE", envvar="AGC_CONFIG")
]
From = Annotated[str | None, typer.Option("--from", metavar="DAY|TIME")]
To = Annotated[str | None, typer.Option("--to", metavar="DAY|TIME")]
Day = Annotated[str | None, typer.Option(metavar="DAY")]
Month = Annotated[str | None, typer.Option(metavar="YYYY-MM")]
Units = Annotated[list[str] | None, typer.Option("--unit", metavar="UNIT")]
DaysOff = Annotated[list[str] | None, typer.Option("--day-off", metavar="DATE")]
Language = Literal["en", "ro"] | None
Currency = Annotated[str | None, typer.Option(metavar="NAME")]
Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE")]
File = Annotated[Path | None, typer.Option(metavar="FILE")]
NeededFile = Annotated[Path, typer.Option(metavar="FILE")]
Number = Annotated[int | None, typer.Option(metavar="NUMBER")]
Source = Literal["ems", "plant"]


def number_option(metavar: str) -> typer.models.OptionInfo:
    """For a float, with either decimal mark."""

    def parsed(value: object) -> float:
        try:
            return parse_number(str(value), str(value))
        except InputError as error:
            raise typer.BadParameter(str(error)) from error

    option: typer.models.OptionInfo = typer.Option(metavar=metavar, parser=parsed)
    return option
