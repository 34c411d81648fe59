"""From one tag's value and quality code to a signal row. Every bridge goes through here."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

from connectors.model import limits
from connectors.model.quality import Sign
from connectors.model.signals import BAD, GOOD, N_PCT, NO_STATE, NO_VALUE, SETPOINT, STATE_CODES
from connectors.model.tag_map import MAX_TAG_LENGTH, Role, TagMap, TagRule, Target
from connectors.payloads.bridges.quality import is_good
from connectors.payloads.bridges.sources import ROLES, Fields, Source
from connectors.payloads.json_text import is_number
from connectors.payloads.refusals import RefusalError, shown, value_refusal
from connectors.payloads.rows import Rows
from connectors.payloads.stray_quality import StrayQualities, beside_a_tag
from connectors.words import Message

# OPC UA writes 64-bit integers as text, and some gateways every value.
_NUMBER_AS_TEXT = re.compile(r"-?[0-9]{1,20}(\.[0-9]{1,20})?([eE][-+]?[0-9]{1,3})?|NaN|-?Infinity")
_BOOLEANS = {"true": True, "false": False}
_REMEDIES = {
    "json": "payloads.stray.in_json",
    "neuron": "payloads.stray.in_neuron",
    "telegraf": "payloads.stray.in_telegraf",
}
_MAX_BESIDE = 200_000


class TagReader:
    def __init__(self, source: Source) -> None:
        self.origin = source.name
        self.map = TagMap(source.tags)
        self._scheme = source.quality or "none"
        self._feeders: dict[tuple[str, Role], TagRule] = {}
        self._doubtful_states: set[str] = set()
        # Neuron's codes are those of IEC 104, where only 0 is plainly good.
        perhaps_good = {"perhaps_good": (0,)} if source.format == "neuron" else {}
        remedy = Message(_REMEDIES.get(source.format, "payloads.stray.in_other"))
        self._strays = StrayQualities(source.ignore, remedy, **perhaps_good)
        self._ignore = source.ignore
        paths = [source.quality_field or "", *Fields.each((source.fields or Fields()).quality)]
        self._code_suffixes = {re.split(r"\*|\{field\}", path)[-1] for path in paths}
        self._beside: dict[str, Sign] = {}  # By tag, the last of another tag that is its quality.

    def note(self, tag: str, raw: object, target: Target | None, rows: Rows) -> None:
        rows.note_tag(self.origin, tag, raw, target and (target.unit, target.rule.signal))

    def turned_bad(self, values: Sequence[tuple[str, object]]) -> list[tuple[str, int]]:
        """Call with a message's tags before reading them. Some may be the qualities of others.

        Returns each tag that is not in the message and whose quality changed, and by which item.
        """
        changed = {}
        for index, (tag, raw) in enumerate(values):
            if len(tag) > MAX_TAG_LENGTH or not (found := beside_a_tag(tag, raw)):
                continue
            about, sign = found
            is_read = self.map.target(tag) or tag[len(about) :] in self._code_suffixes
            if is_read or sign.key in self._ignore or not self.map.target(about):
                continue
            before = self._beside.get(about)
            if sign.plainly_good is False or (before not in (None, sign) and not sign.plainly_good):
                changed[about] = index
            if before or len(self._beside) < _MAX_BESIDE:
                self._beside[about] = sign
        present = {tag for tag, _ in values} if changed else set()
        return [(tag, index) for tag, index in changed.items() if tag not in present]

    def read(
        self,
        target: Target,
        tag: str,
        raw: object,
        codes: Sequence[object],
        signs: Sequence[Sign],
        rows: Rows,
    ) -> tuple[float | None, RefusalError | None]:
        """The scaled value, or None if it is bad, absent or unreadable; and what to report."""
        if beside := self._beside.get(tag):
            signs = [*signs, beside]
        counts, finding = self._strays.judge(tag, signs, rows) if signs else (True, None)
        try:
            if counts and raw is not None and all(is_good(self._scheme, code) for code in codes):
                return self._scaled(target.rule, raw), finding
        except RefusalError as unreadable:
            return None, finding or unreadable
        return None, finding

    def says_bad(self, codes: Sequence[object]) -> bool:
        with suppress(RefusalError):
            return not all(is_good(self._scheme, code) for code in codes)
        return False

    def _scaled(self, rule: TagRule, raw: object) -> float:
        raw = _BOOLEANS.get(raw[:9].lower(), raw) if isinstance(raw, str) else raw
        if rule.role == "state" and isinstance(raw, bool):
            # An offset is for the numbers of a double point. True is on, whatever they are.
            return float(raw == (rule.scale > 0))
        value = _number(raw) * rule.scale + rule.offset
        if rule.role == "state" and value not in (0, 1):
            raise RefusalError("bad_value", Message("payloads.not_a_state", value=value))
        limit = limits.MAX_N_PCT if rule.signal == "n_pct" else limits.MAX_POWER_MW
        if not abs(value) <= limit:
            raise value_refusal(rule.signal, value, limit)
        return value

    def lose(self, target: Target, rows: Rows) -> None:
        """The tag's reading has no time that can be used."""
        if target.rule.role == "state":
            rows.lose_state(target.unit, None, self.origin)

    def write(self, target: Target, time_ms: int, value: float | None, rows: Rows) -> None:
        """Add what `read` gave, or raise RefusalError."""
        unit, rule = target
        if (feeder := self._feeders.get(target.slot, rule)) is not rule:
            detail = Message("payloads.fed", tag=feeder.tag, role=ROLES[rule.role], unit=unit)
            raise RefusalError("bad_row", detail)
        if rule.role == "state":
            self._write_state(unit, time_ms, value, rows)
        elif rule.role == "band":
            if value is None:
                return
            rows.add_band(unit, time_ms, value)
        elif value is None:
            rows.add(unit, time_ms, NO_VALUE, 0, NO_STATE, BAD, self.origin)
        else:
            kind = N_PCT if rule.signal == "n_pct" else SETPOINT
            rows.add(unit, time_ms, kind, value, NO_STATE, GOOD, self.origin)
        self._feeders[target.slot] = rule

    def _write_state(self, unit: str, time_ms: int, value: float | None, rows: Rows) -> None:
        """A bad UTR makes no `bad` row, which would compete with the N of the same timestamp."""
        if value is not None:
            rows.add(unit, time_ms, NO_VALUE, 0, STATE_CODES[value], GOOD, self.origin)
            self._doubtful_states.discard(unit)
            return
        rows.gate.admit(unit)
        rows.lose_state(unit, time_ms, self.origin)
        if unit not in self._doubtful_states:
            self._doubtful_states.add(unit)
            raise RefusalError("bad_state", Message("payloads.bad_state", unit=unit))


def _number(raw: object) -> float:
    if not (is_number(raw) or (isinstance(raw, str) and _NUMBER_AS_TEXT.fullmatch(raw))):
        raise RefusalError("bad_value", Message("payloads.not_a_number", given=shown(raw)))
    try:
        return float(raw)
    except OverflowError:
        return math.inf
