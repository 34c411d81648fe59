"""Accepting flagged figures, undoing that, and the list of what was accepted."""

from collections.abc import Sequence

import pyarrow as pa

from agc.api.month import When, settings_of, text_of
from agc.api.speaking import PYTHON, File, speaking_python, warn_of
from connectors.tables.writing.listing import as_table
from settlement.month import accepting


@speaking_python()
def accept(
    units: Sequence[str],
    *,
    reason: str,
    config: File | None = None,
    day: When = None,
    month: str | None = None,
    start: When = None,
    end: When = None,
    dry_run: bool = False,
) -> pa.Table:
    """Vouch for the units' flagged figures in a period, so that they can be claimed.

    Give `day`, `month`, or `start` and `end`. Returns those figures, each with the number of its
    acceptance, which lapses if the figure changes. Missing data cannot be accepted.
    """
    names, settings = [units] if isinstance(units, str) else units, settings_of(config)
    period = text_of(day), month, text_of(start), text_of(end)
    request = accepting.AcceptRequest(names, reason, *period, dry_run)
    with settings.open_store() as store:
        made = accepting.accept(store, settings, request)
    warn_of(made.warnings)
    return _table(made)


@speaking_python()
def undo_acceptance(
    number: int, *, reason: str = "", config: File | None = None, dry_run: bool = False
) -> pa.Table:
    """Take an acceptance back. Returns the figures that it was for."""
    with settings_of(config).open_store() as store:
        return _table(accepting.undo(store, number, reason, dry_run=dry_run))


@speaking_python()
def acceptances(*, config: File | None = None) -> pa.Table:
    """Every acceptance: who made it, when and why, and whether it holds, lapsed or was undone."""
    with settings_of(config).open_store() as store:
        made = accepting.list_acceptances(store)
    warn_of(made.warnings)
    return _table(made)


def _table(made: accepting.Decided) -> pa.Table:
    summary = "\n".join(map(PYTHON, made.summary))
    return as_table(made.table).replace_schema_metadata({"summary": summary})
