"""A report in brief, for a workbook's summary and for the page."""

from dataclasses import replace

import numpy as np

from connectors.model.fixed_point import EMPTY
from connectors.tables.writing.listing import Figures, Labels, Listing
from settlement.month.columns import figures, labels
from settlement.month.findings import known_sum
from settlement.month.jobs import Report
from settlement.month.ledger import STATUS_WORDS, Ledger, Status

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
    totals = []
    for column in columns:
        of_days = column.values.reshape(-1, len(days)).T
        sums = [total(replace(column, values=values)) for values in of_days]
        totals.append(replace(column, values=np.array(sums)))
    return [labels("day", days), *totals]


def total(column: Labels | Figures) -> int:
    """Of a share, the mean rounded up: every row is of as many intervals, or nearly."""
    if isinstance(column, Labels) or (summed := known_sum(column.values)) == EMPTY:
        return EMPTY
    return -(-summed // len(column.values)) if column.name.endswith("_pct") else summed


def needing_attention(ledger: Ledger) -> Listing:
    """Runs of flagged or missing intervals that are alike, the longest first."""
    flags, code = ledger.open_flags
    wanting = (ledger.flagged | ~ledger.has_energy) & (ledger.status != Status.not_closed)
    kind = np.where(wanting, code.astype(np.int64) * len(Status) + ledger.status + 1, 0)
    unit, first, stop = ledger.runs(kind)
    order = np.argsort(first - stop, kind="stable")
    unit, first, stop, times = unit[order], first[order], stop[order], ledger.edges
    return [
        labels("unit", ledger.units, unit),
        labels("start", times, first, "from"),
        labels("end", times, stop),
        figures("intervals", stop - first),
        labels("status", STATUS_WORDS, ledger.status[unit, first]),
        labels("flags", flags, code[unit, first]),
    ]
