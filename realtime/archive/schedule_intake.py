"""Storing a schedule version, from any process."""

from collections.abc import Iterator

import numpy as np

from connectors.host.log import log
from connectors.model.market_time import INTERVAL_MS, to_datetime
from connectors.model.schedules import Schedule, Standing
from connectors.storage import schedule_versions
from connectors.storage.journal import SCHEDULES, Mark, Transaction
from connectors.storage.schedule_versions import Version
from connectors.words import Message, Words
from realtime.archive.judge import Judge, Verdict
from realtime.archive.offers import Offer, Redelivery
from realtime.results.reasons import Trigger

LATEST_VERSION = "latest_schedule_version"


def record_version(
    journal: Transaction, judge: Judge, offer: Offer, now_ms: int, until_ms: int
) -> Verdict:
    """Store its rows as judged, and mark the intervals before `until_ms` that they can change."""
    rows, _, is_on_record = verdict = judge.judged(offer, now_ms)
    # A retained message comes again with every subscription, and a file may be saved every minute.
    saved_again = offer.sha256 == offer.last_sha256 and is_on_record
    if saved_again and not (rows.counts | rows.doubts).any():
        return verdict
    retained = offer.redelivery is Redelivery.yes and not offer.is_file
    if retained and (rows.standing == Standing.repeat).all():
        return verdict
    version = Version(journal.last_id() + 1, now_ms, offer.origin, offer.sha256)
    body = schedule_versions.pack(rows, version)
    journal.append(SCHEDULES, int(rows.start_ms.min()), int(rows.end_ms.max()) - 1, len(rows), body)
    journal.set_schedule_digest(offer.origin, offer.sha256)
    journal.set_progress(LATEST_VERSION, version.number)
    judge.remember(rows, version, body)
    for start_ms, end_ms in spans_changed_by(rows):
        if start_ms < until_ms:
            journal.mark(Mark(start_ms, min(end_ms, until_ms), Trigger.schedule))
    return verdict


def passed_over(offer: Offer, verdict: Verdict) -> Words | None:
    """One line, if any of it differs from the schedule in force and does not count."""
    if not len(rows := verdict.passed_over):
        return None
    return Message(
        "archive.passed_over",
        name=offer.origin.partition(" ")[2],
        count=len(rows),
        unit=rows.units[rows.unit[0]],
        time=to_datetime(int(rows.start_ms[0])),
        why=Message(f"archive.passed_over.{Standing(rows.standing[0]).name}"),
    )


def log_passed_over(note: Words) -> None:
    log.warning("schedule rows passed over", cause=note)


def spans_changed_by(judged: Schedule) -> Iterator[tuple[int, int]]:
    """With the intervals beside them, in which a set-point may be on its ramp."""
    rows = judged.take(judged.counts | judged.doubts)
    if len(rows):
        order = np.argsort(rows.start_ms, kind="stable")
        starts, ends = rows.start_ms[order], np.maximum.accumulate(rows.end_ms[order])
        starts, ends = starts - INTERVAL_MS, ends + INTERVAL_MS
        breaks = np.flatnonzero(starts[1:] > ends[:-1])
        firsts, lasts = np.r_[0, breaks + 1], np.r_[breaks, -1]
        yield from zip(starts[firsts].tolist(), ends[lasts].tolist(), strict=True)
