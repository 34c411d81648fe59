"""Storing a schedule version, from any process."""

from collections.abc import Iterator

import numpy as np

from connectors.model.schedules import Schedule, Standing
from connectors.storage import schedule_versions
from connectors.storage.journal import SCHEDULES, Mark, Transaction
from connectors.storage.schedule_versions import Version
from realtime.archive.judge import Judge
from realtime.archive.offers import Offer, Redelivery
from realtime.results.reasons import Trigger

LATEST_VERSION = "latest_schedule_version"


def record_version(
    journal: Transaction, judge: Judge, offer: Offer, now_ms: int, until_ms: int
) -> Schedule:
    """Store its rows as judged, and mark the intervals before `until_ms` that they can change."""
    rows = judge.judged(offer)
    # A retained message comes again with every subscription.
    if offer.redelivery is Redelivery.yes and (rows.standing == Standing.repeat).all():
        return rows
    version = Version(journal.last_id() + 1, now_ms, offer.origin, offer.sha256)
    body = schedule_versions.pack(rows, version)
    journal.append(SCHEDULES, int(rows.start_ms.min()), int(rows.end_ms.max()) - 1, len(rows), body)
    journal.set_schedule_digest(offer.origin, offer.sha256)
    journal.set_progress(LATEST_VERSION, version.number)
    judge.remember(rows, version, body)
    for start_ms, end_ms in spans_changed_by(rows):
        if start_ms < until_ms:
            journal.mark(Mark(start_ms, min(end_ms, until_ms), Trigger.schedule))
    return rows


def spans_changed_by(judged: Schedule) -> Iterator[tuple[int, int]]:
    rows = judged.take(judged.counts | judged.doubts)
    if len(rows):
        order = np.argsort(rows.start_ms, kind="stable")
        starts, ends = rows.start_ms[order], np.maximum.accumulate(rows.end_ms[order])
        breaks = np.flatnonzero(starts[1:] > ends[:-1])
        firsts, lasts = np.r_[0, breaks + 1], np.r_[breaks, -1]
        yield from zip(starts[firsts].tolist(), ends[lasts].tolist(), strict=True)
