"""Results at a place that a person names: a data folder, a folder of copies, or one file.

What has a manifest, or lies in a data folder, is checked as everywhere else. A bare copy or the
output of `agc integrate` cannot be, and may have been through a spreadsheet.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from connectors.model.arrow_columns import UTC_MS, strings, take, to_arrow
from connectors.model.market_time import DEFAULT_TIMEZONE, INTERVAL_MS
from connectors.storage import durable
from connectors.storage.folder import IDENTITY_FILE
from connectors.tables.columns import Column
from connectors.tables.options import ReadOptions
from connectors.tables.reader import read_table
from connectors.words import InputError, Message
from realtime.results.columns import DECIMALS, HEADER
from realtime.results.reader import FILE_NAME, ResultTable, Revision, parse_table, read_results

_KEYS = ("unit", "start", "flags")


class HandedIn(NamedTuple):
    path: Path
    table: ResultTable
    vouched: bool  # Its manifest fits it, and names no damaged input.


def results_at(
    place: Path, figures: Sequence[str], optional: Sequence[str] = ()
) -> Iterator[HandedIn]:
    """Each file's `unit`, `start` and `flags`, these figures, and the `optional` ones it has."""
    columns = (*_KEYS, *figures, *optional)
    for path in _paths(place):
        with durable.locked(path.parent, shared=True):
            found = Revision.at(path)
        if found.manifest or _must_have_manifest(found):
            table = read_results([found], columns)
            yield HandedIn(path, table, bool(found.manifest and not found.manifest.damaged_inputs))
        else:
            yield HandedIn(
                path, _as_written(found, columns) or _as_saved(path, figures, optional), False
            )


def _paths(place: Path) -> list[Path]:
    if place.is_file():
        return [place.resolve() if place.is_symlink() else place]
    if not place.is_dir():
        raise InputError(Message("results.no_such_place"), place)
    # A data folder also holds superseded results and schedules, which must not be read.
    folder = place / "intervals" if (place / "intervals").is_dir() else place
    paths = sorted(p for p in folder.rglob("*.csv") if FILE_NAME.fullmatch(p.name))
    if not paths:
        raise InputError(Message("results.no_interval_file"), place)
    return paths


def _must_have_manifest(found: Revision) -> bool:
    # A link may lead into a data folder, and `intervals` may itself be a link out of one.
    above = (path.parent.parent for path in (found.path.absolute(), found.path.resolve()))
    roots = (folder.parent for folder in above if folder.name == "intervals")
    in_data_folder = any((root / IDENTITY_FILE).exists() for root in roots)
    named_as_ours = FILE_NAME.fullmatch(found.path.name)
    return bool(named_as_ours) and (in_data_folder or found.manifest_json is not None)


def _as_written(found: Revision, columns: Sequence[str]) -> ResultTable | None:
    """A month is 3,000 files, which the table reader would take long over."""
    with suppress(pa.ArrowInvalid):
        if found.content and found.content.startswith(HEADER):
            table = ResultTable.of(parse_table([found.content[len(HEADER) :]], columns))
            misaligned = (table.integers("start") % INTERVAL_MS).any()
            return None if misaligned or "" in table.texts("unit")[0] else table
    return None


def _as_saved(path: Path, figures: Sequence[str], optional: Sequence[str]) -> ResultTable:
    wanted = [Column(name, required=name not in optional) for name in (*_KEYS, *figures, *optional)]
    table, in_utc = (read_table(path, wanted, ReadOptions(z)) for z in (DEFAULT_TIMEZONE, "UTC"))
    (units, unit), (flags, flag) = table.names("unit"), table.text("flags")
    start_ms = table.times("start")
    table.refuse(start_ms != in_utc.times("start"), "start", Message("results.lost_offset"))
    table.refuse(start_ms % INTERVAL_MS != 0, "start", Message("results.not_a_start"))
    columns = {
        "unit": take(strings(units), unit),
        "start": to_arrow(start_ms, UTC_MS),
        "flags": take(strings(flags), flag),
    }
    for name in (*figures, *optional):
        numbers, decimals = table.numbers(name), DECIMALS[name]
        table.refuse(np.abs(numbers) > 1e9, name, Message("results.too_large"))
        scaled = np.rint(np.nan_to_num(numbers) * 10**decimals).astype(np.int64)
        columns[name] = to_arrow(scaled, pa.decimal64(18, decimals), ~np.isnan(numbers))
    return ResultTable(pa.Table.from_arrays(list(columns.values()), list(columns)))
