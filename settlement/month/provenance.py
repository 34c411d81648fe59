"""What a report was made from, and what its reader should know before relying on it."""

import json
from collections import Counter
from collections.abc import Mapping

import numpy as np

from connectors.host.clock import Clock
from connectors.host.version import program_version
from connectors.model.market_time import to_datetime
from connectors.storage.store import Store
from connectors.tables.writing.listing import Listing
from connectors.words import Joined, Message, Words, some_of
from realtime.archive.schedule_cautions import schedule_cautions
from realtime.config import Config
from realtime.results.doubts import DOUBTS, DoubtTally
from realtime.results.reasons import reasons_in, said
from settlement.month.accepted import lapses
from settlement.month.columns import figures, labels
from settlement.month.ledger import STATUS_WORDS, Ledger, Status
from settlement.month.recomputing import below_the_minimum

Facts = list[tuple[Message, object]]  # Each with its label.


def period_text(ledger: Ledger) -> Message:
    start, end = map(ledger.calendar.local, (ledger.period.start_ms, ledger.period.end_ms))
    return Message("month.period", start=start, end=end, zone=ledger.calendar.zone.key)


def completeness(ledger: Ledger) -> Message:
    counts = np.bincount(ledger.status.ravel(), minlength=len(Status))
    found = (
        Message("month.of_status", number=count, status=status)
        for status, count in zip(STATUS_WORDS, counts, strict=True)
        if count
    )
    return Message("month.completeness", counts=Joined(found))


def cautions(ledger: Ledger, store: Store, config: Config, clock: Clock) -> list[Words]:
    """Reasons why figures that are there may be wrong, or may yet change."""
    doubts, span = DoubtTally(), (ledger.period.start_ms, ledger.period.end_ms)
    for flag in DOUBTS.keys() & " ".join(ledger.texts["flags"][0]).split():
        counts = (ledger.has_word("flags", flag) & (ledger.accepted <= 0)).sum(axis=1).tolist()
        doubts.add({flag: dict(zip(ledger.units, counts, strict=True))})
    found = [*ledger.damage_warnings, *doubts.warnings(), *lapses(ledger, still_flagged=True)]
    found += (caution.text for caution in schedule_cautions(store, config, clock, *span))
    found += below_the_minimum(ledger, store)
    # A long hold marks intervals that are not due yet, and those have no result to revise.
    until_ms = min(ledger.period.end_ms, config.due_until(clock()))
    with store.journal.transaction() as journal:
        marks = [mark for _, mark in journal.marks(until_ms)]
    if reasons := sorted({m.reason for m in marks if m.end_ms > ledger.period.start_ms}):
        found.append(Message("month.awaits_revision", reasons=some_of(list(map(said, reasons)))))
    if poorer := [m.file for m in ledger.manifests.values() if m.damaged_inputs]:
        found.append(Message("month.from_damaged_data", files=some_of(poorer)))
    noted = {void.number: void for m in ledger.manifests.values() for void in m.voids}
    undone = {receipt.number for receipt in store.receipts() if receipt.withdrawn_at}
    if voids := [f"{n} ({void.reason})" for n, void in sorted(noted.items()) if n not in undone]:
        found.append(Message("month.voided", voids=some_of(voids)))
    return found


def made_from(ledger: Ledger, store: Store, now_ms: int) -> Facts:
    manifests = ledger.manifests.values()
    settings = Counter(
        ", ".join(f"{key} = {json.dumps(value)}" for key, value in m.settings.items())
        for m in manifests
    )
    versions = sorted({str(m.versions.get("agc-integrator", "?")) for m in manifests})
    rules = sorted({str(m.versions.get("rules", 1)) for m in manifests})
    first, last = map(to_datetime, (ledger.starts.start, ledger.starts.stop))
    made = Message("month.made_by", time=to_datetime(now_ms), version=program_version())
    read = Message("month.files_for", files=len(manifests), count=len(ledger.starts))
    return [
        (Message("month.fact.period"), period_text(ledger)),
        (Message("month.fact.period_utc"), Message("words.range", first=first, last=last)),
        (Message("month.fact.made"), made),
        (Message("month.fact.folder"), store.folder.root.resolve()),
        (Message("month.fact.files"), read),
        (Message("month.fact.revised"), sum(m.revision > 1 for m in manifests)),
        (Message("month.fact.versions"), Joined(versions)),
        (Message("month.fact.rules"), Joined(rules)),
        *((Message("month.fact.settings", number=n), text) for text, n in settings.most_common()),
    ]


def users_behind(ledger: Ledger, store: Store) -> dict[str, str]:
    """By a manifest's reason, who made the imports, voids and withdrawals that it names."""
    receipts = {receipt.number: receipt for receipt in store.receipts()}
    return {
        stored: ", ".join(sorted({reason.user(receipts) for reason in reasons_in(stored)} - {""}))
        for stored in {m.reason for m in ledger.manifests.values()}
    }


def files_read(ledger: Ledger, users: Mapping[str, str]) -> Listing:
    manifests = ledger.manifests.values()
    return [
        labels("file", [m.file for m in manifests]),
        figures("revision", [m.revision for m in manifests]),
        labels("written_at", [f"{m.written_at:%Y-%m-%dT%H:%M:%SZ}" for m in manifests]),
        labels("written_by", [m.written_by for m in manifests]),
        labels("reason", [said(m.reason) for m in manifests]),
        labels("sha256", [m.sha256 for m in manifests]),
        labels("user", [users.get(m.reason, "") for m in manifests]),
    ]
