"""From a path to a table: tell the format, find the columns, make the layout long."""

from collections.abc import Sequence
from pathlib import Path

from connectors.model.errors import InputError
from connectors.model.market_time import Calendar
from connectors.tables.arrays import filled, first, repeated
from connectors.tables.delimited import read_delimited
from connectors.tables.fields import Field, Fields, quoted
from connectors.tables.grid import Grid
from connectors.tables.headings import Wanted, list_headings
from connectors.tables.options import DEFAULT_OPTIONS, Column, ReadOptions
from connectors.tables.stray_rows import without_stray_rows
from connectors.tables.table import Table
from connectors.tables.vocabulary import TIME_COLUMNS
from connectors.tables.wide import find_layout, lengthen, unheaded_time

_ZIP, _OLD_EXCEL, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
BINARY_FORMATS = (_ZIP, _OLD_EXCEL, _PARQUET)


def read_table(
    path: Path, columns: Sequence[Column], options: ReadOptions = DEFAULT_OPTIONS
) -> Table:
    """Read a text file, a workbook or a Parquet file, whatever its name ends in."""
    Calendar.named(options.timezone)  # A misspelt zone is refused even if no time needs it.
    wanted = Wanted(columns, options)
    grid = _read_grid(path, wanted)
    place = str(path) if grid.sheet is None else f"{path}, sheet {grid.sheet}"
    bound = wanted.bind(place, grid.header)
    layout = find_layout(grid.header, bound, wanted)
    if layout and layout.key != "interval" and not bound.keys() & TIME_COLUMNS:
        bound |= unheaded_time(grid, wanted)
    grid = without_stray_rows(grid, [at for name, at in bound.items() if name in TIME_COLUMNS])
    _refuse_overflow(place, grid, layout.positions() if layout else set())
    if layout:
        fields, others = lengthen(place, grid, bound, layout, wanted), {}
    else:
        others = _other_columns(grid, bound, wanted)
        named = {
            n: Field(grid.columns[at], [grid.header[at]]) for n, at in (bound | others).items()
        }
        fields = Fields(place, named, grid.rows)
    _add_constants(fields, wanted)
    _refuse_missing(fields, grid, wanted)
    return Table(path, grid, fields, list(others), wanted)


def _read_grid(path: Path, wanted: Wanted) -> Grid:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    if data.startswith((_ZIP, _OLD_EXCEL)):
        from connectors.tables.workbook import read_workbook

        return read_workbook(path, data, wanted)
    if data.startswith(_PARQUET):
        from connectors.tables.parquet import read_parquet

        return read_parquet(path, data)
    return read_delimited(path, data, wanted)


def _refuse_overflow(place: str, grid: Grid, expected: set[int]) -> None:
    """In a text file, a cell to the right of the last heading means that the row has shifted."""
    if grid.format != "text":
        return
    for at in reversed(range(len(grid.header))):
        if grid.header[at] or at in expected:
            return
        if (stray := filled(grid.columns[at])).any():
            cell = quoted(grid.columns[at][first(stray)].as_py())
            hint = ". A decimal comma needs quotes, or semicolons between the columns"
            raise InputError(
                f"{place}, row {grid.rows[first(stray)]}: {cell} stands under no heading"
                + (hint if grid.separator == "," else "")
            )


def _other_columns(grid: Grid, bound: dict[str, int], wanted: Wanted) -> dict[str, int]:
    others: dict[str, int] = {}
    for at, heading in enumerate(grid.header):
        if heading and at not in bound.values():
            taken = heading in others or heading in wanted.columns
            others[f"{heading} (column {at + 1})" if taken else heading] = at
    return others


def _add_constants(fields: Fields, wanted: Wanted) -> None:
    constants = dict(wanted.constants)
    if wanted.options.unit is not None and "unit" in wanted.columns and "unit" not in fields:
        constants.setdefault("unit", wanted.options.unit.strip())
    for name, value in constants.items():
        fields.by_name[name] = Field(repeated(value, len(fields)), [name])


def _refuse_missing(fields: Fields, grid: Grid, wanted: Wanted) -> None:
    missing = [c.name for c in wanted.columns.values() if c.required and c.name not in fields]
    if "day" in fields:
        missing = [name for name in missing if name not in ("time", "start")]
    if not missing:
        return
    advice = f"Name it with --column {missing[0]}=HEADING"
    if missing[0] == "unit":
        advice += ", or give the file's one unit with --unit"
        if not fields.by_name.keys() - set(TIME_COLUMNS) and len(grid.header) > 2:
            advice += ". With a unit per column, say what they hold with --column NAME=cells"
    cause = f"no column {', '.join(missing)}. {list_headings(grid.header)}. {advice}"
    raise fields.error(None, None, cause)
