"""Candidates for "did not respond", from the integrator's interval files.

TEL-11.05 8.2.2 and PO-06/54 5.1.2(1) ask whether the provider was at fault, which no file shows.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.errors import InputError
from connectors.model.limits import MAX_TIME_MS, MIN_TIME_MS
from connectors.model.market_time import INTERVAL_MS, format_utc, to_ms
from connectors.tables import Column, read_table
from connectors.tables.csv_text import shield, unshield
from reserves.arrays import Columns, Instants, Mask, unit_interval_key
from reserves.inputs.units import Roster

_FLAG = "out_of_regulation"
_GAP_FLAGS = {"incomplete", "no_data"}
_NEEDED = ("unit", "start", "regulation_pct", "coverage_pct", "brs_mw", "flags")
_ONE_INTERVAL_NAME = re.compile(r"\d{4}-\d\d-\d\d_\d{3}\.csv")


@dataclass(frozen=True)
class Candidates(Columns):
    """Sorted by unit, then time."""

    unit: NDArray[np.int32]
    start_ms: Instants
    regulation_pct: NDArray[np.float64]
    coverage_pct: NDArray[np.float64]
    # The state stands until the next one, so a gap may hide the unit's return to regulation.
    data_gap: Mask
    file: NDArray[np.int32]

    @property
    def keys(self) -> NDArray[np.int64]:
        return unit_interval_key(self.unit, self.start_ms)


@dataclass(frozen=True)
class IntervalFiles:
    paths: list[Path]
    starts_ms: Instants  # Every interval that some file speaks of.
    candidates: Candidates
    unknown_units: list[str]  # Flagged, but not in the units file.


def read_interval_files(place: Path, roster: Roster) -> IntervalFiles:
    """`place` is a data folder, any folder of interval files, or one file."""
    paths = _paths(place)
    unit_of = {name: code for code, name in enumerate(roster.units)}
    file_of: dict[int, Path] = {}
    found: dict[tuple[int, int], tuple[float, float, bool, int]] = {}
    unknown = set()
    for number, path in enumerate(paths):
        for line, cell in _rows_of_interest(path):
            start_ms = _start_ms(path, line, cell["start"])
            if file_of.setdefault(start_ms, path) != path:
                raise InputError(
                    f"{path}, row {line}: {file_of[start_ms]} also has {format_utc(start_ms)}; "
                    "give only the current interval files"
                )
            flags = set(cell["flags"].split())
            if _FLAG not in flags or _number(path, line, cell, "brs_mw") <= 0:
                continue
            name = unshield(cell["unit"])
            if name not in unit_of:
                unknown.add(name)
                continue
            regulation = _number(path, line, cell, "regulation_pct")
            coverage = _number(path, line, cell, "coverage_pct")
            facts = (regulation, coverage, coverage < 100 or bool(flags & _GAP_FLAGS), number)
            if found.setdefault((unit_of[name], start_ms), facts) != facts:
                raise InputError(f"{path}, row {line}: contradicts an earlier row for {name}")

    types = (np.int32, np.int64, np.float64, np.float64, np.bool_, np.int32)
    rows = [(*key, *found[key]) for key in sorted(found)]
    columns: list[NDArray[Any]]
    columns = [np.array([row[i] for row in rows], dtype) for i, dtype in enumerate(types)]
    starts_ms = np.array(sorted(file_of), np.int64)
    return IntervalFiles(paths, starts_ms, Candidates(*columns), sorted(unknown))


def _paths(place: Path) -> list[Path]:
    if place.is_file():
        return [place]
    if not place.is_dir():
        raise InputError(f"{place}: there is no such file or folder")
    # A data folder also holds superseded results and schedules, which must not be read.
    folder = place / "intervals" if (place / "intervals").is_dir() else place
    paths = sorted(p for p in folder.rglob("*.csv") if _ONE_INTERVAL_NAME.fullmatch(p.name))
    if not paths:
        raise InputError(f"{place}: there is no interval file, such as 2026-03-02_049.csv, in it")
    return paths


def _rows_of_interest(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Flagged rows, and enough others to tell which intervals the file holds.

    A month is 3,000 files of mostly unflagged rows, so a file that is as we wrote it is sifted
    as text. One that a spreadsheet has saved goes through the table reader.
    """
    header, *lines = path.read_text("utf-8", errors="replace").split("\n")
    names = header.split(",")
    if not set(names).issuperset(_NEEDED) or any("\N{REPLACEMENT CHARACTER}" in t for t in lines):
        yield from _every_row(path)
        return
    every_row = not _ONE_INTERVAL_NAME.fullmatch(path.name)
    for line, text in enumerate(lines, start=2):
        if text and (every_row or line == 2 or _FLAG in text):
            try:
                cells = next(csv.reader([text]))
            except csv.Error as error:
                raise InputError(f"{path}, row {line}: {error}") from None
            if len(cells) != len(names):
                raise InputError(f"{path}, row {line}: {len(cells)} cells, not {len(names)}")
            yield line, dict(zip(names, cells, strict=True))


def _every_row(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    table = read_table(path, [Column(name) for name in _NEEDED])
    units, unit = table.names("unit")
    flags, flag = table.text("flags")
    start_ms = table.interval_starts(unit)
    figures = {name: table.numbers(name) for name in ("regulation_pct", "coverage_pct", "brs_mw")}
    for row in range(len(table)):
        cell = {name: f"{values[row]:f}" for name, values in figures.items()}
        cell |= {"unit": shield(units[unit[row]]), "flags": flags[flag[row]]}
        yield table.row_number(row), cell | {"start": format_utc(int(start_ms[row]))}


def _start_ms(path: Path, line: int, text: str) -> int:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = None
    if moment and moment.tzinfo:
        start_ms = to_ms(moment)
        if MIN_TIME_MS <= start_ms < MAX_TIME_MS and start_ms % INTERVAL_MS == 0:
            return start_ms
    raise InputError(
        f"{path}, row {line}, column start: {text!r} is not the start of an interval, "
        "such as 2026-03-02T10:00:00Z"
    )


def _number(path: Path, line: int, cell: dict[str, str], name: str) -> float:
    if not re.fullmatch(r"\d{1,9}(\.\d+)?", cell[name]):
        raise InputError(f"{path}, row {line}, column {name}: {cell[name]!r} is not a number")
    return float(cell[name])
