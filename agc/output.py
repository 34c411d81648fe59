"""Tables on standard output; notes and progress on standard error."""

import csv
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from connectors.tables.csv_text import Dialect, shield

if TYPE_CHECKING:
    from connectors.tables.writing.listing import Listing

_NUMBER = re.compile(r"-?\d+(\.\d+)?")
# Past this, laying out a table takes seconds and nobody reads it on a screen.
_MAX_DRAWN_ROWS = 2000


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Aligned columns on a terminal, CSV anywhere else. None is an empty cell."""
    cells: Iterable[list[str]] = (["" if c is None else str(c) for c in row] for row in rows)
    if sys.stdout.isatty():
        cells = list(cells)
        if len(cells) <= _MAX_DRAWN_ROWS:
            print(aligned(header, cells))
            return
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([c if _NUMBER.fullmatch(c) else shield(c) for c in row] for row in cells)


def print_listings(
    header: Sequence[str],
    listings: Iterable["Listing"],
    output: Path | None = None,
    dialect: Dialect = "standard",
) -> None:
    """As `print_table` does, but a column at a time: a month has millions of rows."""
    from connectors.storage.outputs import output_file
    from connectors.tables.writing.listing import csv_header, csv_lines, text_rows

    if output is None and sys.stdout.isatty():
        print_table(header, chain.from_iterable(map(text_rows, listings)))
        return
    with output_file(output) if output else nullcontext(sys.stdout.buffer) as file:
        file.write(csv_header(header, dialect))
        file.writelines(chain.from_iterable(csv_lines(listing, dialect) for listing in listings))
        file.flush()


def printable(text: str) -> str:
    """Control characters as escapes, so that a name or a payload cannot steer the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Columns padded with spaces. Nothing is cut to fit the screen: a cut figure is a wrong one."""
    columns = []
    for title, *cells in zip(header, *rows, strict=True):
        width = max(len(cell) for cell in (title, *cells))
        numeric = any(cells) and all(not cell or _NUMBER.fullmatch(cell) for cell in cells)
        pad = str.rjust if numeric else str.ljust
        columns.append([pad(cell, width) for cell in (title, "-" * width, *cells)])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def note(text: str) -> None:
    print(text, file=sys.stderr)


@contextmanager
def progress(action: str, total: int) -> Iterator[Callable[[str], None]]:
    """Yields a function to call after each step: a bar on a terminal, else a line a step."""
    if not sys.stderr.isatty():
        steps = iter(range(1, total + 1))
        yield lambda step: note(f"{action} {step} ({next(steps)}/{total})")
        return

    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(action, total=total)
        yield lambda step: bar.update(task, advance=1, description=f"{action} {step}")
