"""From a grid to fields: find the columns, leave out what is no data, make the layout long."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from connectors.model.spelling import letters
from connectors.tables.arrays import as_text, distinct, filled, first, joined, matches, repeated
from connectors.tables.formats.grid import Grid, at_row
from connectors.tables.layout.fields import Field, Fields, quoted
from connectors.tables.layout.headings import Wanted, heading_key
from connectors.tables.layout.measure_columns import measure_columns, with_measures
from connectors.tables.layout.stray_rows import without_stray_rows
from connectors.tables.layout.wide import find_layout, lengthen, side_by_side, unheaded_time
from connectors.tables.options import CELLS
from connectors.tables.vocabulary import KEY_COLUMNS, NAME, TIME_COLUMNS
from connectors.words import Ask, InputError, Joined, Message, sentences, some_of

# Makes a table of tags and values into one of our columns, if it is such a table.
Reshape = Callable[[Fields, Wanted], Fields]


def arranged(grid: Grid, wanted: Wanted, reshape: Reshape) -> tuple[Grid, Fields]:
    """The rows that are data, as the file has them and under our names."""
    bound = _bound(grid, wanted)
    grid = _chosen_rows(without_stray_rows(grid, bound), wanted)
    fields = reshape(_fields(grid, bound, wanted), wanted)
    fields = _with_constants(_without_helpers(fields), wanted)
    _refuse_missing(fields, wanted)
    return grid, fields


def _bound(grid: Grid, wanted: Wanted) -> dict[str, int]:
    bound = wanted.bind(grid.place, grid.header)
    for name, headings in grid.suggested.items():
        there = [
            grid.header.index(h) for h in headings if h in grid.header and not wanted.ignores(h)
        ]
        is_open = name in wanted.columns and name not in (*bound, *wanted.constants)
        if is_open and there and there[0] not in bound.values():
            bound[name] = there[0]
    return bound


def _chosen_rows(grid: Grid, wanted: Wanted) -> Grid:
    for heading, text in wanted.options.where.items():
        keys = list(map(heading_key, grid.header))
        if heading_key(heading) in keys:
            wanted.used.add(heading)
            texts, codes = distinct(grid.columns[keys.index(heading_key(heading))])
            fits = [letters(t).casefold() == letters(text).casefold() for t in texts.to_pylist()]
            if not any(fits):
                there = some_of([repr(t) for t in texts.to_pylist()])
                given = Ask("where", text, heading)
                problem = Message("tables.no_such_rows", given=given, values=there)
                raise InputError(problem, grid.place)
            remark = Message("tables.only_rows", heading=heading, value=text)
            grid = grid.take(np.flatnonzero(np.array(fits)[codes])).with_remark(remark)
    return grid


def _fields(grid: Grid, bound: dict[str, int], wanted: Wanted) -> Fields:
    own_header = grid.header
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
    _refuse_overflow(grid, body)
    grid = with_measures(grid, measures, bound, body)
    others = _other_columns(grid, {*bound.values(), *measures, *body}, wanted)
    ignored = [h for at, h in enumerate(grid.header) if h and wanted.ignores(h, at)]
    if layout:
        grid = grid.with_remark(Message("tables.layout", layout=layout.description))
        fields = lengthen(grid, bound, others, layout, wanted)
    else:
        fields = Fields.of(_without_longer_series(grid, bound, others), bound, others)
    if end_day := fields.by_name.pop("end_day", None):
        end = fields.by_name.get("end")
        fields.by_name["end"] = (
            replace(end, values=joined(end_day.values, end.values)) if end else end_day
        )
    return replace(fields, header=own_header, ignored=ignored, remarks=grid.remarks)


def _without_longer_series(grid: Grid, bound: dict[str, int], others: dict[str, int]) -> Grid:
    """Another series beside ours, with times of its own, may run on below it."""
    last = [as_text(column.slice(max(len(grid) - 1, 0))) for column in grid.columns]
    is_timed = any(matches(last[at], r"\d:\d\d").any() for at in others.values())
    if not (is_timed and bound) or any(filled(last[at]).any() for at in bound.values()):
        return grid
    used = np.logical_or.reduce([filled(grid.columns[at]) for at in bound.values()])
    return grid.take(np.arange(np.flatnonzero(used).max(initial=-1) + 1))


def _refuse_overflow(grid: Grid, expected: set[int]) -> None:
    """In a text file, a cell to the right of the last heading means that the row has shifted."""
    if grid.format != "text":
        return
    for at in reversed(range(len(grid.header))):
        if grid.header[at] or at in expected:
            return
        if (stray := filled(grid.columns[at])).any():
            cell = quoted(grid.columns[at][first(stray)].as_py())
            hint = Message("tables.decimal_comma") if grid.separator == "," else None
            problem = Joined([Message("tables.under_no_heading", cell=cell), hint], ". ")
            raise InputError(problem, at_row(grid.place, grid.rows[first(stray)]))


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


def _with_constants(fields: Fields, wanted: Wanted) -> Fields:
    constants = dict(wanted.constants)
    if wanted.options.unit is not None and "unit" in wanted.columns and "unit" not in fields:
        constants.setdefault("unit", wanted.options.unit.strip())
    given = {n: Field(repeated(v, len(fields)), [n], constant=v) for n, v in constants.items()}
    return replace(fields, by_name=fields.by_name | given)


def _refuse_missing(fields: Fields, wanted: Wanted) -> None:
    missing = [c.name for c in wanted.columns.values() if c.required and c.name not in fields]
    if "day" in fields:
        missing = [name for name in missing if name not in ("time", "start")]
    if not missing:
        return
    header, remedy = fields.header, fields.ask_heading(missing[0])
    advice = [Message("tables.name_it", remedy=remedy)]
    if any(heading[:1].isdigit() and ":" in heading for heading in header[:3]):
        positions = sentences(Ask("columns", 1, "time"), Ask("columns", 2, "n_pct"))
        advice = [Message("tables.by_position", remedy=positions)]
    elif missing[0] == "unit":
        advice = [Message("tables.name_unit", remedy=remedy, unit=Ask("unit"))]
        if not fields.by_name.keys() - {*KEY_COLUMNS, *fields.others} and len(header) > 2:
            advice.append(Message("tables.name_cells", remedy=Ask("columns", CELLS, NAME)))
    raise fields.lacking(Message("tables.columns", names=Joined(missing)), Joined(advice, ". "))
