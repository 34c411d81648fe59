"""Keys of a signal row that are not ours. One may hold the value, the state or a quality."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec

from connectors.model.quality import Sign, sense_of
from connectors.payloads.refusals import RefusalError
from connectors.payloads.stray_quality import signs_in
from connectors.tables.columns import Column
from connectors.tables.layout.headings import Wanted
from connectors.tables.options import ReadOptions
from connectors.words import Message

_OURS = frozenset({"unit", "time", "n_pct", "setpoint_mw", "in_regulation", "quality", "band_mw"})
_HEADINGS = Wanted(
    [
        Column("n_pct", aliases=("value", "val", "v", "n percent")),
        Column("setpoint_mw", aliases=("sp", "setpoint kw")),
        Column("in_regulation", aliases=("state", "stare", "regulation", "regulating")),
    ],
    ReadOptions(),
)
_name_of = lru_cache(maxsize=1024)(_HEADINGS.name_of)
_BOOKKEEPING = re.compile(
    r"(?i:seq|count|version|time|stamp|index|number|serial|epoch|(^|_)(id|no|nr|rev|ts|t|ms|q|qos)$)"
    r"|Id$"
)
_MAX_KEYS, _MAX_KEY_LENGTH = 32, 40
_PLAIN_KEY = re.compile(r"[\w .:/@$-]{1,40}")
_NO_OBJECT = str | float | bool | list[str | float | bool | None] | None


class OtherKeys(NamedTuple):
    value: str = ""  # One that holds a number, or is another name for a value.
    is_surely_value: bool = False
    state: str = ""  # Another name for in_regulation.

    def refusal(self) -> RefusalError:
        if self.value:
            return RefusalError("bad_row", Message("payloads.other_value_key", key=self.value))
        return RefusalError("bad_row", Message("payloads.other_state_key", key=self.state))


def of(row: dict[str, object]) -> OtherKeys:
    # A bad row ends the hold, whatever else it has.
    has_value = row.get("n_pct") is not None or row.get("setpoint_mw") is not None
    if has_value or row.get("quality") == "bad":
        return OtherKeys()
    others = [(k[:_MAX_KEY_LENGTH], v) for k, v in row.items() if k not in _OURS and v is not None]
    named, number = {}, ""
    for key, cell in reversed(others[:_MAX_KEYS]):
        if name := _name_of(key):
            named["state" if name == "in_regulation" else "value"] = key
        elif type(cell) in (int, float) and not _BOOKKEEPING.search(key):
            number = key
    return OtherKeys(named.get("value", number), "value" in named, named.get("state", ""))


def may_have_value(row: object) -> bool:
    """Whether a row that was refused may have given a value, or ended the hold of one."""
    if not isinstance(row, dict):
        return row is not None
    if row.get("n_pct") is not None or row.get("setpoint_mw") is not None or of(row).value:
        return True
    if row.get("quality") not in (None, "good"):
        return True
    if row.get("in_regulation") is not None or row.get("band_mw") is not None:
        return False
    # A null is how many senders write a number that they lack, and anything may be nested.
    nests = any(cell and isinstance(cell, dict | list) for cell in row.values())
    return nests or "n_pct" in row or "setpoint_mw" in row


def qualities(row: dict[str, object]) -> Iterator[Sign]:
    for key, cell in row.items():
        if key not in _OURS:
            # Beside our own keys, a number under `q` or `status` is more likely Mvar or a breaker.
            own = sense_of(key) != "vague" or isinstance(cell, bool | dict)
            yield from signs_in({key: cell}, own=own)


class Harmless:
    """The other keys that a sender uses, as far as they can be passed over unread."""

    def __init__(self, ignore: Collection[str]) -> None:
        self._types: dict[str, object] = dict.fromkeys(set(ignore) - _OURS, msgspec.Raw)

    def learn(self, rows: Sequence[object]) -> bool:
        """Whether there are new ones."""
        known = len(self._types)
        for row in rows:
            if isinstance(row, dict) and len(self._types) < _MAX_KEYS:
                for key in row.keys() - _OURS - self._types.keys():
                    if _PLAIN_KEY.fullmatch(key) and (kind := _harmless_type(key, row[key])):
                        self._types[key] = kind
                    if len(self._types) >= _MAX_KEYS:
                        break
        return len(self._types) > known

    def added_to(self, shape: type[msgspec.Struct]) -> type[msgspec.Struct]:
        keys = [key for key in self._types if _PLAIN_KEY.fullmatch(key)]
        fields: list[Any] = [
            (f"other_{number}", self._types[key], msgspec.field(default=None, name=key))
            for number, key in enumerate(keys)
        ]
        return msgspec.defstruct(
            shape.__name__, fields, bases=(shape,), forbid_unknown_fields=True, gc=False
        )


def _harmless_type(key: str, cell: object) -> object:
    if (sense := sense_of(key)) is None:
        return None if isinstance(cell, dict) else _NO_OBJECT
    return float | None if sense == "vague" and type(cell) in (int, float) else None
