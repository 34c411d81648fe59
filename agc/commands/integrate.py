"""`agc integrate`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from agc.commands.common import CsvDialect, CsvOutput, number_option, printing
from agc.commands.table_options import with_table_options
from agc.output import note, print_table
from connectors.host.memory import share_memory_with_arrow
from connectors.tables.options import ReadOptions


@with_table_options()
def integrate(
    signals: Annotated[
        Path, typer.Argument(metavar="SIGNALS", help="CSV, Excel, JSON or Parquet, or a zip.")
    ],
    schedule: Annotated[Path, typer.Option(metavar="FILE", help="NF, DD and reserves.")],
    method: Annotated[
        Literal["time", "mean"], typer.Option(help="Integrate over time, or average the values.")
    ] = "time",
    max_hold: Annotated[
        float, number_option("S", "The longest that a value holds, in seconds.")
    ] = 10,
    min_band: Annotated[float, number_option("MW", "A narrower band earns nothing.")] = 10,
    unequal_band: Annotated[
        Literal["symmetric", "per_direction"],
        typer.Option(help="Where RRSC and RRSS differ: N works on their sum, or on each."),
    ] = "symmetric",
    output: CsvOutput = None,
    csv: CsvDialect = "standard",
    *,
    table_options: ReadOptions,
) -> None:
    """Work out ERSC and ERSR from two files, with no service."""
    share_memory_with_arrow()
    from agc.api.energy import checked_rules, result_lines
    from realtime.results.band_minimum import ZeroedTally
    from realtime.results.columns import COLUMNS, HEADER
    from realtime.results.doubts import DoubtTally, doubted_units
    from realtime.results.reader import parse_rows

    rules, zeroed = checked_rules(method, max_hold, min_band, unequal_band), ZeroedTally()
    lines, doubts = result_lines(signals, schedule, rules, table_options, zeroed), DoubtTally()

    def tallied(body: bytes) -> bytes:
        doubts.add(doubted_units(body))
        return body

    bodies = map(tallied, lines)
    with printing(output, csv, signals, schedule):
        if sys.stdout.isatty() or csv == "ro":
            rows = (row for body in bodies for row in parse_rows(body.splitlines()).values())
            print_table(COLUMNS, (list(row.values()) for row in rows))
        else:
            sys.stdout.buffer.write(HEADER)
            sys.stdout.buffer.writelines(bodies)
    for warning in (*doubts.warnings(), *zeroed.warnings("--min-band")):
        note(warning)
