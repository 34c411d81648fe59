"""Voids: a person stops stored signals from counting. The rows stay, and it can be undone."""

from collections.abc import Sequence
from pathlib import Path

from connectors.host.clock import Clock
from connectors.model.market_time import to_datetime
from connectors.storage.receipts import Receipt, Span
from connectors.storage.store import Store
from connectors.words import InputError, Message, some_of
from realtime.archive.imports import Contents, importing
from realtime.archive.spans import voiding


def void_signals(
    store: Store,
    units: Sequence[str],
    span: Span,
    source: str,
    reason: str,
    clock: Clock,
    *,
    preview_in: Path | None = None,
) -> Receipt:
    """It ends now at the latest: a void of the future would silence signals yet unseen."""
    start_ms, end_ms = span[0], min(span[1], clock())
    if start_ms >= end_ms:
        raise InputError(Message("corrections.void_ahead", time=to_datetime(start_ms)))
    with importing(store, source, reason, clock, preview_in) as importer:
        if start_ms < (kept_from_ms := store.folder.kept_from_ms()):
            raise InputError(Message("corrections.void_pruned", time=to_datetime(kept_from_ms)))
        correction = voiding(store, sorted(units), (start_ms, end_ms), source)
        if without := [unit for unit in sorted(units) if not correction.voided_rows[unit]]:
            where = {"source": source, "start": to_datetime(start_ms), "end": to_datetime(end_ms)}
            raise InputError(Message("corrections.void_empty", units=some_of(without), **where))
        return importer.add("", Contents(first_ms=start_ms, last_ms=end_ms - 1), (), correction)
