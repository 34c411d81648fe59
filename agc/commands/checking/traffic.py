"""What arrives and how it is read, from the service's own decoders."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from connectors.host.clock import Clock
from connectors.model.columns import Mask
from connectors.model.fixed_point import to_micro, trimmed
from connectors.model.market_time import format_utc
from connectors.model.signals import BAD, IN_REGULATION, N_PCT
from connectors.mqtt.message import MqttMessage
from connectors.mqtt.subscription import Event
from connectors.payloads.refusals import RefusalError, shown
from connectors.payloads.router import Router
from connectors.payloads.rows import Rows
from connectors.payloads.unit_gate import UnitGate
from connectors.words import Joined, Message, Words
from realtime.config import Config

HEADER = ("source", "topic", "tag", "raw", "read_as", "unit", "value", "time", "age_s", "count")
# More lines than anyone reads. It also bounds the memory that a busy broker can cost.
MAX_LINES = 5000
_MAX_UNREAD, _UNREAD_PER_TOPIC = 200, 10
_SCHEDULE, _BAD_QUALITY = Message("check.read.schedule"), Message("check.read.bad_quality")
_OUR_KEYS = re.compile(rb'"(n_pct|setpoint_mw|in_regulation)"')


class Sighting(NamedTuple):
    source: str
    topic: str
    tag: str
    raw: Words
    read_as: Words  # A signal's name, or what became of it instead.
    unit: str = ""
    value: Words = ""
    time: str = ""
    age_s: str = ""


class Traffic:
    """The latest sighting of each tag or unit, for each way in which it was read."""

    def __init__(self, config: Config, clock: Clock) -> None:
        self._gate, self._clock, self._config = config.unit_gate(), clock, config
        self.router = Router(config.mqtt, config.source_decoders(), self._gate, config.timezone)
        self.messages = self.signals = self.unmapped_tags = 0
        self.refused: Counter[str] = Counter()
        self.is_cut = False
        self.expired: set[str] = set()  # Sources with values that were past their hold on arrival.
        self.unread: list[MqttMessage] = []  # Some that no source reads.
        self._unread_by_topic: Counter[str] = Counter()
        self._latest: dict[tuple[Words, ...], Sighting] = {}
        self._counts: Counter[tuple[Words, ...]] = Counter()

    def take(self, events: Sequence[Event]) -> None:
        for event in events:
            topic = event.topic if isinstance(event, MqttMessage) else ""
            rows = _WatchedRows(self._gate, self._clock(), self._config.max_future_ms, topic)
            # `rows.commands` is left where it is: a check asks nothing of the SCADA.
            schedules = self.router.route([event], rows)
            if not isinstance(event, MqttMessage):
                continue
            self.messages += 1
            if rows.refused and not rows.good_rows and not self.router.has_source(topic):
                self._keep_unread(event, is_heard="unknown_topic" not in rows.refused)
            self.signals += rows.good_rows
            self.unmapped_tags += rows.unmapped_tags
            self.refused += rows.refused
            for message in schedules:
                size = Message("words.rows", count=len(message.schedule))
                rows.sightings.append(Sighting("", topic, "", "", _SCHEDULE, value=size))
            for sighting in rows.sightings:
                self._keep(sighting)
                if sighting.source and sighting.read_as in ("n_pct", "setpoint_mw"):
                    hold_ms = self._config.rules.hold_ms(sighting.unit, sighting.source)
                    if float(sighting.age_s) * 1000 > hold_ms and not event.retained:
                        self.expired.add(sighting.source)

    def lines(self) -> Iterator[list[object]]:
        for key in sorted(self._latest, key=lambda key: list(map(str, key))):
            yield [*self._latest[key], self._counts[key]]

    def summary(self) -> Message:
        return Message(
            "check.heard",
            count=self.messages,
            good=Message("check.good_rows", count=self.signals),
            unmapped=Message("check.unmapped_values", count=self.unmapped_tags),
            refused=self.refused.total(),
        )

    def _keep_unread(self, message: MqttMessage, *, is_heard: bool) -> None:
        """Our own JSON on its own topic needs no source, whatever is wrong with it."""
        is_ours = is_heard and _OUR_KEYS.search(message.payload)
        if len(self.unread) < _MAX_UNREAD and not is_ours and len(message.payload) < 1_000_000:
            self._unread_by_topic[message.topic] += 1
            if self._unread_by_topic[message.topic] <= _UNREAD_PER_TOPIC:
                self.unread.append(message)

    def _keep(self, sighting: Sighting) -> None:
        key = (sighting.source, sighting.topic, sighting.tag, sighting.unit, sighting.read_as)
        if key in self._latest or len(self._latest) < MAX_LINES:
            self._latest[key] = sighting
            self._counts[key] += 1
        else:
            self.is_cut = True


class _WatchedRows(Rows):
    """One message's rows, each noted with the tag that it came from."""

    def __init__(self, gate: UnitGate, now_ms: int, max_future_ms: int, topic: str) -> None:
        super().__init__(gate, now_ms, max_future_ms)
        self.sightings: list[Sighting] = []
        self.good_rows = 0
        self._blank = self._tag = Sighting("", topic[:200], "", "", "")

    def note_tag(self, origin: str, tag: str, raw: object, target: tuple[str, str] | None) -> None:
        super().note_tag(origin, tag, raw, target)
        raw_text = "" if raw is None else shown(raw)
        seen = self._blank._replace(source=origin, tag=tag[:200], raw=raw_text)
        if target is None:
            self.sightings.append(seen._replace(read_as=Message("check.read.unmapped")))
        else:
            # It stays so unless a row follows.
            unused = Message("check.read.not_used", signal=target[1])
            self._tag = seen._replace(unit=target[0], read_as=unused)
            self.sightings.append(self._tag)

    def need_a_look(self, units: Sequence[object], *_: object, **__: object) -> Mask:
        """All, so that each row comes through `add` and is shown."""
        return np.ones(len(units), np.bool_)

    def add(
        self,
        unit: str,
        time_ms: int,
        kind: int,
        value: float,
        state: int,
        quality: int,
        origin: str,
    ) -> None:
        super().add(unit, time_ms, kind, value, state, quality, origin)
        read: dict[Words, str] = {_BAD_QUALITY: ""} if quality == BAD else {}
        if quality != BAD and kind:
            read["n_pct" if kind == N_PCT else "setpoint_mw"] = trimmed(int(to_micro(value)))
        if quality != BAD and state:
            read["in_regulation"] = str(state == IN_REGULATION).lower()
        self.good_rows += quality != BAD
        self._note_row(unit, time_ms, origin, read)

    def add_band(self, unit: str, time_ms: int, band_mw: float) -> None:
        super().add_band(unit, time_ms, band_mw)
        self._note_row(unit, time_ms, "", {"band_mw": trimmed(int(to_micro(band_mw)))})

    def refuse(
        self, topic: str, refusal: RefusalError, *about: Any, row: int = 0, tag: str = ""
    ) -> None:
        super().refuse(topic, refusal, *about, row=row, tag=tag)
        read_as = Message("check.read.refused", reason=refusal.reason)
        detail = Joined([Message("payloads.row", row=row) if row else None, refusal.detail], ": ")
        self.sightings.append(self._blank._replace(tag=tag[:100], read_as=read_as, value=detail))

    def _note_row(self, unit: str, time_ms: int, origin: str, read: dict[Words, str]) -> None:
        row = self._blank._replace(source=origin, unit=unit)
        if self.sightings and self.sightings[-1] is self._tag and self._tag.unit == unit:
            row = self.sightings.pop()
        time, age_s = format_utc(time_ms), f"{(self.now_ms - time_ms) / 1000:z.1f}"
        for read_as, value in read.items():
            self.sightings.append(
                row._replace(read_as=read_as, value=value, time=time, age_s=age_s)
            )
