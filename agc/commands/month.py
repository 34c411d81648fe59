"""`agc report` and `agc reconcile`."""

import re
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from agc.commands.common import (
    ConfigFile,
    From,
    To,
    opened,
    parse_day,
    parse_range,
    unit_names,
    with_decimal_dot,
)
from agc.commands.table_options import OF_SIGNALS, with_table_options
from agc.output import note, print_listings
from connectors.host.clock import system_clock
from connectors.model.errors import InputError
from connectors.model.market_time import Calendar, ceil_interval, floor_interval
from connectors.model.wording import counted, some_of
from connectors.tables.options import ReadOptions

if TYPE_CHECKING:
    from realtime.replay.period import Period
    from settlement.month.ledger import Ledger

Day = Annotated[str | None, typer.Option("--day", metavar="DAY", help="Such as 2026-03-02.")]
Month = Annotated[str | None, typer.Option("--month", metavar="YYYY-MM", help="Such as 2026-03.")]
Units = Annotated[
    list[str] | None, typer.Option("--unit", metavar="UNIT", help="Only this unit. Repeatable.")
]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="A .csv or .xlsx file. Default: standard output."
    ),
]

# A longer period is more likely a mistyped year than a settlement.
_MAX_DAYS = 366


def report(
    config: ConfigFile = None,
    day: Day = None,
    month: Month = None,
    start: From = None,
    end: To = None,
    units: Units = None,
    table: Annotated[
        Literal["days", "period", "intervals", "flagged"] | None,
        typer.Option(
            help="Totals per unit and day (the default) or for the period, every interval, "
            "or the flagged and missing ones. A workbook has all four."
        ),
    ] = None,
    output: Output = None,
) -> None:
    """Total the results of a day or a month, and say how much is missing."""
    from realtime.replay.period import closed_until
    from realtime.results.files import ResultFiles
    from settlement.month import provenance
    from settlement.month.ledger import read_ledger
    from settlement.month.report import report_table
    from settlement.month.workbooks import save_report

    workbook = _workbook_path(output)
    if workbook and table:
        raise InputError("a workbook has every table: leave out --table")
    with opened(config, output=output) as (settings, store):
        from_ms, to_ms = _asked_range(day, month, start, end, store.calendar)
        units = unit_names(units, settings, store)
        if from_ms is None or to_ms is None:
            raise InputError("give the period: --day, --month, or both --from and --to")
        period, now_ms = _period(from_ms, to_ms, store.calendar), system_clock()
        ledger = read_ledger(
            ResultFiles(store.folder),
            period,
            closed_until(store, settings, now_ms),
            only=units or (),
            expected=settings.known_units,
        )
        if not ledger.units:
            _refuse_damage(ledger)
            raise InputError(
                f"there are no results from {provenance.period_text(ledger)}. "
                "`agc gaps` shows whether `agc replay` can fill them"
            )
        warnings = provenance.cautions(ledger, store, settings, system_clock)
        if absent := list(compress(ledger.units, ~ledger.has_rows)):
            warnings.append(f"No result in this period names {some_of(absent)}.")
        if workbook:
            chosen = ", ".join(ledger.units) if units else f"All: {len(ledger.units)}"
            facts = [("Units", chosen), *provenance.made_from(ledger, store, now_ms)]
            save_report(workbook, ledger, facts, ledger.damage_warnings + warnings)
        else:
            listing = report_table(ledger, table or "days")
            print_listings([column.name for column in listing], [listing], output)
    note(f"{counted(len(ledger.units), 'unit')}, {provenance.period_text(ledger)}.")
    note("\n".join([provenance.completeness(ledger), *warnings]))
    _refuse_damage(ledger)


@with_table_options(without=("timezone", "unit", *OF_SIGNALS))
def reconcile(
    statement: Annotated[Path, typer.Argument(help="The TSO's figures: CSV, Excel or Parquet.")],
    table_options: ReadOptions,
    config: ConfigFile = None,
    tolerance: Annotated[
        str, typer.Option(metavar="MWH", help="The largest difference that counts as agreement.")
    ] = "0.001",
    day: Day = None,
    month: Month = None,
    start: From = None,
    end: To = None,
    units: Units = None,
    direction: Annotated[
        Literal["up", "down"] | None, typer.Option(help="Only ERSC (up) or ERSR (down).")
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(metavar="ZONE", help="The statement's zone. Default: that of the settings."),
    ] = None,
    output: Output = None,
) -> None:
    """Compare the TSO's statement with our results. Exit 1 on differences.

    The period is the statement's own unless one is given. A single --unit also names the unit of
    a statement that names none.
    """
    from realtime.archive.spellings import folder_spellings
    from realtime.replay.period import closed_until
    from realtime.results.files import ResultFiles
    from realtime.results.manifest import sha256
    from settlement.month import provenance
    from settlement.month.reconcile import reconcile as compare
    from settlement.month.statement import DIRECTIONS, read_statement
    from settlement.month.workbooks import save_reconciliation

    workbook, tolerance_wh = _workbook_path(output), _tolerance_wh(tolerance)
    with opened(config, output=output) as (settings, store):
        if output and output.resolve() == statement.resolve():
            raise InputError(f"--output {output} would write over the statement")
        from_ms, to_ms = _asked_range(day, month, start, end, store.calendar)
        units = unit_names(units, settings, store)
        zone = timezone or settings.timezone
        sole_unit = units[0] if units and len(units) == 1 else None
        table_options.reading.spellings = folder_spellings(store, settings)
        theirs = read_statement(statement, replace(table_options, timezone=zone, unit=sole_unit))
        accounts = [account.text() for account in table_options.reading.accounts]
        table_options.refuse_unused()
        from_ms = theirs.period.start_ms if from_ms is None else from_ms
        to_ms = theirs.period.end_ms if to_ms is None else to_ms
        if from_ms >= to_ms:
            raise InputError(f"{statement} has no figure in the period asked for")
        now_ms = system_clock()
        result = compare(
            theirs,
            ResultFiles(store.folder),
            _period(from_ms, to_ms, store.calendar),
            closed_until(store, settings, now_ms),
            tolerance_wh=tolerance_wh,
            units=units or (),
            directions=[direction] if direction else DIRECTIONS,
        )
        ledger, summary, listing = result.ledger, result.summary(), result.listing()
        warnings = provenance.cautions(ledger, store, settings, system_clock)
        if workbook:
            facts = [
                ("Statement", f"{statement.resolve()}, read in {zone}"),
                ("Its SHA-256", sha256(statement.read_bytes())),
                *(("Read as", account) for account in accounts),
                *_reading_facts(table_options),
                ("Units", ", ".join(units or ["All"])),
                ("Directions", direction or "Both"),
                *provenance.made_from(ledger, store, now_ms),
            ]
            shown = ledger.damage_warnings + warnings
            save_reconciliation(workbook, ledger, listing, summary, facts, shown)
        else:
            print_listings([column.name for column in listing], [listing], output)
    note("\n".join([f"Period: {provenance.period_text(ledger)}.", *summary, *warnings]))
    _refuse_damage(ledger)
    if not result.agreed:
        raise typer.Exit(1)


def _asked_range(
    day: str | None, month: str | None, start: str | None, end: str | None, calendar: Calendar
) -> tuple[int | None, int | None]:
    ranged = start is not None or end is not None
    if (day is not None) + (month is not None) + ranged > 1:
        raise InputError("give only one of --day, --month and --from with --to")
    if day is not None:
        chosen = parse_day(day, "--day", calendar)
        return calendar.day_start(chosen), calendar.day_end(chosen)
    if month is not None:
        month = re.sub(r"^(\d\d?)[./](20\d\d)$", lambda m: f"{m[2]}-{m[1]:0>2}", month.strip())
        if not re.fullmatch(r"20\d\d-(0[1-9]|1[0-2])", month, re.ASCII):
            raise InputError(f"--month {month!r} is not a month such as 2026-03")
        first = date.fromisoformat(f"{month}-01")
        following = (first + timedelta(days=31)).replace(day=1)
        return calendar.day_start(first), calendar.day_start(following)
    return parse_range(start, end, calendar)


def _period(from_ms: int, to_ms: int, calendar: Calendar) -> "Period":
    from realtime.replay.period import Period

    first, last = calendar.day_of(from_ms), calendar.day_of(to_ms - 1)
    if (last - first).days >= _MAX_DAYS:
        raise InputError(
            f"{first} to {last} is more than {_MAX_DAYS} days. "
            "Choose a part with --month, or with --from and --to"
        )
    return Period(floor_interval(from_ms), ceil_interval(to_ms))


def _tolerance_wh(text: str) -> int:
    text = with_decimal_dot(text, "--tolerance")
    if not re.fullmatch(r"\d{1,6}(\.\d{0,6})?|\.\d{1,6}", text, re.ASCII):
        raise InputError(f"--tolerance {text!r}: give MWh with up to six decimals, such as 0.001")
    return int(Decimal(text).scaleb(6))


def _reading_facts(options: ReadOptions) -> list[tuple[str, str]]:
    pairs = {"--column": options.columns, "--scale": options.scale, "--offset": options.offset}
    single = {
        "--date-order": options.date_order,
        "--decimal": options.decimal,
        "--encoding": options.encoding,
        "--sheet": options.sheet,
    }
    given = [f"{flag} {name}={value}" for flag in pairs for name, value in pairs[flag].items()]
    given += [f"{flag} {value}" for flag, value in single.items() if value]
    return [("Read with", " ".join(given))] if given else []


def _workbook_path(output: Path | None) -> Path | None:
    if output and output.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"--output {output}: the name must end in .csv or .xlsx")
    return output if output and output.suffix.lower() == ".xlsx" else None


def _refuse_damage(ledger: "Ledger") -> None:
    """After the output, which counts such files as missing: a script must not pass over them."""
    for warning in ledger.damage_warnings:
        raise InputError(warning)
