"""Which sheets the workbooks of `agc report` and `agc reconcile` have, and what they explain."""

from collections.abc import Sequence
from pathlib import Path

from connectors.tables.writing.listing import Listing
from settlement.month.documents import Section, save_workbook
from settlement.month.ledger import Ledger
from settlement.month.provenance import Facts, completeness, files_read, period_text
from settlement.month.report import report_table

_TOTALS = (
    "A total is the exact sum of its complete and partial intervals. Nothing is added for the "
    "time that is missing, and a total with nothing behind it is empty."
)
_STATUSES = (
    "Partial: a signal for part of the interval. Empty: a row with no signal or no schedule. "
    "No row: the interval's file does not list the unit. No file: the interval has no result. "
    "Damaged: the file does not match its manifest. Not closed: the interval is not due yet."
)


def save_report(path: Path, ledger: Ledger, facts: Facts, warnings: Sequence[str]) -> None:
    period, days = report_table(ledger, "period"), report_table(ledger, "days")
    intervals, flagged = report_table(ledger, "intervals"), report_table(ledger, "flagged")
    remarks = (completeness(ledger), _TOTALS, _STATUSES)
    sections = [
        Section("Totals", "Totals per unit", period, remarks, warnings),
        Section("Days", "Totals per unit and day", days, [_TOTALS], warnings),
        Section("Flagged or missing", "Flagged or missing intervals", flagged, [_STATUSES]),
        Section("Intervals", "Intervals", intervals),
        _files(ledger),
    ]
    save_workbook(path, "Secondary regulation energy", period_text(ledger), sections, facts)


def save_reconciliation(
    path: Path,
    ledger: Ledger,
    findings: Listing,
    summary: Sequence[str],
    facts: Facts,
    warnings: Sequence[str],
) -> None:
    # Lines above a table stay on screen as it scrolls, so most of the summary goes elsewhere.
    counts = Section("Differences", "Differences", findings, summary[:1], warnings)
    sections, facts = [counts, _files(ledger)], [("Summary", "\n".join(summary)), *facts]
    save_workbook(path, "Reconciliation", period_text(ledger), sections, facts)


def _files(ledger: Ledger) -> Section:
    return Section("Files", "Interval files read", files_read(ledger))
