"""Keys of a signal row that are not ours. Beside no value of ours, one may hold the value."""

import re
from functools import lru_cache
from typing import NamedTuple

from connectors.payloads.rows import RefusalError
from connectors.tables.headings import Wanted
from connectors.tables.options import Column, ReadOptions

_OURS = frozenset({"unit", "time", "n_pct", "setpoint_mw", "in_regulation", "quality", "band_mw"})
_HEADINGS = Wanted(
    [
        Column("n_pct", aliases=("value", "val", "v", "n percent")),
        Column("setpoint_mw", aliases=("sp", "setpoint kw")),
        Column("in_regulation", aliases=("state", "stare", "regulation", "regulating")),
    ],
    ReadOptions(),
)
_BOOKKEEPING = re.compile(
    r"(?i:seq|count|version|time|stamp|index|number|serial|epoch|(^|_)(id|no|nr|rev|ts|t|ms|q|qos)$)"
    r"|Id$"
)
_MAX_KEYS, _MAX_KEY_LENGTH = 32, 40


class OtherKeys(NamedTuple):
    value: str = ""  # One that holds a number, or is another name for a value.
    is_surely_value: bool = False
    state: str = ""  # Another name for in_regulation.

    def refusal(self) -> RefusalError:
        if self.value:
            detail = f"it has no n_pct or setpoint_mw, and {self.value!r} is not a key that we read"
        else:
            detail = f"{self.state!r} is not a key that we read: the state is in_regulation"
        return RefusalError("bad_row", detail)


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


@lru_cache(maxsize=1024)
def _name_of(key: str) -> str | None:
    return _HEADINGS.name_of(key)
