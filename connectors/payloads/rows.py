"""Where every decoder puts its rows, and the checks that all rows pass on the way in."""

from array import array
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.model import limits
from connectors.model.fixed_point import to_micro
from connectors.model.market_time import HOUR_MS, to_datetime
from connectors.model.signals import (
    BAD,
    BAD_STATE,
    GOOD,
    N_PCT,
    NO_STATE,
    NO_VALUE,
    SETPOINT,
    STAND_IN,
)
from connectors.mqtt.message import MqttMessage
from connectors.payloads.carried import Carried
from connectors.payloads.refusals import RefusalError, value_refusal
from connectors.payloads.unit_gate import UnitGate
from connectors.storage import packed_rows
from connectors.storage.journal import QUARANTINE_ENTRIES, Quarantined
from connectors.storage.kept_messages import UNMAPPED, KeptMessage
from connectors.words import Message, Words
from connectors.words.stored import StoredWords

EXCERPT_BYTES = 4096
_LONGEST_TEXT, _LONGEST_PROBLEM = 300, 2000

_VALUE_LIMITS = (0, limits.MAX_N_PCT, limits.MAX_POWER_MW)  # By kind.
_VALUE_NAMES = {N_PCT: "n_pct", SETPOINT: "setpoint_mw"}
# Topic, reason, cause, excerpt, unit, row and tag. A plain tuple, since there may be a flood.
_Refusal = tuple[str, str, Words, bytes, str | None, int, str]


class Lost(NamedTuple):
    """A value or a state was sent, or may have been, and could not be used."""

    quality: int  # Of the row that takes its place: STAND_IN for a value, BAD_STATE for a state.
    unit: str | None  # None if it may be any that the topic has carried.
    origin: str
    time_ms: int | None  # None if its own time could not be used either.
    rows_before: int  # In this batch.
    message: MqttMessage | None


class Rows:
    """The rows and refusals of one batch of messages."""

    def __init__(
        self,
        gate: UnitGate,
        now_ms: int,
        max_future_ms: int,
        holds_long: Callable[[str, str], bool] | None = None,
        carried: Carried | None = None,
    ) -> None:
        self.now_ms, self._holds_long, self._carried = now_ms, holds_long, carried
        self.label_lines: list[str] = []  # A line for each row; an item may hold many lines.
        self.bands: dict[str, tuple[int, float]] = {}  # Unit -> (time, MW). Shown, never stored.
        self.refused: Counter[str] = Counter()
        self._refusals: deque[_Refusal] = deque(maxlen=QUARANTINE_ENTRIES)
        self.unmapped_tags = 0
        self.lost: list[Lost] = []
        self.newest_at_news: list[int] = []  # The newest row's time at each event but a message.
        self.message: MqttMessage | None = None  # The one being decoded.
        # By the id of a message: it, and why it gave fewer rows than it might have.
        self._lacking: dict[int, tuple[MqttMessage, set[str]]] = {}
        self._stand_ins: dict[int, list[tuple[str, int]]] = defaultdict(list)
        self.commands: list[tuple[str, bytes]] = []  # (Topic, payload) for the service to publish.
        self.notes: dict[str, object] = {}  # What decoders want to recall after a restart.
        self.gate = gate
        self._latest_ms = min(now_ms + max_future_ms, limits.MAX_TIME_MS)
        self._time_ms, self._value = array("q"), array("d")
        self._kind, self._state, self._quality = bytearray(), bytearray(), bytearray()

    def __len__(self) -> int:
        return len(self._time_ms)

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
        """Take a row, or raise RefusalError. Codes are those of `Signals`."""
        if not limits.MIN_TIME_MS <= time_ms <= self._latest_ms:
            raise self._time_refusal(time_ms)
        # Written so that NaN fails it too.
        if not abs(value) <= _VALUE_LIMITS[kind]:
            if quality == GOOD:
                raise value_refusal(_VALUE_NAMES[kind], value, _VALUE_LIMITS[kind])
            # A bad row's value is ignored anyway, and the row must still end the hold.
            kind, value = NO_VALUE, 0
        if unit not in self.gate.admitted:
            unit = self.gate.admit(unit)
        if quality in (BAD, BAD_STATE, STAND_IN):
            self._stand_ins[id(self.message)].append((unit, time_ms))
        elif state and not kind:
            self._note_carried(BAD_STATE, [unit], None)
        elif kind and self._holds_long:
            self._note_carried(STAND_IN, [unit], origin)
            self._note_carried(BAD_STATE, [unit] if state else [], origin)
        self._time_ms.append(time_ms)
        self._value.append(value)
        self._kind.append(kind)
        self._state.append(state)
        self._quality.append(quality)
        self.label_lines.append(packed_rows.label(unit, origin) if origin else unit)

    def need_a_look(
        self, units: Sequence[Any], time_ms: NDArray[np.int64], value: NDArray[np.float64]
    ) -> NDArray[np.bool_]:
        """The rows that `add` might refuse. Written so that NaN is among them."""
        odd: NDArray[np.bool_] = ~(np.abs(value) <= min(_VALUE_LIMITS[1:]))
        odd |= (time_ms < limits.MIN_TIME_MS) | (time_ms > self._latest_ms)
        return odd if self.gate.admitted.issuperset(units) else odd | self.gate.strangers(units)

    def add_good_columns(
        self,
        units: Sequence[str],
        time_ms: NDArray[np.int64],
        kind: NDArray[np.uint8],
        value: NDArray[np.float64],
        state: NDArray[np.uint8],
        origin: str,
    ) -> None:
        """`add` for many good rows at once, of which none needs a look."""
        lines = self.gate.roster(units)
        if self._holds_long:
            self._note_carried(STAND_IN, units, origin)
            self._note_carried(BAD_STATE, list(compress(units, state.tobytes())), origin)
        self._time_ms.frombytes(time_ms.tobytes())
        self._value.frombytes(value.tobytes())
        self._kind += kind.tobytes()
        self._state += state.tobytes()
        self._quality += bytes([GOOD]) * len(units)
        suffix = packed_rows.label("", origin)
        self.label_lines.append(lines.replace("\n", f"{suffix}\n") + suffix if origin else lines)

    def add_band(self, unit: str, time_ms: int, band_mw: float) -> None:
        """The band set at the unit or controller, for the dispatcher's check (DN/257, 9.3.1)."""
        self.checked_time(time_ms)
        if not abs(band_mw) <= limits.MAX_POWER_MW:
            raise value_refusal("band_mw", band_mw, limits.MAX_POWER_MW)
        unit = self.gate.admit(unit)
        self.bands[unit] = max((time_ms, band_mw), self.bands.get(unit, (0, 0.0)))

    def _note_carried(self, quality: int, units: Sequence[str], origin: str | None) -> None:
        """With an origin, only those whose values hold long: the rest say it all again soon."""
        if self._carried and self.message and units:
            only = None if origin is None else lambda unit: self.holds_long(unit, origin)
            self._carried.note(self.message.topic, quality, units, only)

    def holds_long(self, unit: str, origin: str) -> bool:
        return bool(self._holds_long and self._holds_long(self.gate.own_name(unit), origin))

    def lose_state(self, unit: str | None, time_ms: int | None, origin: str) -> None:
        """From then on the unit's state is in doubt."""
        self._lose(BAD_STATE, unit, time_ms, origin)

    def lose_value(self, unit: str | None, time_ms: int | None, origin: str) -> None:
        """A long hold ends then. An ordinary one ends by itself, and may bridge one sample."""
        if self._holds_long:
            self._lose(STAND_IN, unit, time_ms, origin)

    def _lose(self, quality: int, unit: str | None, time_ms: int | None, origin: str) -> None:
        if time_ms is not None and not limits.MIN_TIME_MS <= time_ms <= self._latest_ms:
            time_ms = None
        is_of_any_age = time_ms is None and self.message and self.message.retained
        if is_of_any_age and (quality == STAND_IN or unit is None):
            return
        with suppress(RefusalError):  # A unit that is not let in has nothing to lose.
            unit = None if unit is None else self.gate.admit(unit)
            if unit is None or quality == BAD_STATE or self.holds_long(unit, origin):
                self.lost.append(Lost(quality, unit, origin, time_ms, len(self), self.message))

    def add_lost(self, newest_ms: int, is_new: Callable[[MqttMessage], bool]) -> set[MqttMessage]:
        """A row for each. `newest_ms` is that of the rows of earlier batches, or 0.

        One with no time of its own goes just after the newest row before it, because in a backlog
        our clock is later than its sending was. Returns the messages that a repeat must not count.
        """
        if not self.lost:
            return set()
        before_ms = np.maximum.accumulate(np.append(newest_ms, np.array(self._time_ms, np.int64)))
        counted, placed_ms, is_new = set(), dict[tuple[str, int], int](), lru_cache(1)(is_new)
        for unit, (quality, _, origin, time_ms, rows_before, message) in self._lost_by_unit():
            if message and (time_ms is None or quality == STAND_IN):
                if not is_new(message):
                    continue
                counted.add(message)
            if time_ms is None:
                # A stand-in must follow the value that it ends, even from a clock that is ahead.
                latest_ms = self._latest_ms - 1 if quality == STAND_IN else self.now_ms
                after_ms = min(int(before_ms[rows_before]) or self.now_ms, latest_ms)
                # Each has a time of its own, so that retaking one message leaves another's.
                time_ms = max(after_ms, placed_ms.get((unit, quality), 0)) + 1
                placed_ms[unit, quality] = time_ms
            self.message = message
            with suppress(RefusalError):  # Our own clock may be outside the years allowed.
                self.add(unit, time_ms, NO_VALUE, 0, NO_STATE, quality, origin)
        return counted

    def _lost_by_unit(self) -> Iterator[tuple[str, Lost]]:
        done = set()
        for lost in self.lost:
            if lost.unit is not None:
                yield lost.unit, lost
            elif self._carried and lost.message:
                # Or a flood on a fleet's topic would cost a row for each unit and message.
                if (key := (lost.message.topic, *lost[:5])) in done:
                    continue
                done.add(key)
                carried = self._carried.by(topic := lost.message.topic)
                units = [
                    self.gate.own_name(one.unit) for one in carried if one.quality == lost.quality
                ]
                if lost.quality == STAND_IN:
                    named = topic.rpartition("/")[2]
                    units += [named] if not carried and self.gate.knows(named) else []
                    units = [unit for unit in units if self.holds_long(unit, lost.origin)]
                yield from ((unit, lost) for unit in units)

    def note_news(self) -> None:
        self.newest_at_news.append(int(np.frombuffer(self._time_ms, np.int64).max(initial=0)))

    def checked_time(self, time_ms: int) -> int:
        if not limits.MIN_TIME_MS <= time_ms <= self._latest_ms:
            raise self._time_refusal(time_ms)
        return time_ms

    def note_tag(self, origin: str, tag: str, raw: object, target: tuple[str, str] | None) -> None:
        """A bridge calls this just before it adds a tag's row. `target` is its unit and signal."""
        if target is None:
            self.unmapped_tags += 1
            self._note_lack(UNMAPPED)

    def refuse(
        self,
        topic: str,
        refusal: RefusalError,
        excerpt: bytes,
        unit: str | None = None,
        *,
        row: int = 0,
        tag: str = "",
    ) -> None:
        """Count a message, or a row or a tag in it, and keep it for the quarantine."""
        self.refused[refusal.reason] += 1
        self._note_lack(refusal.reason)
        excerpt, tag = excerpt[:EXCERPT_BYTES], tag[:100]
        self._refusals.append((topic, refusal.reason, refusal.detail, excerpt, unit, row, tag))

    def quarantined(self) -> list[Quarantined]:
        """The latest refusals. Only these are worded, which may load Babel: hold no lock."""
        entries, worded = [], dict[str, StoredWords]()
        for topic, reason, cause, excerpt, unit, row, tag in self._refusals:
            # A sender makes the same mistake in row after row.
            if (key := repr(cause)) not in worded:
                worded[key] = StoredWords.of(cause)
            english, problem = worded[key].at(_place(row, tag)) if row or tag else worded[key]
            # A sender's text may be of any length, or have half a character, which SQLite refuses.
            fits = len(problem) <= _LONGEST_PROBLEM and (problem.isascii() or problem.isprintable())
            about, kept = unit and _storable(self.gate.own_name(unit)), problem if fits else None
            topic, detail = topic[:_LONGEST_TEXT], _storable(english)
            entries.append(Quarantined(self.now_ms, topic, reason, detail, excerpt, about, kept))
        return entries

    def _note_lack(self, reason: str) -> None:
        if self.message:
            self._lacking.setdefault(id(self.message), (self.message, set()))[1].add(reason)

    def to_keep(self) -> list[KeptMessage]:
        """The messages that other settings, or another clock, might read better."""
        return [
            KeptMessage(
                self.now_ms, message.topic, sorted(reasons), self._stand_ins[key], message.payload
            )
            for key, (message, reasons) in self._lacking.items()
            if "too_large" not in reasons
        ]

    def newest_good_ms(self) -> int:
        """0 if there is no good row. Any other may have our own clock's time."""
        good = np.frombuffer(self._quality, np.uint8) == GOOD
        return int(np.frombuffer(self._time_ms, np.int64).max(initial=0, where=good))

    @property
    def labels(self) -> list[str]:
        """Per row, its `packed_rows.label`."""
        return "\n".join(self.label_lines).split("\n") if self.label_lines else []

    def records(self) -> NDArray[Any]:
        """The rows as `packed_rows.RECORD`."""
        records = np.empty(len(self._time_ms), packed_rows.RECORD)
        records["time_ms"], records["value"] = self._time_ms, to_micro(self._value)
        records["kind"], records["state"] = self._kind, self._state
        records["quality"] = self._quality
        return records

    def _time_refusal(self, time_ms: int) -> RefusalError:
        if fault := limits.time_fault(time_ms):
            return RefusalError("bad_time", fault)
        ahead_ms = time_ms - self.now_ms
        kind = "payloads.local_time" if looks_like_local_time(ahead_ms) else "payloads.future"
        detail = Message(kind, time=to_datetime(time_ms), seconds=ahead_ms // 1000)
        return RefusalError("future", detail)


@lru_cache(maxsize=QUARANTINE_ENTRIES)
def _place(row: int, tag: str) -> StoredWords:
    place = Message("payloads.tag", tag=tag) if tag else Message("payloads.row", row=row)
    return StoredWords.of(place)


def _storable(text: str) -> str:
    return text[:_LONGEST_TEXT].encode(errors="backslashreplace").decode()


def looks_like_local_time(ahead_ms: int) -> bool:
    hours = round(ahead_ms / HOUR_MS)
    return 1 <= hours <= 3 and abs(ahead_ms - hours * HOUR_MS) < 300_000
