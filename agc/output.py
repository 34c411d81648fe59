"""A verdict and then notes on standard error, and last a table on standard output."""

import csv
import io
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from contextvars import ContextVar
from itertools import chain, islice
from pathlib import Path
from typing import IO, TYPE_CHECKING

from agc.holding import details
from connectors.tables.writing.csv_text import Dialect, csv_header, shield
from connectors.words import Joined, Language, Message, Voice, Words

if TYPE_CHECKING:
    from connectors.tables.writing.listing import Listing

_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_FIGURE = re.compile(r"-?\d+([.,]\d+)?")
# Past this, nobody reads a table on a screen, and it would push the verdict out of reach.
_MAX_DRAWN_ROWS = 2000
_MOST_ALIKE = 10
_dialect: ContextVar[Dialect] = ContextVar("dialect", default="standard")
_language: ContextVar[Language | None] = ContextVar("language", default=None)
speak, chosen_language = _language.set, _language.get


def voice() -> Voice:
    """That of the command that is running."""
    return Voice(chosen_language() or "en")


@contextmanager
def table_output(path: Path | None, dialect: Dialect = "standard") -> Iterator[None]:
    """Tables that are printed in the block go to this file, which appears whole or not at all."""
    from connectors.storage.outputs import output_file

    with ExitStack() as stack:
        stack.callback(_dialect.reset, _dialect.set(dialect))
        if path:
            text = io.TextIOWrapper(
                stack.enter_context(output_file(path)), "utf-8", "backslashreplace", newline=""
            )
            stack.enter_context(redirect_stdout(stack.enter_context(text)))
        yield


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], alike_by: str | None = None
) -> None:
    """Aligned columns on a terminal, CSV anywhere else. None is an empty cell.

    Of the rows that are the same in the column `alike_by`, a terminal gets a few and a count.
    """
    cells: Iterator[list[str]] = (list(map(_cell, row)) for row in rows)
    if not sys.stdout.isatty():
        _print_csv(header, cells)
        return
    kinds = Counter[str]()

    def is_listed(row: list[str]) -> bool:
        if alike_by is None:
            return True
        kinds[kind := row[header.index(alike_by)]] += 1
        return kinds[kind] <= _MOST_ALIKE

    cells = filter(is_listed, cells)
    first = list(islice(cells, _MAX_DRAWN_ROWS + 1))
    if len(first) > _MAX_DRAWN_ROWS:
        print(aligned(header, first[:_MOST_ALIKE]))
        print(said(Message("shell.first_rows", count=len(first) + sum(1 for _ in cells))))
    elif first:
        print(aligned(header, first))
    if more := [f"{kind} ({n - _MOST_ALIKE})" for kind, n in kinds.items() if n > _MOST_ALIKE]:
        print(said(Message("shell.more_rows", kinds=Joined(more))))


def _print_csv(header: Sequence[str], cells: Iterable[list[str]]) -> None:
    is_romanian = _dialect.get() == "ro"
    writer = csv.writer(sys.stdout, delimiter=";" if is_romanian else ",", lineterminator="\n")
    sys.stdout.write(csv_header(header, _dialect.get()))
    mark = "," if is_romanian else "."
    writer.writerows(
        [c.replace(".", mark) if _NUMBER.fullmatch(c) else shield(c) for c in row] for row in cells
    )


def _cell(value: object) -> str:
    """Only a message follows the language. Figures and dates are data, and keep their form."""
    if hasattr(value, "said_by"):
        return said(value)
    return "" if value is None else str(value)


def print_listings(header: Sequence[str], listings: Iterable["Listing"]) -> None:
    """As `print_table` does, but a column at a time: a month has millions of rows."""
    from connectors.tables.writing.listing import csv_lines, text_rows

    if sys.stdout.isatty():
        print_table(header, chain.from_iterable(map(text_rows, listings)))
        return
    file, dialect = sys.stdout.buffer, _dialect.get()
    file.write(csv_header(header, dialect).encode())
    file.writelines(chain.from_iterable(csv_lines(listing, dialect) for listing in listings))
    file.flush()


def said(value: object) -> str:
    """In the reader's language, on one line."""
    return printable(voice()(value))


def print_words(
    header: Sequence[str], rows: Iterable[Sequence[object]], alike_by: str | None = None
) -> None:
    """A table of what others have sent or named."""
    print_table(header, (list(map(said, row)) for row in rows), alike_by)


def printable(text: str) -> str:
    """Control characters as escapes, so that a name or a payload cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Columns padded with spaces. Nothing is cut to fit the screen: a cut figure is a wrong one."""
    columns = []
    for title, *cells in zip(header, *rows, strict=True):
        width = max(len(cell) for cell in (title, *cells))
        numeric = any(cells) and all(not cell or _FIGURE.fullmatch(cell) for cell in cells)
        pad = str.rjust if numeric else str.ljust
        columns.append([pad(cell, width) for cell in (title, "-" * width, *cells)])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def say_verdict(*parts: object) -> None:
    """How it went, then what to do. It comes before every note and table, even earlier ones."""
    _say(parts, sys.stderr)


def note(*parts: object) -> None:
    """Details, which wait for the verdict."""
    _say(parts, details())


def _say(parts: Iterable[object], file: IO[str]) -> None:
    """Each on a line of its own."""
    for text in filter(None, map(voice(), filter(None, parts))):
        print("\n".join(map(printable, text.split("\n"))), file=file)


@contextmanager
def progress(action: Words, total: int) -> Iterator[Callable[[str], None]]:
    """Yields a function to call after each step. A terminal gets a bar, which leaves no trace."""
    action = voice()(action)
    if not sys.stderr.isatty():
        yield lambda _: None
        return

    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(action, total=total)
        yield lambda step: bar.update(task, advance=1, description=f"{action} {step}")
