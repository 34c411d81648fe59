"""Options and opening steps that the commands on a data folder share."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from connectors.model.errors import InputError
from connectors.model.limits import MAX_TIME_MS, MIN_TIME_MS
from connectors.model.market_time import Calendar, to_ms

if TYPE_CHECKING:
    from agc.settings.shape import Settings
    from connectors.storage.store import Store
    from realtime.config import Config

ConfigFile = Annotated[
    Path | None,
    typer.Option(
        "--config",
        "-c",
        metavar="FILE",
        envvar="AGC_CONFIG",
        help="Settings file. Default: agc.toml if it is here, else the built-in defaults.",
    ),
]
From = Annotated[
    str | None,
    typer.Option("--from", metavar="DAY|TIME", help="Such as 2026-03-02 or 2026-03-02T10:00."),
]
To = Annotated[
    str | None,
    typer.Option("--to", metavar="DAY|TIME", help="Through this day, or up to this time."),
]

Day = Annotated[str | None, typer.Option("--day", metavar="DAY", help="Such as 2026-03-02.")]
Month = Annotated[str | None, typer.Option("--month", metavar="YYYY-MM", help="Such as 2026-03.")]
Units = Annotated[
    list[str] | None, typer.Option("--unit", metavar="UNIT", help="Only this unit. Repeatable.")
]
DaysOff = Annotated[
    list[str] | None,
    typer.Option("--day-off", metavar="DATE", help="A day off besides the public holidays."),
]
Language = Annotated[
    Literal["en", "ro"], typer.Option(help="Language of workbooks, letters and reports.")
]
Currency = Annotated[
    str, typer.Option(metavar="NAME", help="What the prices are in. Nothing is converted.")
]
CsvOutput = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="A .csv file. Default: standard output."),
]
CsvDialect = Annotated[
    Literal["standard", "ro"],
    typer.Option("--csv", help="ro: semicolons and decimal commas, for a Romanian spreadsheet."),
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Only show what would change.")]
Source = Literal["ems", "plant"]

_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_DOTTED = re.compile(r"(\d{1,2})\.(\d{1,2})\.(\d{4})")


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


def unit_names(names: Iterable[str] | None, config: "Config", store: "Store") -> list[str]:
    """As the data folder has them, whichever alias or spelling was typed."""
    from realtime.archive.spellings import folder_spellings

    return list(dict.fromkeys(map(folder_spellings(store, config).of, names or ())))


def with_decimal_dot(text: str, name: str) -> str:
    """0,005 is 0.005, but 1,000 could be either of two numbers."""
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text.strip()):
        raise InputError(f"{name}: write {text.replace(',', '.')} or {text.replace(',', '')}")
    return text.strip().replace(",", ".")


def parse_tolerance(text: str, measure: str) -> int:
    """In millionths."""
    text = with_decimal_dot(text, "--tolerance")
    if not re.fullmatch(r"\d{1,6}(\.\d{0,6})?|\.\d{1,6}", text, re.ASCII):
        cause = f"give {measure} with up to six decimals, such as 0.001"
        raise InputError(f"--tolerance {text!r}: {cause}")
    return int(Decimal(text).scaleb(6))


def refuse_overwriting(
    output: Path | None, *inputs: Path | None, endings: Sequence[str] = (".csv",)
) -> None:
    if output and output.suffix.lower() not in endings:
        raise InputError(f"--output {output}: the name must end in {' or '.join(endings)}")
    for path in inputs:
        if output and path and output.resolve() == path.resolve():
            raise InputError(f"--output {output} would write over a file that is being read")


def parse_number(text: str, name: str) -> float:
    dotted = with_decimal_dot(text, name)
    try:
        return float(dotted)
    except ValueError:
        raise InputError(f"{name}: give a number such as 0.001") from None


def number_option(metavar: str, text: str) -> typer.models.OptionInfo:
    """For a float, with either decimal mark."""

    def parsed(value: object) -> float:
        try:
            return parse_number(str(value), str(value))
        except InputError as error:
            raise typer.BadParameter(str(error)) from None

    option: typer.models.OptionInfo = typer.Option(metavar=metavar, help=text, parser=parsed)
    return option


def parse_moment(text: str, calendar: Calendar, name: str, *, end_of_day: bool = False) -> int:
    """A day or a time. With no offset, a time is local to the market."""
    iso = _DOTTED.sub(lambda m: f"{m[3]}-{int(m[2]):02d}-{int(m[1]):02d}", text.strip(), 1)
    try:
        if _DAY.fullmatch(iso):
            time_ms = calendar.day_start(date.fromisoformat(iso) + timedelta(days=end_of_day))
        else:
            moment = datetime.fromisoformat(iso)
            time_ms = to_ms(moment) if moment.tzinfo else _local(moment, calendar, name)
    except InputError:
        raise
    except (ValueError, OverflowError):
        examples = "2026-03-02, 2026-03-02T10:00 or 2026-03-02T08:00Z"
        raise InputError(f"{name} {text!r} is not a day or a time such as {examples}") from None
    if not MIN_TIME_MS - 86_400_000 <= time_ms <= MAX_TIME_MS:
        raise InputError(f"{name} {text!r} is outside the years 2000 to 2099")
    return time_ms


def parse_day(text: str, name: str, calendar: Calendar | None = None) -> date:
    calendar = calendar or Calendar.named()
    time_ms = parse_moment(text, calendar, name)
    if time_ms != calendar.day_start(day := calendar.day_of(time_ms)):
        raise InputError(f"{name} {text!r} is a time: give a day such as 2026-03-02")
    return day


def _local(moment: datetime, calendar: Calendar, name: str) -> int:
    first, second = (moment.replace(tzinfo=calendar.zone, fold=fold) for fold in (0, 1))
    if to_ms(first) > to_ms(second):
        raise InputError(f"{name} {moment} does not exist in {calendar.zone}: the clocks skip it")
    if to_ms(first) < to_ms(second):
        choices = f"{first.isoformat()} or {second.isoformat()}"
        raise InputError(f"{name} {moment} happens twice in {calendar.zone}: write {choices}")
    return to_ms(first)


def parse_range(
    start: str | None, end: str | None, calendar: Calendar
) -> tuple[int | None, int | None]:
    from_ms = None if start is None else parse_moment(start, calendar, "--from")
    to_ms_ = None if end is None else parse_moment(end, calendar, "--to", end_of_day=True)
    if from_ms is not None and to_ms_ is not None and from_ms >= to_ms_:
        raise InputError(f"--from {start} is not before --to {end}")
    return from_ms, to_ms_
