"""What a report was made from, and what its reader should know before relying on it."""

import json
from collections import Counter

import numpy as np

from connectors.host.clock import Clock
from connectors.host.version import program_version
from connectors.model.market_time import format_utc
from connectors.model.wording import some_of
from connectors.storage.store import Store
from connectors.tables.writing.listing import Figures, Labels, Listing
from realtime.archive.schedule_cautions import schedule_cautions
from realtime.config import Config
from realtime.results.doubts import DOUBTS, DoubtTally
from settlement.month.ledger import Ledger, Status
from settlement.month.recomputing import below_the_minimum

Facts = list[tuple[str, str]]


def period_text(ledger: Ledger) -> str:
    start, end = map(ledger.calendar.local, (ledger.period.start_ms, ledger.period.end_ms))
    return f"{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}, {ledger.calendar.zone.key}"


def completeness(ledger: Ledger) -> str:
    counts = np.bincount(ledger.status.ravel(), minlength=len(Status))
    found = ", ".join(f"{counts[status]} {status.name}" for status in Status if counts[status])
    return f"Results, one for each unit and interval: {found}."


def cautions(ledger: Ledger, store: Store, config: Config, clock: Clock) -> list[str]:
    """Reasons why figures that are there may be wrong, or may yet change."""
    doubts, span = DoubtTally(), (ledger.period.start_ms, ledger.period.end_ms)
    for flag in DOUBTS.keys() & " ".join(ledger.texts["flags"][0]).split():
        counts = ledger.has_word("flags", flag).sum(axis=1).tolist()
        doubts.add({flag: dict(zip(ledger.units, counts, strict=True))})
    found = [*doubts.warnings(), *(c.text for c in schedule_cautions(store, config, clock, *span))]
    found += below_the_minimum(ledger, store)
    with store.journal.transaction() as journal:
        marks = [mark for _, mark in journal.marks(ledger.period.end_ms)]
    if reasons := sorted({m.reason for m in marks if m.end_ms > ledger.period.start_ms}):
        found.append(
            f"Results in this period may await revision ({some_of(reasons)}). "
            "Run `agc replay`, or let the service catch up."
        )
    if poorer := [m.file for m in ledger.manifests.values() if m.damaged_inputs]:
        found.append(f"Computed while stored data was damaged: {some_of(poorer)}.")
    noted = {void.number: void for m in ledger.manifests.values() for void in m.voids}
    undone = {receipt.number for receipt in store.receipts() if receipt.withdrawn_at}
    if voids := [f"{n} ({void.reason})" for n, void in sorted(noted.items()) if n not in undone]:
        found.append(f"Signals in this period were voided or replaced: {some_of(voids)}.")
    return found


def made_from(ledger: Ledger, store: Store, now_ms: int) -> Facts:
    manifests = ledger.manifests.values()
    settings = Counter(
        ", ".join(f"{key} = {json.dumps(value)}" for key, value in m.settings.items())
        for m in manifests
    )
    versions = sorted({str(m.versions.get("agc-integrator", "unknown")) for m in manifests})
    return [
        ("Period", period_text(ledger)),
        ("Period in UTC", " to ".join(map(format_utc, (ledger.starts.start, ledger.starts.stop)))),
        ("Made", f"{format_utc(now_ms)} by agc-integrator {program_version()}"),
        ("Data folder", str(store.folder.root.resolve())),
        ("Interval files read", f"{len(manifests)}, for {len(ledger.starts)} intervals"),
        ("Of them revised", str(sum(m.revision > 1 for m in manifests))),
        ("Written by version", ", ".join(versions)),
        (
            "Version of the rules",
            ", ".join(sorted({str(m.versions.get("rules", 1)) for m in manifests})),
        ),
        *((f"Settings of {count} of them", text) for text, count in settings.most_common()),
    ]


def files_read(ledger: Ledger) -> Listing:
    manifests = list(ledger.manifests.values())

    def labels(name: str, title: str, texts: list[str]) -> Labels:
        return Labels(name, title, texts, np.arange(len(texts)))

    written = [f"{manifest.written_at:%Y-%m-%dT%H:%M:%SZ}" for manifest in manifests]
    return [
        labels("file", "File", [manifest.file for manifest in manifests]),
        Figures("revision", "Revision", np.array([m.revision for m in manifests], np.int64)),
        labels("written_at", "Written (UTC)", written),
        labels("written_by", "By", [manifest.written_by for manifest in manifests]),
        labels("reason", "Reason", [manifest.reason for manifest in manifests]),
        labels("sha256", "SHA-256", [manifest.sha256 for manifest in manifests]),
    ]
