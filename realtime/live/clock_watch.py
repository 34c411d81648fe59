"""Leaving messages with the broker while our clock is behind, rather than refusing them."""

import time
from collections.abc import Sequence

from connectors.host.clock import Clock
from connectors.host.log import log
from connectors.model.limits import MAX_TIME_MS
from connectors.model.market_time import to_datetime
from connectors.mqtt.message import MqttMessage
from connectors.mqtt.subscription import Event, Listening
from connectors.payloads.router import Router
from connectors.payloads.rows import Rows
from connectors.storage.journal import Transaction
from connectors.storage.store import Store
from connectors.words import Message, Words
from realtime.config import Config
from realtime.replay.wrong_clock import (
    EARLIEST_PLAUSIBLE_MS,
    HEARD_UNTIL,
    clock_fault,
    heard_until,
)

_WARY = "wary_of_clock"
# A clock that is ten minutes behind soon passes the stored rows, and is behind still.
_WARY_FOR_S = 900
# A live row this near to our clock shows it to be right.
_AGREES_MS = 120_000
_STUCK_S = 5
_RECORDED_EVERY_MS = 30_000


class ClockWatch:
    def __init__(self, store: Store, config: Config, clock: Clock) -> None:
        self._store, self._config, self._clock = store, config, clock
        self._heard_ms = self._recorded_ms = 0
        self._wary_until: float | None = None
        self._waiting: list[tuple[Event, int | None]] = []  # Each with its newest row's time.
        self._looking: Router | None = None
        self._waiting_since: float | None = None
        self._last_now_ms = self.waiting_bytes = 0

    def start(self) -> None:
        self._heard_ms = heard_until(self._store)
        with self._store.journal.transaction() as journal:
            self._recorded_ms = journal.progress(HEARD_UNTIL)
            self._last_now_ms = journal.closed_until()
            if journal.progress(_WARY):
                self._wary_until = time.monotonic() + _WARY_FOR_S

    @property
    def behind(self) -> Words | None:
        """Why nothing may be closed or revised now."""
        return clock_fault(self._clock(), self._heard_ms, self._config)

    @property
    def problem(self) -> Words | None:
        times_ms = (time_ms for _, time_ms in self._waiting if time_ms)
        if not (fault := self.behind) and self._stuck and (first_ms := next(times_ms, None)):
            ours, theirs = to_datetime(self._clock()), to_datetime(first_ms)
            fault = Message("live.clock_differs", ours=ours, theirs=theirs)
        return Message("live.waiting_for_clock", fault=fault) if fault else None

    @property
    def _stuck(self) -> bool:
        """One sender that is ahead makes a message wait only until the next sender's."""
        since = self._waiting_since
        return since is not None and time.monotonic() - since > _STUCK_S

    @property
    def is_waiting(self) -> bool:
        return bool(self._waiting)

    def admitted(self, events: Sequence[Event]) -> Sequence[Event]:
        """Those that can be judged now, with any that waited, in order. The rest wait."""
        behind, now_ms = self.behind, self._clock()
        if (behind or now_ms < self._last_now_ms - 1000) and self._wary_until is None:
            self._set_wary(wary=True)
            if behind:
                log.error("our clock is behind: messages stay with the broker", cause=behind)
        self._last_now_ms = now_ms
        if self._wary_until is None:
            return events
        if behind or self._stuck:
            self._wary_until = time.monotonic() + _WARY_FOR_S
        elif time.monotonic() > self._wary_until and not self._waiting:
            self._set_wary(wary=False)
            return events
        for event in events:
            self._add(event)
        count = self._count_timely(bool(behind))
        released, self._waiting = self._waiting[:count], self._waiting[count:]
        self.waiting_bytes = sum(
            len(e.payload) + 300 for e, _ in self._waiting if type(e) is MqttMessage
        )
        self._waiting_since = (self._waiting_since or time.monotonic()) if self._waiting else None
        return [event for event, _ in released]

    def record(self, journal: Transaction, newest_ms: int) -> None:
        """Of the good rows that this transaction stores."""
        self._heard_ms = max(self._heard_ms, newest_ms)
        if abs(self._heard_ms - self._recorded_ms) >= _RECORDED_EVERY_MS:
            journal.set_progress(HEARD_UNTIL, self._heard_ms)
            self._recorded_ms = self._heard_ms

    def _add(self, event: Event) -> None:
        if event is Listening.LOST:  # The broker will send those again.
            self._waiting = [
                (e, t) for e, t in self._waiting if not (type(e) is MqttMessage and e.qos)
            ]
        if isinstance(event, MqttMessage):
            self._waiting.append((event, self._newest_time_in(event)))
        elif not self._waiting or self._waiting[-1][0] is not event:
            self._waiting.append((event, None))

    def _newest_time_in(self, message: MqttMessage) -> int | None:
        """By decoders of its own, since they keep state, and with no limit on the future."""
        config, gate = self._config, self._config.unit_gate()
        if self._looking is None:
            self._looking = Router(config.mqtt, config.source_decoders(), gate, config.timezone)
        rows = Rows(gate, self._clock(), MAX_TIME_MS)
        self._looking.route([message], rows)
        return rows.newest_good_ms() or None

    def _count_timely(self, behind: bool) -> int:
        """Up to the last that is not in the future. One that is, before it, has a bad sender."""
        now_ms, count, blocked = self._clock(), 0, behind
        if now_ms < EARLIEST_PLAUSIBLE_MS:
            return 0
        for number, (event, time_ms) in enumerate(self._waiting, 1):
            if time_ms is not None and time_ms > now_ms + self._config.max_future_ms:
                blocked = True
            elif time_ms is not None and isinstance(event, MqttMessage) and not event.retained:
                count, blocked = number, behind
                if behind and not event.redelivered and now_ms - time_ms <= _AGREES_MS:
                    log.warning("a sender agrees with our clock: stored rows are stamped ahead")
                    self._heard_ms, behind, blocked = time_ms, False, False
            elif not blocked:
                count = number
        return count

    def _set_wary(self, *, wary: bool) -> None:
        with self._store.journal.transaction(write=True) as journal:
            journal.set_progress(_WARY, int(wary))
        self._wary_until, self._looking = time.monotonic() + _WARY_FOR_S if wary else None, None
