"""Why the stored schedule may not be the latest: what waits, was refused, or may have been lost."""

import enum
from collections.abc import Iterator
from typing import NamedTuple

from connectors.host.clock import Clock
from connectors.model.limits import MAX_TIME_MS
from connectors.model.market_time import DAY_MS, to_datetime
from connectors.storage.store import Store
from connectors.words import Message, Words
from realtime.archive.schedule_inbox import ScheduleInbox
from realtime.config import Config

# A message can correct any past interval, but is seldom sent further ahead than this.
_SENT_AHEAD_MS = 7 * DAY_MS
CHECKED = "schedules_checked_ms"
RESTORED = "restored"  # Set in a backup, until the service first starts on it.


class Loss(enum.StrEnum):
    """The texts are stored in journals."""

    session = "the broker had forgotten our session"
    overflow = "the broker dropped messages for us"
    restore = "the backup was made that this folder comes from"


_LOSSES: dict[str, Words] = {loss: Message(f"archive.loss.{loss.name}") for loss in Loss}


class Caution(NamedTuple):
    problem: str  # waiting, refused or lapse.
    text: Words


def backup_name(made_ms: int) -> str:
    return f"{to_datetime(made_ms):%Y%m%dT%H%M%SZ}"


def schedule_cautions(
    store: Store, config: Config, clock: Clock, start_ms: int = 0, end_ms: int = MAX_TIME_MS
) -> Iterator[Caution]:
    """Those that can bear on the range. Nothing is stored."""
    inbox = ScheduleInbox.of(store, config, clock)
    for path, rows in inbox.waiting():
        if len(rows.overlapping(start_ms, end_ms)):
            yield Caution("waiting", Message("archive.schedule_waits", name=path.name))
    for path, cause in inbox.refused.items():
        yield Caution("refused", Message("archive.schedule_refused", name=path.name, cause=cause))
    with store.journal.transaction() as journal:
        lapses = [lapse for lapse in journal.lapses() if not lapse.checked_ms]
        since_ms = max(start_ms - _SENT_AHEAD_MS, journal.progress(CHECKED))
        refused_rows = journal.refusals_since("bad_schedule", since_ms)
    if not store.folder.is_writable:
        # A backup that is read under its own name has not been restored, and has missed nothing.
        own = Loss.restore, store.folder.root.resolve().name
        lapses = [lapse for lapse in lapses if (lapse.cause, backup_name(lapse.at_ms)) != own]
    if refused_rows:
        yield Caution("refused", Message("archive.schedule_rows_refused", count=refused_rows))
    for cause in dict.fromkeys(lapse.cause for lapse in lapses):
        times_ms = [lapse.at_ms for lapse in lapses if lapse.cause == cause]
        # A restore has no known end.
        if cause == Loss.restore or max(times_ms) + _SENT_AHEAD_MS > start_ms:
            first, count = to_datetime(times_ms[0]), len(times_ms) - 1
            when = Message("archive.and_since", first=first, count=count) if count else first
            loss = _LOSSES.get(cause, cause)
            yield Caution("lapse", Message("archive.lapse", when=when, cause=loss))
