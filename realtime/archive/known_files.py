"""What the journal remembers of schedule files, to tell a renamed or copied one from a new one."""

import hashlib
from collections.abc import Collection

import numpy as np

from connectors.model.schedules import POWER_COLUMNS
from connectors.storage.journal import Transaction
from realtime.archive.offers import Offer, Redelivery

# By a file's bytes, when it was saved under each name. By its rows, the first name that had them.
_SAVED, _ROWS = "schedule saved ", "schedule rows "
_PRESENT = "schedule files"


def saved_ns(journal: Transaction, sha256: str) -> dict[str, int]:
    """By origin. An earlier release noted none."""
    return journal.note(_SAVED + sha256) or {}


def note_saved(journal: Transaction, origin: str, sha256: str, modified_ns: int) -> None:
    journal.set_note(_SAVED + sha256, saved_ns(journal, sha256) | {origin: modified_ns})


def note_rows(journal: Transaction, offer: Offer) -> None:
    key = _rows_key(offer)
    journal.set_note(key, journal.note(key) or offer.origin)


def present(journal: Transaction) -> set[str] | None:
    """The origins that were in the folder when it was last looked at."""
    return None if (origins := journal.note(_PRESENT)) is None else set(origins)


def note_present(journal: Transaction, origins: Collection[str]) -> None:
    journal.set_note(_PRESENT, sorted(origins))


def redelivery_of(journal: Transaction, offer: Offer, modified_ns: int) -> Redelivery:
    if modified_ns in saved_ns(journal, offer.sha256).values():
        return Redelivery.yes
    first = journal.note(_rows_key(offer))
    return Redelivery.no if first in (None, offer.origin) else Redelivery.perhaps


def _rows_key(offer: Offer) -> str:
    """The same however the rows are ordered or spelt."""
    rows = offer.schedule.of_units(sorted(offer.schedule.units))
    names = ("unit", "start_ms", "end_ms", "issued_ms", *POWER_COLUMNS)
    table = np.array([getattr(rows, name) for name in names], "<i8")
    lead = repr((rows.units, bool(offer.guess))).encode()
    return _ROWS + hashlib.sha256(lead + table[:, np.lexsort(table)].tobytes()).hexdigest()
