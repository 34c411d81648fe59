"""From a path to a table: find the columns, leave out what is no data, make the layout long."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from connectors.model.errors import InputError
from connectors.model.market_time import Calendar
from connectors.model.spelling import letters
from connectors.model.wording import some_of
from connectors.tables.account import Account
from connectors.tables.arrays import as_text, distinct, filled, first, joined, matches, repeated
from connectors.tables.columns import Column
from connectors.tables.formats.grid import Grid
from connectors.tables.formats.opening import read_grid
from connectors.tables.layout.fields import Field, Fields, quoted
from connectors.tables.layout.headings import Wanted, heading_key, list_headings
from connectors.tables.layout.measure_columns import measure_columns, with_measures
from connectors.tables.layout.stray_rows import without_stray_rows
from connectors.tables.layout.wide import (
    by_label,
    find_layout,
    lengthen,
    side_by_side,
    unheaded_time,
)
from connectors.tables.options import ReadOptions
from connectors.tables.table import Table
from connectors.tables.vocabulary import KEY_COLUMNS, TIME_COLUMNS

# Makes a table of tags and values into one of our columns, if it is such a table.
Reshape = Callable[[Fields, Wanted, Account], Fields]


def read_table(
    path: Path,
    columns: Sequence[Column],
    options: ReadOptions | None = None,
    reshape: Reshape = by_label,
) -> Table:
    options, saved_as = (options or ReadOptions()).for_file(path.name)
    Calendar.named(options.timezone)  # A misspelt zone is refused even if no time needs it.
    wanted = Wanted(columns, options)
    grid = read_grid(path, wanted)
    place = str(path) if grid.sheet is None else f"{path}, sheet {grid.sheet}"
    account = Account(
        place,
        used=wanted.used,
        remarks=[*(f"With the options {n}." for n in saved_as), *grid.remarks],
    )
    bound = _bound(place, grid, wanted)
    grid, strays = without_stray_rows(grid, bound)
    if strays:
        account.remark(f"Rows that are no data: {some_of(list(map(str, strays)))}.")
    grid = _chosen_rows(place, grid, options, account)
    fields = _fields(place, grid, bound, wanted, account)
    fields = reshape(fields, wanted, account)
    fields = _without_helpers(fields)
    _add_constants(fields, wanted, account)
    _refuse_missing(fields, grid, wanted)
    return Table(path, grid, fields, wanted, account)


def _bound(place: str, grid: Grid, wanted: Wanted) -> dict[str, int]:
    bound = wanted.bind(place, grid.header)
    for name, headings in grid.suggested.items():
        there = [
            grid.header.index(h) for h in headings if h in grid.header and not wanted.ignores(h)
        ]
        is_open = name in wanted.columns and name not in (*bound, *wanted.constants)
        if is_open and there and there[0] not in bound.values():
            bound[name] = there[0]
    return bound


def _chosen_rows(place: str, grid: Grid, options: ReadOptions, account: Account) -> Grid:
    for heading, text in options.where.items():
        keys = list(map(heading_key, grid.header))
        if heading_key(heading) in keys:
            account.used.add(heading)
            texts, codes = distinct(grid.columns[keys.index(heading_key(heading))])
            fits = [letters(t).casefold() == letters(text).casefold() for t in texts.to_pylist()]
            if not any(fits):
                there = some_of([repr(t) for t in texts.to_pylist()])
                raise InputError(f"{place}: --where '{heading}={text}', but it has only {there}")
            grid = grid.take(np.flatnonzero(np.array(fits)[codes]))
            account.remark(f"Only the rows where {heading} is {text}.")
    return grid


def _fields(
    place: str, grid: Grid, bound: dict[str, int], wanted: Wanted, account: Account
) -> Fields:
    measures = measure_columns(grid, bound, wanted)
    bound = {name: at for name, at in bound.items() if at not in measures}
    plain = {name: at for name, at in bound.items() if name not in ("tag", "value")}
    header = ["" if at in measures else heading for at, heading in enumerate(grid.header)]
    layout = find_layout(header, plain, bound, wanted) or side_by_side(grid, plain, wanted)
    if layout:
        bound = plain
        if layout.key != "interval" and not bound.keys() & TIME_COLUMNS:
            bound |= unheaded_time(grid, wanted)
    body = layout.positions() if layout else set()
    _refuse_overflow(place, grid, body)
    grid = with_measures(place, grid, measures, bound, body)
    others = _other_columns(grid, {*bound.values(), *measures, *body}, wanted)
    account.passed_over = [h for at, h in enumerate(grid.header) if h and wanted.ignores(h, at)]
    if layout:
        account.remark(f"It has {layout.description}.")
        fields = lengthen(place, grid, bound, others, layout, wanted)
    else:
        grid = _without_longer_series(grid, bound, others)
        named = {
            n: Field(grid.columns[at], [grid.header[at]]) for n, at in (bound | others).items()
        }
        fields = Fields(place, named, grid.rows, others=list(others))
    if end_day := fields.by_name.pop("end_day", None):
        end = fields.by_name.get("end")
        fields.by_name["end"] = (
            replace(end, values=joined(end_day.values, end.values)) if end else end_day
        )
    return fields


def _without_longer_series(grid: Grid, bound: dict[str, int], others: dict[str, int]) -> Grid:
    """Another series beside ours, with times of its own, may run on below it."""
    last = [as_text(column.slice(max(len(grid) - 1, 0))) for column in grid.columns]
    is_timed = any(matches(last[at], r"\d:\d\d").any() for at in others.values())
    if not (is_timed and bound) or any(filled(last[at]).any() for at in bound.values()):
        return grid
    used = np.logical_or.reduce([filled(grid.columns[at]) for at in bound.values()])
    return grid.take(np.arange(np.flatnonzero(used).max(initial=-1) + 1))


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


def _other_columns(grid: Grid, taken: set[int], wanted: Wanted) -> dict[str, int]:
    others: dict[str, int] = {}
    for at, heading in enumerate(grid.header):
        if heading and at not in taken and not wanted.ignores(heading, at):
            clashes = heading in others or heading in wanted.columns
            others[f"{heading} (column {at + 1})" if clashes else heading] = at
    return others


def _without_helpers(fields: Fields) -> Fields:
    """Columns that might have been the tags and values of a long table, and were not."""
    by_name, others = dict(fields.by_name), list(fields.others)
    for name in ("tag", "value"):
        if field := by_name.pop(name, None):
            by_name[field.headings[0]] = field
            others.append(field.headings[0])
    return replace(fields, by_name=by_name, others=others)


def _add_constants(fields: Fields, wanted: Wanted, account: Account) -> None:
    constants = dict(wanted.constants)
    if wanted.options.unit is not None and "unit" in wanted.columns and "unit" not in fields:
        constants.setdefault("unit", wanted.options.unit.strip())
    for name, field in fields.by_name.items():
        if name not in (*fields.others, "series"):
            more = f" and {len(field.headings) - 1} more" if len(field.headings) > 1 else ""
            account.columns[name] = f"from {field.headings[0][:60]!r}{more}"
    for name, value in constants.items():
        fields.by_name[name] = Field(repeated(value, len(fields)), [name], is_constant=True)
        account.columns[name] = f"given as {value!r}"
    account.passed_over += fields.others


def _refuse_missing(fields: Fields, grid: Grid, wanted: Wanted) -> None:
    missing = [c.name for c in wanted.columns.values() if c.required and c.name not in fields]
    if "day" in fields:
        missing = [name for name in missing if name not in ("time", "start")]
    if not missing:
        return
    advice = f"Name it with --column {missing[0]}=HEADING"
    if any(heading[:1].isdigit() and ":" in heading for heading in grid.header[:3]):
        advice = "With no header, choose columns by position: --column time=1 --column n_pct=2"
    elif missing[0] == "unit":
        advice += ", or give the file's one unit with --unit"
        if not fields.by_name.keys() - {*KEY_COLUMNS, *fields.others} and len(grid.header) > 2:
            advice += ". With a unit per column, say what they hold with --column NAME=cells"
    cause = f"no column {', '.join(missing)}. {list_headings(grid.header)}. {advice}"
    raise fields.error(None, None, cause)
