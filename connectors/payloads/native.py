"""Our own signal message: one JSON object, or an array of them."""

import math
from array import array
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, Literal

import msgspec
import numpy as np
from numpy.typing import NDArray

from connectors.model.limits import MAX_ROWS_PER_MESSAGE, unit_name_fault
from connectors.model.signals import BAD, GOOD, N_PCT, NO_VALUE, SETPOINT, STATE_CODES
from connectors.payloads import json_text, other_keys
from connectors.payloads.decoder import Decoder
from connectors.payloads.refusals import RefusalError
from connectors.payloads.rows import Rows
from connectors.payloads.stray_quality import StrayQualities
from connectors.words import Message
from connectors.words.validation import validation_problem


class _Row(msgspec.Struct, gc=False):
    time: int | float | str
    unit: str | None = None
    n_pct: float | None = None
    setpoint_mw: float | None = None
    in_regulation: bool | Literal[0, 1] | None = None
    quality: Literal["good", "bad"] | None = None
    band_mw: float | None = None


class _PackedRow(msgspec.Struct, gc=False, omit_defaults=True):
    """Its types are loose, so that one odd row does not send the rest the slow way."""

    unit: str | None = None
    time: int | float | str | None = None
    n_pct: float | str | None = None
    setpoint_mw: float | str | None = None
    in_regulation: bool | int | str | None = None
    quality: str | None = None


# About 30 rows. Below this, NumPy's overhead outweighs what it saves.
_COLUMNAR_FROM_BYTES = 2000
_ODD = 255  # In place of a code.
_REMEDY = Message("payloads.stray.in_native")


class NativeDecoder(Decoder):
    def __init__(self, topic_filter: str, origin: str = "", ignore: Sequence[str] = ()) -> None:
        super().__init__(topic_filter, origin)
        self._strays = StrayQualities(ignore, _REMEDY)
        self._harmless = other_keys.Harmless(ignore)
        self._make_parsers()
        # A fleet's rows share their timestamp, so the last one parsed is worth keeping.
        self._last_time: str | float = 0
        self._last_time_ms = 0

    def _make_parsers(self) -> None:
        """They are quick, and fail at any key that has not been looked at and found harmless."""
        plain, row = (self._harmless.added_to(shape) for shape in (_PackedRow, _Row))
        self._plain: msgspec.json.Decoder[Any] = msgspec.json.Decoder(list[plain])  # type: ignore[valid-type]
        self._well_typed = msgspec.json.Decoder(row | list[row])  # type: ignore[valid-type]

    def decode(self, topic: str, payload: bytes, retained: bool, rows: Rows) -> None:
        if len(payload) >= _COLUMNAR_FROM_BYTES and self._add_as_columns(topic, payload, rows):
            return
        json_text.check_shape(payload)
        try:
            decoded = self._well_typed.decode(payload)
        except (ValueError, msgspec.MsgspecError, RecursionError):
            self._decode_row_by_row(topic, payload, rows)
            return
        if isinstance(decoded, _Row):
            try:
                if decoded.n_pct is None and decoded.setpoint_mw is None:
                    self._add_item(json_text.parse(payload), topic, rows)
                else:
                    self._add(decoded, topic, rows)
            except RefusalError as refusal:
                rows.refuse(topic, refusal, payload, _unit_of(decoded.unit, topic))
                self._lose_value(json_text.parse(payload), topic, rows)
            return
        json_text.check_row_count(decoded)
        if any(row.n_pct is None and row.setpoint_mw is None for row in decoded):
            self._decode_row_by_row(topic, payload, rows)
            return
        for number, row in enumerate(decoded, 1):
            try:
                self._add(row, topic, rows)
            except RefusalError as refusal:
                unit = _unit_of(row.unit, topic)
                rows.refuse(topic, refusal, msgspec.json.encode(row), unit, row=number)
                self._lose_value(msgspec.structs.asdict(row), topic, rows)

    def _add_as_columns(self, topic: str, payload: bytes, rows: Rows) -> bool:
        """The quick way, for a message in which most rows are good values of known units."""
        try:
            packed = self._plain.decode(payload)
        except (ValueError, msgspec.MsgspecError):
            return False
        if not 0 < len(packed) <= MAX_ROWS_PER_MESSAGE:
            return False
        units = [row.unit for row in packed]
        time_ms = _mapped([row.time for row in packed], _time_or_0, np.int64)
        kind, value = _values([row.n_pct for row in packed], [row.setpoint_mw for row in packed])
        states = [row.in_regulation for row in packed]
        state = _mapped(states, lambda said: STATE_CODES.get(said, _ODD), np.uint8)
        is_good = _mapped([row.quality for row in packed], (None, "good").__contains__, np.bool_)
        odd = ((state == _ODD) | ~is_good | rows.need_a_look(units, time_ms, value)).nonzero()[0]
        # In a row with nothing, a null could no longer be told from a key that was left out.
        is_empty = (np.isnan(value[at]) and states[at] is None for at in odd.tolist())
        if len(odd) > len(packed) // 8 or any(is_empty):
            return False
        for after, at in pairwise([-1, *odd.tolist(), len(packed)]):
            if after + 1 < at:
                run = slice(after + 1, at)
                columns = time_ms[run], kind[run], value[run], state[run]
                rows.add_good_columns(units[run], *columns, self.origin)
            if at < len(packed):
                item = msgspec.json.decode(msgspec.json.encode(packed[at]))
                self._add_numbered(item, at + 1, topic, rows)
        return True

    def _add_numbered(self, item: object, number: int, topic: str, rows: Rows) -> None:
        try:
            self._add_item(item, topic, rows)
        except RefusalError as refusal:
            unit = _unit_of(item.get("unit"), topic) if isinstance(item, dict) else None
            rows.refuse(topic, refusal, json_text.excerpt(item), unit, row=number)
            self._lose_value(item, topic, rows)

    def _decode_row_by_row(self, topic: str, payload: bytes, rows: Rows) -> None:
        items = json_text.parse_rows(payload)
        for number, item in enumerate(items, 1):
            self._add_numbered(item, number, topic, rows)
        if self._harmless.learn(items):
            self._make_parsers()

    def _add_item(self, item: object, topic: str, rows: Rows) -> None:
        """A row that has no value, is of the wrong types, or has keys that we have not seen."""
        if not isinstance(item, dict):
            self._add(_typed(item), topic, rows)
            return
        strange = other_keys.of(item)
        try:
            row = _typed(item)
            if strange.is_surely_value or (strange.state and row.in_regulation is None):
                raise strange.refusal()
        except RefusalError:
            if item.get("in_regulation") is not None or strange.state:
                self._lose_state(item.get("unit"), item.get("time"), topic, rows)
            raise
        counts, finding = self._strays.judge(row.unit or topic, other_keys.qualities(item), rows)
        if not counts and row.n_pct is None and row.setpoint_mw is None:
            if row.in_regulation is not None:
                self._lose_state(row.unit, row.time, topic, rows)
        elif not counts:
            self._add(msgspec.structs.replace(row, quality="bad"), topic, rows)
        elif (
            (row.in_regulation, row.band_mw) != (None, None)
            or row.quality == "bad"
            or not strange.value
        ):
            self._add(row, topic, rows)
        if strange.value or finding:
            raise finding or strange.refusal()

    def _lose_state(self, unit: object, time: object, topic: str, rows: Rows) -> None:
        if (name := _unit_of(unit, topic)) is not None:
            rows.lose_state(name, _time_or_0(time), self.origin)

    def _lose_value(self, item: object, topic: str, rows: Rows) -> None:
        """Of a refused row. If its value was stored after all, the stand-in gives way to that."""
        if other_keys.may_have_value(item):
            row = item if isinstance(item, dict) else {}
            unit = _unit_of(row.get("unit"), topic) or ""
            # A fleet's topic ends in no unit's name.
            is_named = not unit_name_fault(unit) and (row.get("unit") or rows.gate.knows(unit))
            rows.lose_value(unit if is_named else None, _time_or_0(row.get("time")), self.origin)

    def _add(self, row: _Row, topic: str, rows: Rows) -> None:
        try:
            self._store(row, topic, rows)
        except RefusalError as refusal:
            # A sender whose values are untimely too has none that go on counting, unless they hold.
            untimely = refusal.reason in ("bad_time", "future")
            untimely &= not rows.holds_long(_unit_of(row.unit, topic) or "", self.origin)
            alone = row.n_pct is None and row.setpoint_mw is None
            if row.in_regulation is not None and (alone or not untimely):
                self._lose_state(row.unit, row.time, topic, rows)
            raise

    def _store(self, row: _Row, topic: str, rows: Rows) -> None:
        if row.time != self._last_time:
            self._last_time_ms = json_text.time_in_ms(row.time)
            self._last_time = row.time
        unit = topic.rpartition("/")[2] if row.unit is None else row.unit
        if row.n_pct is not None:
            if row.setpoint_mw is not None:
                raise RefusalError("bad_row", Message("payloads.both_values"))
            kind, value = N_PCT, row.n_pct
        elif row.setpoint_mw is not None:
            kind, value = SETPOINT, row.setpoint_mw
        else:
            kind, value = NO_VALUE, 0.0
        state = STATE_CODES[row.in_regulation]
        quality = BAD if row.quality == "bad" else GOOD
        if kind or state or quality:
            rows.add(unit, self._last_time_ms, kind, value, state, quality, self.origin)
        elif row.band_mw is None:
            raise RefusalError("bad_row", Message("payloads.no_value"))
        if row.band_mw is not None and quality == GOOD:
            rows.add_band(unit, self._last_time_ms, row.band_mw)


def _unit_of(named: object, topic: str) -> str | None:
    if named is None:
        return topic.rpartition("/")[2]
    return named if isinstance(named, str) else None


def _time_or_0(time: object) -> int:
    with suppress(RefusalError):
        return min(max(json_text.time_in_ms(time), 0), 2**62)
    return 0


def _floats(cells: list[Any]) -> NDArray[np.float64]:
    """NaN for none, and infinity for a text."""
    try:
        return np.frombuffer(array("d", cells))
    except TypeError:
        floats = [c if type(c) is float else math.nan if c is None else math.inf for c in cells]
        return np.frombuffer(array("d", floats))


def _values(
    n_pct: list[Any], setpoints_mw: list[Any]
) -> tuple[NDArray[np.uint8], NDArray[np.float64]]:
    """Kind and value. A row with both values, or neither, gets NaN."""
    n = _floats(n_pct)
    if setpoints_mw.count(None) == len(n):
        return np.full(len(n), N_PCT, np.uint8), n
    setpoint, no_n = _floats(setpoints_mw), np.isnan(n)
    kind = np.where(no_n, SETPOINT, N_PCT).astype(np.uint8)
    return kind, np.where(no_n, setpoint, np.where(np.isnan(setpoint), n, np.nan))


def _mapped(column: Sequence[Any], convert: Callable[[Any], int], dtype: type) -> NDArray[Any]:
    """Converts each distinct item once. Often there is only one."""
    if column.count(column[0]) == len(column):
        return np.array([convert(column[0])], dtype).repeat(len(column))
    converted = {item: convert(item) for item in set(column)}
    return np.fromiter(map(converted.__getitem__, column), dtype, len(column))


def _typed(item: object) -> _Row:
    try:
        return msgspec.convert(item, _Row)
    except (ValueError, msgspec.MsgspecError, OverflowError) as error:
        raise RefusalError("bad_row", validation_problem(error)) from None
