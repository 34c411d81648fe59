"""`agc integrate`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

import typer

from agc.commands.common import printing
from agc.commands.flags import NeededFile, Output, number_option
from agc.commands.table_options import with_table_options
from agc.output import note, print_table, say_verdict
from connectors.host.memory import share_memory_with_arrow
from connectors.tables.options import ReadOptions
from connectors.tables.writing.csv_text import Dialect
from connectors.words import Message


@with_table_options("signals", "intervals")
def integrate(
    signals: Annotated[Path, typer.Argument(metavar="SIGNALS")],
    schedule: NeededFile,
    method: Literal["time", "mean"] = "time",
    max_hold: Annotated[float, number_option("S")] = 10,
    min_band: Annotated[float, number_option("MW")] = 10,
    unequal_band: Literal["symmetric", "per_direction"] | None = None,
    output: Output = None,
    csv: Dialect = "standard",
    *,
    options: ReadOptions,
) -> None:
    share_memory_with_arrow()
    from realtime.kernel.rules import UNCHOSEN
    from realtime.replay.from_files import IntegrateRequest, integrate_files
    from realtime.results.columns import COLUMNS, HEADER
    from realtime.results.reader import parse_rows

    made = integrate_files(
        IntegrateRequest(
            signals, schedule, options, method, max_hold, min_band, unequal_band or UNCHOSEN
        )
    )
    note(*made.accounts)
    intervals = 0

    def bodies() -> Iterator[bytes]:
        nonlocal intervals
        for body in made.bodies:
            intervals += 1
            yield body

    with printing(output, csv, signals, schedule):
        if sys.stdout.isatty() or csv == "ro":
            rows = (row for body in bodies() for row in parse_rows(body.splitlines()).values())
            print_table(COLUMNS, (list(row.values()) for row in rows))
        else:
            sys.stdout.buffer.write(HEADER)
            sys.stdout.buffer.writelines(bodies())
    say_verdict(Message("results.integrated", count=intervals), *made.warnings)
