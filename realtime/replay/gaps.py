"""`agc gaps`: the closed intervals with no file, and rows that are missing, partial or in doubt."""

from collections.abc import Collection, Iterator
from functools import partial
from typing import NamedTuple

from connectors.model.arrow_columns import take
from connectors.model.market_time import INTERVAL_MS
from connectors.storage.damage import setting_damage_aside
from connectors.storage.store import Store
from realtime.kernel.rules import Rules
from realtime.replay.period import Period
from realtime.replay.revise import compute_each
from realtime.results.acceptances import MISSING, acceptances_of, left_open
from realtime.results.columns import HEADER
from realtime.results.doubts import DOUBTS
from realtime.results.files import ResultFiles
from realtime.results.reader import Revision, read_results

_GAP_FLAGS = (*MISSING, *DOUBTS)


class Gap(NamedTuple):
    start_ms: int
    end_ms: int
    # `missing` can be replayed; `nothing_stored` cannot. An `edited` file cannot be believed.
    # The others are a row's flags.
    problem: str
    unit: str = ""
    coverage_pct: str = ""


def find_gaps(store: Store, period: Period, rules: Rules) -> Iterator[Gap]:
    """In order of time. A stretch with nothing stored is one gap, however long."""
    accounted_until_ms = period.start_ms
    for start_ms, gaps in _stored_intervals(store, period, rules):
        if accounted_until_ms < start_ms:
            yield Gap(accounted_until_ms, start_ms, "nothing_stored")
        yield from gaps
        accounted_until_ms = start_ms + INTERVAL_MS
    if accounted_until_ms < period.end_ms:
        yield Gap(accounted_until_ms, period.end_ms, "nothing_stored")


def from_first_result(store: Store, period: Period, rules: Rules) -> Period:
    """A state may have last changed long before anything that can give a result."""
    first_ms, _ = next(_stored_intervals(store, period, rules), (period.end_ms, ()))
    return Period(first_ms, period.end_ms)


def _stored_intervals(
    store: Store, period: Period, rules: Rules
) -> Iterator[tuple[int, list[Gap]]]:
    files, accepted = ResultFiles(store.folder), acceptances_of(store.folder)
    for day in period.stored_days(store):
        starts = period.starts_on(day, store.calendar)
        present = set(files.starts(day))
        absent = {start: rules for start in starts if start not in present}
        missing = setting_damage_aside(store, partial(_with_rows, store, absent))
        missing |= set(files.starts(day, ".json")) - present
        for start_ms in starts:
            if start_ms in present:
                # A withdrawal can leave a file with no rows.
                if (current := files.current(start_ms)).fault or current.content != HEADER:
                    units = accepted.holding(start_ms, current)
                    yield start_ms, list(_gaps_in(current, start_ms, units))
            elif start_ms in missing:
                yield start_ms, [Gap(start_ms, start_ms + INTERVAL_MS, "missing")]


def _with_rows(store: Store, wanted: dict[int, Rules]) -> set[int]:
    return {computed.start_ms for computed in compute_each(store, wanted, set())}


def _gaps_in(revision: Revision, start_ms: int, accepted: Collection[str]) -> Iterator[Gap]:
    span = start_ms, start_ms + INTERVAL_MS
    if revision.fault:
        yield Gap(*span, "edited")
        return
    table = read_results([revision], ("unit", "coverage_pct", "brs_mw", "flags"))
    for row in take(table.arrow, table.flagged(*_GAP_FLAGS).nonzero()[0]).to_pylist():
        # No signal could earn anything for a unit that was not selected.
        gap_flags = DOUBTS if row["brs_mw"] == 0 else _GAP_FLAGS
        flags = left_open(row["flags"]) if row["unit"] in accepted else row["flags"]
        if problem := " ".join(flag for flag in flags.split() if flag in gap_flags):
            yield Gap(*span, problem, row["unit"], str(row["coverage_pct"]))
