"""Wide layouts made long: a day per row, a day per column, a unit per column."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from connectors.model.arrow_columns import strings, take
from connectors.model.spelling import word_key
from connectors.tables.arrays import TEXT, as_text, distinct, filled, first, matches
from connectors.tables.formats.grid import Grid, at_row, column_letter
from connectors.tables.layout.date_shapes import looks_like_date
from connectors.tables.layout.fields import Field, Fields
from connectors.tables.layout.headings import Wanted, interval_columns
from connectors.tables.measures import split_heading
from connectors.tables.options import CELLS
from connectors.tables.vocabulary import KEY_COLUMNS, NAME, TIME_COLUMNS, TOTAL_WORDS
from connectors.words import Ask, InputError, Message

_UNIT_PER_COLUMN = Message("tables.unit_per_column")
_MIDNIGHT = r"^0?0:00(:00(\.0+)?)?$"


@dataclass(frozen=True)
class Layout:
    key: str  # The column that the headings hold.
    description: Message
    # For each value of the key, the position of each quantity; CELLS where it is yet to be named.
    blocks: list[tuple[str, dict[str, int]]]

    def positions(self) -> set[int]:
        return {index for _, block in self.blocks for index in block.values()}


def find_layout(
    header: list[str], bound: dict[str, int], helped: dict[str, int], wanted: Wanted
) -> Layout | None:
    """`helped` is `bound` with any columns of tags and values, which a wide layout may not need."""
    if "day" not in wanted.columns:
        return None
    if intervals := interval_columns(header, wanted):
        key = "interval" if next(iter(intervals.values())).isdigit() else time_name(wanted)
        blocks = [(number, {CELLS: at}) for at, number in intervals.items()]
        return Layout(key, Message("tables.day_per_row"), blocks)
    others = {
        at: text
        for at, text in enumerate(header)
        if text and at not in bound.values()
        if word_key(text) not in TOTAL_WORDS and not wanted.ignores(text, at)
    }
    if wanted.options.tags and "in_regulation" in wanted.columns and "tag" not in helped:
        tags = [(split_heading(text)[0], {"value": at}) for at, text in others.items()]
        if tags and not helped.keys() - {*KEY_COLUMNS, "quality"}:
            return Layout("tag", Message("tables.tag_per_column"), tags)
    days = [(text, {CELLS: at}) for at, text in others.items() if looks_like_date(text)]
    if days and "day" not in bound:
        return Layout("day", Message("tables.day_per_column"), days)
    if "unit" in bound or "unit" not in wanted.columns:
        return None
    if wanted.cells_name():
        units = [(split_heading(text)[0], {CELLS: at}) for at, text in others.items()]
        return Layout("unit", _UNIT_PER_COLUMN, units) if units else None
    return None if bound.keys() - set(KEY_COLUMNS) else _quantities_by_unit(others, wanted)


def _quantities_by_unit(headings: dict[int, str], wanted: Wanted) -> Layout | None:
    """Headings that name a unit and a quantity, as `U1 NF` does."""
    units: dict[str, dict[str, int]] = {}
    for at, heading in headings.items():
        if found := wanted.unit_and_name(heading):
            unit, name = found
            if units.setdefault(unit, {}).setdefault(name, at) != at:
                return None
    if not units or wanted.options.unit not in (None, *units):
        return None
    return Layout("unit", _UNIT_PER_COLUMN, list(units.items()))


def side_by_side(grid: Grid, bound: dict[str, int], wanted: Wanted) -> Layout | None:
    """Series that each have their own column of times, on their left."""
    clocks: list[str] = [name for name in ("time", "day") if name in bound]
    if len(clocks) != 1 or "time" not in wanted.columns:
        return None
    names = {at: name for name, at in bound.items() if name not in KEY_COLUMNS}
    blocks = [{clocks[0]: bound[clocks[0]]}]
    for at in range(bound[clocks[0]] + 1, max(names, default=0) + 1):
        if at in names:
            blocks[-1][names[at]] = at
        elif (
            len(blocks[-1]) > 1 and matches(as_text(grid.columns[at].slice(0, 1)), r"\d:\d\d").any()
        ):
            blocks.append({clocks[0]: at})
    if len(blocks) < 2 or min(names) < bound[clocks[0]]:
        return None
    numbered = [(str(number), block) for number, block in enumerate(blocks)]
    return Layout("series", Message("tables.side_by_side"), numbered)


def time_name(wanted: Wanted) -> str:
    return "start" if "start" in wanted.columns else "time"


def unheaded_time(grid: Grid, wanted: Wanted) -> dict[str, int]:
    """The column of times or interval numbers, where its heading is an empty corner cell."""
    for at, (heading, column) in enumerate(zip(grid.header, grid.columns, strict=True)):
        if heading:
            break
        if filled(column).any():
            numbered = matches(as_text(column), r"^\d{1,3}$").any()
            return {"interval" if numbered else time_name(wanted): at}
    return {}


def lengthen(
    grid: Grid, bound: dict[str, int], others: dict[str, int], layout: Layout, wanted: Wanted
) -> Fields:
    """One row for each row and block that holds a value, block after block."""
    if layout.key == "day" and time_name(wanted) in bound:
        grid = _closing_midnight(grid, bound[time_name(wanted)])
    block, row = np.divmod(np.arange(len(layout.blocks) * len(grid)), max(len(grid), 1))
    body = {
        name: _stacked(grid, [positions.get(name) for _, positions in layout.blocks], name)
        for name in dict.fromkeys(name for _, positions in layout.blocks for name in positions)
    }
    content = [filled(field.values) for field in body.values()]
    if layout.key == "unit":
        # A state or a quality that all units share counts where one of them has no value too.
        content += [
            filled(grid.columns[at])[row] for n, at in bound.items() if n not in KEY_COLUMNS
        ]
    used = np.flatnonzero(np.logical_or.reduce(content))
    block, row = block[used], row[used]
    long = Fields.of(grid, bound, others).take(row)
    fields = long.by_name | {name: field.take(used) for name, field in body.items()}
    keys = [key for key, _ in layout.blocks]
    fields[layout.key] = Field(take(strings(keys, TEXT), block), keys, block)
    cells = fields.pop(CELLS, None)
    long = replace(long, by_name=fields, wide=True)
    if cells is None:
        return long
    taken = layout.positions() | set(bound.values())
    for at, column in enumerate(grid.columns):
        if at not in taken and _names_quantities(column, wanted):
            labels = Field(column, [grid.header[at] or column_letter(at)]).take(row)
            kept = [name for name, index in others.items() if index != at]
            by_name = {n: field for n, field in fields.items() if n in kept or n not in others}
            return _by_quantity(replace(long, by_name=by_name, others=kept), cells, labels, wanted)
    if name := wanted.cells_name():
        return replace(long, by_name=fields | {name: cells})
    names = ", ".join(name for name in wanted.columns if name not in (*KEY_COLUMNS, "value"))
    remedy = Ask("columns", CELLS, NAME)
    problem = Message("tables.cells_unnamed", layout=layout.description, remedy=remedy, names=names)
    raise InputError(problem, grid.place)


def _stacked(grid: Grid, positions: list[int | None], name: str) -> Field:
    blank = strings([""] * len(grid), TEXT) if None in positions else None
    columns = [blank if at is None else as_text(grid.columns[at]) for at in positions]
    headings = [name if at is None else grid.header[at] or column_letter(at) for at in positions]
    source = np.repeat(np.arange(len(positions)), len(grid))
    return Field(pa.concat_arrays(columns), headings, source)


def _closing_midnight(grid: Grid, at: int) -> Grid:
    """Under a day's heading, a last row of 0:00 is the midnight that ends the day."""
    clocks = as_text(grid.columns[at])
    after_evening = np.append(False, matches(clocks, r"^23:|^11:.*[Pp][Mm]$")[:-1])[: len(grid)]
    wraps = after_evening & matches(clocks, r"^0?0:|^12:.*[Aa][Mm]$")
    if not wraps.any():
        return grid
    if first(wraps) != len(grid) - 1 or not matches(clocks, _MIDNIGHT)[-1]:
        raise InputError(
            Message("tables.past_midnight"), at_row(grid.place, grid.rows[first(wraps)])
        )
    columns = list(grid.columns)
    columns[at] = pa.concat_arrays([clocks.slice(0, len(grid) - 1), strings(["24:00"], TEXT)])
    return replace(grid, columns=columns)


def by_label(fields: Fields, wanted: Wanted) -> Fields:
    """A long table in which a column says what each row's value is: NF, RRSC and so on."""
    labels, cells = fields.by_name.get("tag"), fields.by_name.get("value")
    if not (labels and cells and _names_quantities(labels.values, wanted)):
        return fields
    rest = {name: field for name, field in fields.by_name.items() if name not in ("tag", "value")}
    cells = replace(cells, source=np.zeros(len(fields), np.intp))
    return _by_quantity(replace(fields, by_name=rest), cells, labels, wanted)


def _names_quantities(column: pa.Array, wanted: Wanted) -> bool:
    names = (wanted.name_of(text) for text in distinct(column)[0].to_pylist())
    return any(name and name not in (*KEY_COLUMNS, "value") for name in names)


def _by_quantity(long: Fields, cells: Field, labels: Field, wanted: Wanted) -> Fields:
    """Gather the rows that a column of labels (NF, RRSC...) tells apart into one row each."""
    label_texts, label = distinct(labels.values)
    texts = label_texts.to_pylist()
    names = [wanted.name_of(text) for text in texts]
    if None in names:
        # It might be a misspelt dispatch instruction, so it cannot be passed over.
        remedy = Ask("columns", Message("tables.any_label"), NAME)
        problem = Message("tables.unknown_quantity", remedy=remedy)
        replace(long, by_name={"tag": labels}).refuse(label == names.index(None), "tag", problem)
    keys = [long.text(name)[1].tolist() for name in ("unit", *TIME_COLUMNS) if name in long]
    # A key met twice with one label is the repeated hour or a duplicate: it makes a second row.
    seen: Counter[tuple[object, ...]] = Counter()
    gathered: dict[tuple[object, ...], dict[str | None, int]] = {}
    for index, (code, *key) in enumerate(zip(label.tolist(), *keys, strict=True)):
        seen[names[code], *key] += 1
        gathered.setdefault((seen[names[code], *key], *key), {})[names[code]] = index
    leaders = np.array([min(group.values()) for group in gathered.values()], np.intp)
    fields = {name: field.take(leaders) for name, field in long.by_name.items()}
    padded = pa.concat_arrays([cells.values, strings([""], TEXT)])
    # The label follows the heading, so that its unit of measure is the one that counts.
    headings = [f"{heading}, {text}" for text in texts for heading in cells.headings]
    for code, name in enumerate(names):
        at = np.array([group.get(name, len(long)) for group in gathered.values()], np.intp)
        there = at < len(long)
        stand_in = np.where(there, at, leaders)
        assert cells.source is not None and name is not None
        source = (
            np.where(there, label[stand_in], code) * len(cells.headings) + cells.source[stand_in]
        )
        used, source = np.unique(source, return_inverse=True)
        fields[name] = Field(
            take(padded, at), [headings[i] for i in used], source, long.rows[stand_in]
        )
    return replace(long, by_name=fields, rows=long.rows[leaders])
