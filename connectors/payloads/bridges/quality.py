"""What a quality code means. The schemes clash, so each source names its own."""

import re
from typing import Literal

from connectors.payloads.rows import RefusalError, shown

Scheme = Literal["opcua", "iec104", "sparkplug", "boolean", "fault", "none"]

# Stands for a code that the settings promise and the message lacks. None is a code left out
# where the format allows that.
MISSING = object()
NOT_SENT = object()  # Where a bridge sends codes for some tags only.

_OPCUA_SEVERITY = 0xC000_0000
_OPCUA_SYMBOL = re.compile(r"(Good|Uncertain|Bad)\w{0,80}")
_OPCUA_CODE_IN_TEXT = re.compile(r"\(0x([0-9A-Fa-f]{1,8})\)\Z")
_IEC104_INVALID, _IEC104_NOT_TOPICAL, _IEC104_OVERFLOW = 0x80, 0x40, 0x01
_SPARKPLUG_GOOD = 192


def is_good(scheme: Scheme, code: object) -> bool:
    """Raises RefusalError for what is no code of this scheme."""
    if scheme == "none" or code is NOT_SENT or (code is None and scheme in ("opcua", "sparkplug")):
        return True
    if code is None or code is MISSING:
        raise RefusalError("bad_value", "its quality code is missing")
    if scheme == "opcua" and isinstance(code, dict) and code.keys() <= {"Code", "Symbol"}:
        # The encoding leaves out a code of 0.
        code = code.get("Code", code.get("Symbol", 0))
    if isinstance(code, float) and code.is_integer():
        code = int(code)
    verdict = _VERDICTS[scheme](code)
    if verdict is None:
        detail = f'{shown(code)} is no quality code of the scheme "{scheme}"'
        raise RefusalError("bad_value", detail)
    return verdict


def _opcua(code: object) -> bool | None:
    if isinstance(code, str):
        if symbol := _OPCUA_SYMBOL.fullmatch(code):
            return symbol[1] == "Good"
        written = _OPCUA_CODE_IN_TEXT.search(code[-12:])
        code = int(written[1], 16) if written else None
    return not code & _OPCUA_SEVERITY if type(code) is int and 0 <= code < 2**32 else None


def _iec104(code: object) -> bool | None:
    faults = _IEC104_INVALID | _IEC104_NOT_TOPICAL | _IEC104_OVERFLOW
    return not code & faults if type(code) is int and 0 <= code <= 0xFF else None


def _sparkplug(code: object) -> bool | None:
    return code == _SPARKPLUG_GOOD if type(code) is int else None


def _boolean(code: object) -> bool | None:
    code = _WORDS.get(code[:9].lower()) if isinstance(code, str) else code
    return bool(code) if isinstance(code, int) and code in (0, 1) else None


def _fault(code: object) -> bool | None:
    is_set = _boolean(code) if isinstance(code, int) else None
    return None if is_set is None else not is_set


_WORDS = {"true": True, "good": True, "false": False, "bad": False}
_VERDICTS = {
    "opcua": _opcua,
    "iec104": _iec104,
    "sparkplug": _sparkplug,
    "boolean": _boolean,
    "fault": _fault,
}
