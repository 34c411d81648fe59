"""What the order of the broker's messages says: which have waited, and whether any were lost."""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

from connectors.host.log import log
from connectors.mqtt.message import MqttMessage
from connectors.mqtt.settings import MqttSettings
from connectors.mqtt.subscription import Event, Listening, Queue
from connectors.payloads.router import ScheduleMessage
from connectors.payloads.rows import Rows
from connectors.storage.journal import Lapse, Transaction
from connectors.storage.schedule_versions import TOPIC
from connectors.storage.store import Store
from realtime.archive.offers import Offer, Redelivery
from realtime.archive.schedule_cautions import Loss
from realtime.archive.schedule_intake import LATEST_VERSION
from realtime.live.instruments import Metrics

_FILTERS = "topic_filters"
_HAD_SESSION = "had_mqtt_session"
# One more than the last schedule version that was stored while messages came without waiting.
_HEARD_BEFORE = "heard_before_version"
_LISTENED_UNTIL = "listened_until_ms"
# With the age of a proof of life, this is within the default grace: closed intervals stay sound.
_LISTENED_EVERY_MS, _PROOF_AGE_MS = 2000, 1000


class Missed(NamedTuple):
    lapse: Lapse
    heard_until_ms: int  # By then we had surely heard everything.


class Hearing:
    def __init__(self, store: Store, metrics: Metrics, *, has_long_holds: bool) -> None:
        self._store, self._metrics, self._has_long_holds = store, metrics, has_long_holds
        # When the broker was last alive with nothing for us; and how far we had heard when it left.
        self._listened_ms = self.deaf_after_ms = 0
        self._had_session = self._caught_up = False
        self._heard_before = self._deaf_from = 1
        self.newest_row_ms = 0
        self._filters: Sequence[str] = ()
        self.former_filters: Sequence[str] = ()  # The broker's session may still have these.

    def start(self, topic_filters: Sequence[str]) -> None:
        """Before any schedule file is taken in."""
        with self._store.journal.transaction(write=True) as journal:
            defaults = MqttSettings()  # Format 1 did not record them.
            earlier = journal.note(_FILTERS) or [defaults.schedule_topic, defaults.signal_topic]
            self._filters = topic_filters
            self.former_filters = [topic for topic in earlier if topic not in topic_filters]
            journal.set_note(_FILTERS, [*topic_filters, *self.former_filters])
            self._had_session = bool(journal.progress(_HAD_SESSION))
            if not journal.progress(_HEARD_BEFORE):  # Format 1 did not record it.
                heard = journal.progress(LATEST_VERSION) if self._had_session else 0
                journal.set_progress(_HEARD_BEFORE, heard + 1)
            self._heard_before = self._deaf_from = journal.progress(_HEARD_BEFORE)
            self.newest_row_ms = max(journal.newest_row_ms(), self._store.newest_archived_ms())
            self._listened_ms = journal.progress(_LISTENED_UNTIL)
            self.deaf_after_ms = max(self.newest_row_ms, self._listened_ms)

    def keep_up(self) -> None:
        """Call after taking in schedule files."""
        with self._store.journal.transaction() as journal:
            next_version = journal.progress(LATEST_VERSION) + 1
        if self._caught_up and next_version > self._heard_before:
            with self._store.journal.transaction(write=True) as journal:
                journal.set_progress(_HEARD_BEFORE, next_version)
            self._heard_before = next_version

    def follow(
        self, events: Sequence[Event], schedules: Sequence[ScheduleMessage], rows: Rows
    ) -> tuple[list[int | None], list[Missed] | None]:
        """For each schedule that waited, the last version surely before it; and what was lost,
        which is None if there is nothing to `record`."""
        wanted, through, missed = {id(found.message) for found in schedules}, [], []
        now_ms, newest_at_news = rows.now_ms, iter(rows.newest_at_news)
        for event in events:
            if isinstance(event, MqttMessage):
                if id(event) in wanted:
                    waited = event.retained or not self._caught_up
                    through.append(self._deaf_from - 1 if waited else None)
                continue
            newest_ms = max(self.newest_row_ms, next(newest_at_news))
            # A new session's first messages can come before the news that it is new.
            if self._caught_up or event is Listening.LOST:
                self.deaf_after_ms = max(newest_ms, min(self._listened_ms, now_ms))
            if event is Listening.LOST:
                self._caught_up, self._deaf_from = False, self._heard_before
            elif event is Queue.OVERFLOWED:
                self._metrics.overflows.inc()
                log.error("the broker dropped messages for us: its queue was full. Run `agc gaps`")
                # It shows only at the next message, so the quiet before that proves nothing.
                missed.append(Missed(Lapse(Loss.overflow, now_ms), newest_ms))
            elif isinstance(event, Queue):
                if event is Queue.FORGOTTEN and self._had_session:
                    self._metrics.sessions_lost.inc()
                    log.error(
                        "the broker forgot our session: the signals and schedule corrections that "
                        "it held for us are lost. Run `agc gaps` and `agc schedules`"
                    )
                    missed.append(Missed(Lapse(Loss.session, now_ms), self.deaf_after_ms))
                self._had_session = self._caught_up = True
        has_news = any(isinstance(event, Queue) for event in events)
        if self._has_long_holds and self._caught_up and all(e is Listening.STILL for e in events):
            has_news = abs(now_ms - _PROOF_AGE_MS - self._listened_ms) >= _LISTENED_EVERY_MS
            self._listened_ms = now_ms - _PROOF_AGE_MS if has_news else self._listened_ms
        return through, missed if has_news else None

    def record(self, journal: Transaction, missed: Sequence[Missed]) -> None:
        journal.set_progress(_HAD_SESSION, int(self._had_session))
        journal.set_progress(_LISTENED_UNTIL, self._listened_ms)
        if self._caught_up:  # Which we are only after unsubscribing.
            journal.set_note(_FILTERS, list(self._filters))
        for lapse, _ in missed:
            journal.note_lapse(lapse)

    def is_new(self, message: MqttMessage) -> bool:
        """False if the broker is repeating a message whose delivery was noted."""
        if not (message.retained or message.redelivered):
            return True
        with self._store.journal.transaction() as journal:
            return not journal.packet_ids_of(digest_of(message))


def digest_of(message: MqttMessage) -> str:
    topic = message.topic.encode(errors="replace")
    return hashlib.sha256(topic + b"\0" + message.payload).hexdigest()


def offer_of(journal: Transaction, found: ScheduleMessage, ordered_through: int | None) -> Offer:
    """A broker that redelivers sets DUP and keeps the packet id. Either alone is no proof."""
    message, waited = found.message, ordered_through is not None
    same_id = message.packet_id in journal.packet_ids_of(digest_of(message)) - {0}
    redelivery = Redelivery.no
    if message.retained or (message.redelivered and same_id):
        redelivery = Redelivery.yes
    elif message.redelivered or (waited and same_id):
        redelivery = Redelivery.perhaps
    sha256 = hashlib.sha256(message.payload).hexdigest()
    offer = Offer(found.schedule, TOPIC + message.topic, sha256, redelivery=redelivery)
    return offer if ordered_through is None else offer._replace(ordered_through=ordered_through)
