"""From a path to a table."""

import csv
from collections.abc import Sequence
from pathlib import Path

from connectors.errors import InputError
from connectors.tables.options import DEFAULT_OPTIONS, Column, ReadOptions
from connectors.tables.table import Table


def read_table(
    path: Path, columns: Sequence[Column], options: ReadOptions = DEFAULT_OPTIONS
) -> Table:
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    names = {a.lower(): c.name for c in columns for a in (c.name, *c.aliases)}
    names |= {heading.lower(): name for name, heading in options.columns.items()}
    cells = {names.get(h.lower(), h): [r[i].strip() for r in rows] for i, h in enumerate(header)}
    if options.unit and "unit" not in cells:
        cells["unit"] = [options.unit] * len(rows)
    for column in columns:
        if column.required and column.name not in cells:
            raise InputError(f"{path}: no column {column.name}")
    return Table(path, cells, [h for h in header if h.lower() not in names], len(rows), options)
