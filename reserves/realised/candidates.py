"""From the integrator's interval files: candidates for "did not respond", and NFa that differs.

TEL-11.05 8.2.2 and PO-06/54 5.1.2(1) ask whether the provider was at fault, which no file shows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Columns
from connectors.model.fixed_point import EMPTY
from connectors.model.keys import pair_keys
from connectors.model.market_time import to_datetime
from connectors.words import InputError, Joined, Message
from realtime.results.handed_in import results_at
from realtime.results.reader import ResultTable
from reserves.arrays import Instants, Mask, Watts, find
from reserves.inputs.units import Roster

_FIGURES = ("regulation_pct", "coverage_pct", "brs_mw")


@dataclass(frozen=True)
class Candidates(Columns):
    """Sorted by unit, then time."""

    key: NDArray[np.int64]
    unit: NDArray[np.int32]
    start_ms: Instants
    regulation_pct: NDArray[np.float64]
    coverage_pct: NDArray[np.float64]
    # The state stands until the next one, so a gap may hide the unit's return to regulation.
    data_gap: Mask
    file: NDArray[np.int32]


@dataclass(frozen=True)
class OtherNfa(Columns):
    """Where a declaration and an interval file disagree. Sorted by unit, then time."""

    key: NDArray[np.int64]
    declared_w: Watts
    in_file_w: Watts


@dataclass(frozen=True)
class IntervalFiles:
    paths: list[Path]
    starts_ms: Instants  # Every interval that some file speaks of.
    candidates: Candidates
    unvouched: list[Path]  # No manifest shows these to be unedited and from sound data.
    unknown_units: list[str]  # Flagged, but not in the units file.
    other_nfa: OtherNfa


def read_interval_files(
    place: Path, roster: Roster, declaration_keys: NDArray[np.int64], nfa_w: Watts
) -> IntervalFiles:
    """`place` is a data folder, any folder of interval files, or one file."""
    unit_of = {name: code for code, name in enumerate(roster.units)}
    file_of: dict[int, Path] = {}
    found: dict[tuple[int, int], tuple[float, float, bool, int]] = {}
    paths, unvouched, unknown = [], [], set()
    other_nfa = []
    for number, (path, table, vouched) in enumerate(results_at(place, _FIGURES, ["nfa_mw"])):
        other_nfa.append(_other_nfa(table, unit_of, declaration_keys, nfa_w))
        paths.append(path)
        unvouched += [] if vouched else [path]
        for start_ms in np.unique(table.integers("start")).tolist():
            if file_of.setdefault(start_ms, path) != path:
                other, start = file_of[start_ms], to_datetime(start_ms)
                raise InputError(Message("reserves.interval_twice", other=other, start=start), path)
        for name, start_ms, facts in _out_of_regulation(path, table):
            if name not in unit_of:
                unknown.add(name)
            elif found.setdefault((unit_of[name], start_ms), (*facts, number))[:-1] != facts:
                start = to_datetime(start_ms)
                raise InputError(Message("reserves.rows_differ", unit=name, start=start), path)

    types = (np.int32, np.int64, np.float64, np.float64, np.bool_, np.int32)
    rows = [(*key, *found[key]) for key in sorted(found)]
    columns: list[NDArray[Any]]
    columns = [np.array([row[i] for row in rows], dtype) for i, dtype in enumerate(types)]
    candidates = Candidates(pair_keys(*columns[:2]), *columns)
    starts_ms = np.array(sorted(file_of), np.int64)
    differing = OtherNfa(*np.unique(np.hstack(other_nfa), axis=1))
    return IntervalFiles(paths, starts_ms, candidates, unvouched, sorted(unknown), differing)


def _other_nfa(
    table: ResultTable, unit_of: dict[str, int], keys: NDArray[np.int64], nfa_w: Watts
) -> NDArray[np.int64]:
    """The columns of `OtherNfa`, stacked."""
    names, codes = table.texts("unit")
    unit = np.array([unit_of.get(name, -1) for name in names], np.int64)[codes]
    key, in_file_w = pair_keys(unit, table.integers("start")), table.integers("nfa_mw")
    declared_w = np.where((row := find(keys, key)) >= 0, nfa_w[row], EMPTY)
    differs = (declared_w != in_file_w) & (declared_w != EMPTY) & (in_file_w != EMPTY)
    return np.stack([key, declared_w, in_file_w])[:, differs]


def _out_of_regulation(
    path: Path, table: ResultTable
) -> Iterator[tuple[str, int, tuple[float, float, bool]]]:
    """Of the selected units: unit, start, and (regulation, coverage, whether data is missing)."""
    if not len(flagged := table.flagged("out_of_regulation").nonzero()[0]):
        return
    (units, unit), starts_ms = table.texts("unit"), table.integers("start").tolist()
    regulation, coverage, brs = figures = np.stack([table.floats(name) for name in _FIGURES])
    gap = (coverage < 100) | table.flagged("incomplete", "no_data")
    for row in flagged.tolist():
        name, start_ms = units[unit[row]], starts_ms[row]
        if not (figures[:, row] >= 0).all():
            place = Message(
                "reserves.unit_in_file", file=path, unit=name, start=to_datetime(start_ms)
            )
            raise InputError(Message("reserves.bad_figure", columns=Joined(_FIGURES)), place)
        if brs[row] > 0:
            yield name, start_ms, (regulation[row], coverage[row], gap[row])
