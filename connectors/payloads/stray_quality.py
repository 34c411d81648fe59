"""Keys that look like a quality and that no setting maps. They are reported, and never ignored."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Literal, NamedTuple

from connectors.payloads.rows import RefusalError, Rows, shown

# What a key's name says: true is good, true is bad, it holds a code, or it may hold anything.
Sense = Literal["good", "bad", "code", "vague"]

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+")
_SENSES: dict[str, Sense] = {
    **dict.fromkeys(("good", "valid", "isgood", "isvalid", "valabil"), "good"),
    **dict.fromkeys(("bad", "invalid", "isbad", "stale", "questionable", "nottopical"), "bad"),
    **dict.fromkeys(("quality", "qual", "qlty", "qds", "validity", "calitate"), "code"),
    **dict.fromkeys(("statuscode", "qualitycode", "qualityflags", "qc"), "code"),
    **dict.fromkeys(("q", "status", "ok", "health"), "vague"),
    **dict.fromkeys(("qualityiv", "qualitynt", "qualityov"), "bad"),
}
_GOOD_TEXT = re.compile(r"(?i)(good|valid\b|ok\b|the operation succeeded)")
_BAD_TEXT = re.compile(r"(?i)(bad|invalid|uncertain|stale|questionable|not.?topical|fail|error)")
_BESIDE_A_TAG = re.compile(r"(.+)[-_./ ]([A-Za-z]{1,12})")
_BOOLEANS = {"true": True, "false": False}
# Each is good in one scheme and bad in another.
_PERHAPS_GOOD = (0, 1, 192)
_REPORT_EVERY_MS = 600_000
_MAX_KEYS, _MAX_KEY_LENGTH, _MAX_REMEMBERED = 64, 60, 200_000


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


def signs_in(
    holder: Mapping[str, object], skip: Collection[str] = (), *, own: bool, depth: int = 1
) -> Iterator[Sign]:
    """In a value's `own` record, `q` is its quality. Among other values it may be Mvar."""
    for key, code in holder.items():
        if code is None or key in skip:
            continue
        if (sense := sense_of(key)) and (own or is_only_a_quality(key)):
            sign = Sign(key, "code" if own and sense == "vague" else sense, code)
            inner = list(signs_in(code, own=True, depth=0)) if isinstance(code, dict) else []
            if inner or sign.sense != "vague" or sign.plainly_good is not None:
                yield from inner or [sign]
        elif own and depth and isinstance(code, dict) and len(code) <= _MAX_KEYS:
            yield from signs_in(code, skip, own=True, depth=depth - 1)


def beside_a_tag(tag: str, code: object) -> tuple[str, Sign] | None:
    """For a tag such as `U1_N_q`, the tag whose quality it may be."""
    match = None if code is None else _BESIDE_A_TAG.fullmatch(tag)
    if not (match and (sense := sense_of(match[2]))):
        return None
    return match[1], Sign(match[2], "code" if sense == "vague" else sense, code)


class StrayQualities:
    """One source's. A code is believed good only while it is steady and good in some scheme."""

    def __init__(
        self, ignore: Collection[str], remedy: str, perhaps_good: Collection[int] = _PERHAPS_GOOD
    ) -> None:
        self._ignore, self._remedy, self._perhaps_good = set(ignore), remedy, perhaps_good
        self._first_codes: dict[tuple[str, str], object] = {}
        self._reported_ms: dict[str, int] = {}

    def judge(
        self, tag: str, signs: Iterable[Sign], rows: Rows
    ) -> tuple[bool, RefusalError | None]:
        """Whether the value may count, and what to report: each bad code, and a good one rarely."""
        finding = None
        for sign in signs:
            if sign.key in self._ignore:
                continue
            if not self._is_good(tag, sign):
                return False, self._finding(sign, "is taken as bad")
            since_ms = rows.now_ms - self._reported_ms.get(sign.key, 0)
            if abs(since_ms) >= _REPORT_EVERY_MS and not finding:
                self._reported_ms[sign.key] = rows.now_ms
                finding = self._finding(sign, "counts for now")
        for memory in (self._first_codes, self._reported_ms):
            if len(memory) > _MAX_REMEMBERED:
                memory.clear()
        return True, finding

    def _is_good(self, tag: str, sign: Sign) -> bool:
        if (verdict := sign.plainly_good) is not None:
            return verdict
        code = sign.code.get("Code", 0) if isinstance(sign.code, dict) else sign.code
        return code in (*self._perhaps_good, *map(str, self._perhaps_good)) and (
            self._first_codes.setdefault((tag, sign.key), code) == code
        )

    def _finding(self, sign: Sign, outcome: str) -> RefusalError:
        return RefusalError(
            "unmapped_quality",
            f"{sign.key!r} = {shown(sign.code)} looks like a quality, and the value {outcome}: "
            f'{self._remedy}, or set ignore = ["{sign.key}"] in its source',
        )
