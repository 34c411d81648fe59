"""A report in brief, for a workbook's summary and for the page."""

from dataclasses import replace

import numpy as np

from connectors.model.fixed_point import EMPTY
from connectors.model.market_time import INTERVAL_MS, format_utc
from connectors.tables.writing.listing import Figures, Labels, Listing
from settlement.month.findings import known_sum
from settlement.month.jobs import Report
from settlement.month.ledger import Ledger, Status

_SUMS = ("ersc_mwh", "ersr_mwh", "value_up", "value_down", "value_net")
_HEADLINE = ("unit", *_SUMS, "unpriced_mwh", "missing_pct", "flagged")


def headline(report: Report) -> Listing:
    """A row for each unit."""
    by_name = {column.name: column for column in report.table("period")}
    return [by_name[name] for name in _HEADLINE if name in by_name]


def by_day(report: Report) -> Listing:
    """A row for each day, over all units."""
    days, by_name = report.ledger.days[0], {column.name: column for column in report.table("days")}
    columns = (by_name[name] for name in (*_SUMS, "missing_pct") if name in by_name)
    totals = [
        replace(
            c,
            values=np.array(
                [total(replace(c, values=v)) for v in c.values.reshape(-1, len(days)).T]
            ),
        )
        for c in columns
    ]
    return [Labels("day", "Day", days, np.arange(len(days))), *totals]


def total(column: Labels | Figures) -> int:
    """Of a share, the mean rounded up: every row is of as many intervals, or nearly."""
    if isinstance(column, Labels) or (summed := known_sum(column.values)) == EMPTY:
        return EMPTY
    return -(-summed // len(column.values)) if column.name.endswith("_pct") else summed


def needing_attention(ledger: Ledger) -> Listing:
    """Runs of flagged or missing intervals that are alike, the longest first."""
    flags, code = ledger.texts["flags"]
    wanting = (ledger.flagged | ~ledger.has_energy) & (ledger.status != Status.not_closed)
    kind = np.where(wanting, code.astype(np.int64) * len(Status) + ledger.status + 1, 0)
    edges = np.diff(kind, axis=1, prepend=0, append=0) != 0
    (unit, first), (_, last) = (
        np.nonzero(edges[:, :-1] & wanting),
        np.nonzero(edges[:, 1:] & wanting),
    )
    order = np.argsort(first - last, kind="stable")
    unit, first, stop = unit[order], first[order], last[order] + 1
    times = [
        format_utc(ms)
        for ms in range(ledger.period.start_ms, ledger.period.end_ms + 1, INTERVAL_MS)
    ]
    return [
        Labels("unit", "Unit", ledger.units, unit),
        Labels("start", "From", times, first),
        Labels("end", "To", times, stop),
        Figures("intervals", "Intervals", stop - first),
        Labels(
            "status", "Status", [s.name for s in Status], ledger.status[unit, first], are_words=True
        ),
        Labels("flags", "Flags", flags, code[unit, first]),
    ]
