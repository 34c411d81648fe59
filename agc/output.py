"""Tables on standard output; notes and progress on standard error."""

import csv
import io
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from contextvars import ContextVar
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from connectors.tables.writing.csv_text import Dialect, csv_header, shield
from connectors.words import Language, Voice, Words, sentences

if TYPE_CHECKING:
    from connectors.tables.writing.listing import Listing

_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_FIGURE = re.compile(r"-?\d+([.,]\d+)?")
# Past this, laying out a table takes seconds and nobody reads it on a screen.
_MAX_DRAWN_ROWS = 2000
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


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Aligned columns on a terminal, CSV anywhere else. None is an empty cell."""
    cells: Iterable[list[str]] = (list(map(_cell, row)) for row in rows)
    if sys.stdout.isatty():
        cells = list(cells)
        if len(cells) <= _MAX_DRAWN_ROWS:
            print(aligned(header, cells))
            return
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


def print_words(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A table of what others have sent or named."""
    print_table(header, (list(map(said, row)) for row in rows))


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


def note(*parts: object) -> None:
    """Each on a line of its own."""
    for text in filter(None, map(voice(), filter(None, parts))):
        print("\n".join(map(printable, text.split("\n"))), file=sys.stderr)


@contextmanager
def progress(action: Words, total: int) -> Iterator[Callable[[str], None]]:
    """Yields a function to call after each step: a bar on a terminal, else a line a step."""
    action = voice()(action)
    if not sys.stderr.isatty():
        steps = iter(range(1, total + 1))
        yield lambda step: note(sentences(action, step, f"({next(steps)}/{total})"))
        return

    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(action, total=total)
        yield lambda step: bar.update(task, advance=1, description=f"{action} {step}")
