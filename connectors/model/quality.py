"""What a quality says: by a named scheme, since the schemes clash, or by its own words."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple, get_args

from connectors.words import one_of

Scheme = Literal["opcua", "opcda", "iec104", "sparkplug", "boolean", "fault", "none"]
SCHEMES = one_of(f'"{scheme}"' for scheme in get_args(Scheme) if scheme != "none")
# What a key's name says: true is good, true is bad, it holds a code, or it may hold anything.
Sense = Literal["good", "bad", "code", "vague"]

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+")
_SENSES: dict[str, Sense] = {
    **dict.fromkeys(("good", "valid", "isgood", "isvalid", "valabil"), "good"),
    **dict.fromkeys(("bad", "invalid", "isbad", "stale", "questionable", "nottopical"), "bad"),
    **dict.fromkeys(
        ("quality", "qual", "qlty", "qds", "validity", "calitate", "validitate"), "code"
    ),
    **dict.fromkeys(("statuscode", "qualitycode", "qualityflags", "qualitydetail", "qc"), "code"),
    **dict.fromkeys(("q", "status", "ok", "health"), "vague"),
    **dict.fromkeys(("qualityiv", "qualitynt", "qualityov"), "bad"),
}
_GOOD_TEXT = re.compile(r"(?i)(good|valid\b|ok\b|bun[aă]?\b|the operation succeeded)")
_BAD_TEXT = re.compile(
    r"(?i)(bad|invalid|uncertain|stale|questionable|not.?topical|fail|error|rea\b|r[aă]u\b|doubtful|suspect)"
)
_BOOLEANS = {"true": True, "false": False}
_GOOD_OR_BAD = _BOOLEANS | {"good": True, "bad": False}
_MAX_KEY_LENGTH = 60

_OPCUA_SEVERITY = 0xC000_0000
_OPCUA_SYMBOL = re.compile(r"(Good|Uncertain|Bad)\w{0,80}")
_OPCUA_CODE_IN_TEXT = re.compile(r"\(0x([0-9A-Fa-f]{1,8})\)\Z")
_IEC104_FAULTS = 0x80 | 0x40 | 0x01  # Invalid, not topical, overflow.
_SPARKPLUG_GOOD, _OPCDA_GOOD = 192, 0xC0


def verdict(scheme: Scheme, code: object) -> bool | None:
    """Whether the code is good. None if the scheme has no such code."""
    if scheme == "opcua" and isinstance(code, dict) and code.keys() <= {"Code", "Symbol"}:
        # The encoding leaves out a code of 0.
        code = code.get("Code", code.get("Symbol", 0))
    if isinstance(code, float) and code.is_integer():
        code = int(code)
    elif scheme == "opcua" and isinstance(code, str):
        if symbol := _OPCUA_SYMBOL.fullmatch(code):
            return symbol[1] == "Good"
        written = _OPCUA_CODE_IN_TEXT.search(code[-12:])
        code = int(written[1], 16) if written else None
    match scheme:
        case "opcua" if type(code) is int and 0 <= code < 2**32:
            return not code & _OPCUA_SEVERITY
        case "opcda" if type(code) is int and 0 <= code < 2**16:
            return code & _OPCDA_GOOD == _OPCDA_GOOD  # The high byte is the vendor's own.
        case "iec104" if type(code) is int and 0 <= code <= 0xFF:
            return not code & _IEC104_FAULTS
        case "sparkplug" if type(code) is int:
            return code == _SPARKPLUG_GOOD
        case "boolean" if isinstance(code, str):
            return _GOOD_OR_BAD.get(code[:9].lower())
        case "boolean" if isinstance(code, int) and code in (0, 1):
            return bool(code)
        case "fault" if isinstance(code, int):
            return not code
    return True if scheme == "none" else None


class Sign(NamedTuple):
    key: str
    sense: Sense
    code: object

    @property
    def plainly_good(self) -> bool | None:
        """None if only a scheme can tell."""
        code = _BOOLEANS.get(self.code.lower(), self.code) if type(self.code) is str else self.code
        if isinstance(code, dict):
            code = code.get("Symbol")
        if isinstance(code, str):
            return True if _GOOD_TEXT.match(code) else False if _BAD_TEXT.match(code) else None
        if self.sense in ("good", "bad") and isinstance(code, int | float):
            return bool(code) == (self.sense == "good")
        return code if isinstance(code, bool) and self.sense == "code" else None


@lru_cache(maxsize=4096)
def _sense_of(key: str) -> Sense | None:
    words = [word.lower() for word in _WORD.findall(key)]
    sense = _SENSES.get("".join(words[-2:])) or _SENSES.get("".join(words[-1:]))
    if sense in ("good", "bad") and words[-2:-1] == ["not"]:
        return "bad" if sense == "good" else "good"
    return sense


def sense_of(key: str) -> Sense | None:
    return _sense_of(key) if len(key) <= _MAX_KEY_LENGTH else None


def is_only_a_quality(key: str) -> bool:
    """True of `Quality` or `is_valid`, and not of `flow_quality`, which is about another value."""
    words = [word.lower() for word in _WORD.findall(key[:_MAX_KEY_LENGTH])]
    return "".join(words) in _SENSES or words[:1] in (["data"], ["opc"], ["value"], ["is"])
