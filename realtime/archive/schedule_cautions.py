"""Why the stored schedule may not be the latest: what waits, was refused, or may have been lost."""

import enum
from collections.abc import Iterator
from typing import NamedTuple

from connectors.host.clock import Clock
from connectors.model.limits import MAX_TIME_MS
from connectors.model.market_time import DAY_MS, format_utc
from connectors.model.wording import counted
from connectors.storage.store import Store
from realtime.archive.schedule_inbox import ScheduleInbox
from realtime.archive.spellings import folder_spellings
from realtime.config import Config

# A message can correct any past interval, but is seldom sent further ahead than this.
_SENT_AHEAD_MS = 7 * DAY_MS
CHECKED = "schedules_checked_ms"


class Loss(enum.StrEnum):
    """The texts are stored in journals."""

    session = "the broker had forgotten our session"
    overflow = "the broker dropped messages for us"
    restore = "the backup was made that this folder comes from"


class Caution(NamedTuple):
    problem: str  # waiting, refused or lapse.
    text: str


def schedule_cautions(
    store: Store, config: Config, clock: Clock, start_ms: int = 0, end_ms: int = MAX_TIME_MS
) -> Iterator[Caution]:
    """Those that can bear on the range. Nothing is stored."""
    inbox = ScheduleInbox(
        store, config.schedule_options, config.unit_gate(folder_spellings(store, config)), clock
    )
    for path, rows in inbox.waiting():
        if len(rows.overlapping(start_ms, end_ms)):
            text = f"The schedule file {path.name} is waiting, and does not count yet."
            yield Caution("waiting", f"{text} The service or `agc replay` takes it in.")
    for path, cause in inbox.refused.items():
        text = f"The schedule file {path.name} was refused, and does not count"
        yield Caution("refused", f"{text}: {cause.rstrip('.')}.")
    with store.journal.transaction() as journal:
        lapses = [lapse for lapse in journal.lapses() if not lapse.checked_ms]
        since_ms = max(start_ms - _SENT_AHEAD_MS, journal.progress(CHECKED))
        refused_rows = journal.refusals_since("bad_schedule", since_ms)
    remedy = "Have the latest sent again, then run `agc schedules --checked`."
    if refused_rows:
        text = (
            f"Schedule messages had {counted(refused_rows, 'row')} refused: see `agc quarantine`."
        )
        yield Caution("refused", f"{text} {remedy}")
    for cause in dict.fromkeys(lapse.cause for lapse in lapses):
        times_ms = [lapse.at_ms for lapse in lapses if lapse.cause == cause]
        # A restore has no known end.
        if cause == Loss.restore or max(times_ms) + _SENT_AHEAD_MS > start_ms:
            more = f", and {counted(len(times_ms) - 1, 'time')} since" if times_ms[1:] else ""
            text = f"at {format_utc(times_ms[0])}{more}, {cause}"
            yield Caution("lapse", f"Schedule corrections may be missing: {text}. {remedy}")
