"""`agc integrate`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from agc.commands.table_options import with_table_options
from connectors.host.memory import keep_arrow_memory
from connectors.tables.options import ReadOptions


def register(app: typer.Typer) -> None:
    app.command()(integrate)


@with_table_options
def integrate(
    signals: Annotated[Path, typer.Argument(metavar="SIGNALS", help="CSV, Excel or Parquet.")],
    schedule: Annotated[Path, typer.Option(metavar="FILE", help="NF, DD and reserves.")],
    method: Annotated[
        Literal["time", "mean"], typer.Option(help="Integrate over time, or average the values.")
    ] = "time",
    max_hold: Annotated[
        float, typer.Option(metavar="S", help="The longest that a value holds, in seconds.")
    ] = 10,
    min_band: Annotated[
        float, typer.Option(metavar="MW", help="A narrower band earns nothing.")
    ] = 10,
    *,
    table_options: ReadOptions,
) -> None:
    """Work out ERSC and ERSR from two files, with no service."""
    keep_arrow_memory(for_ms=2000)  # Briefly: a huge file's text is needed only once.
    import csv

    from agc.api.energy import checked_rules, result_lines
    from agc.output import print_table
    from connectors.tables.csv_text import unshield
    from realtime.results.writer import COLUMNS, HEADER

    rules = checked_rules(method, max_hold, min_band)
    bodies = result_lines(signals, schedule, rules, table_options)
    if sys.stdout.isatty():
        lines = (line for body in bodies for line in body.decode().splitlines())
        print_table(COLUMNS, ([unshield(unit), *rest] for unit, *rest in csv.reader(lines)))
    else:
        sys.stdout.buffer.write(HEADER)
        sys.stdout.buffer.writelines(bodies)
