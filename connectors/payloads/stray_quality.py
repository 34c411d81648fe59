"""Keys that look like a quality and that no setting maps. They are reported, and never ignored."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping

from connectors.model.quality import Sign, is_only_a_quality, sense_of
from connectors.payloads.refusals import RefusalError, shown
from connectors.payloads.rows import Rows
from connectors.words import Message, Words

_BESIDE_A_TAG = re.compile(r"(.+)[-_./ ]([A-Za-z]{1,12})")
# Each is good in one scheme and bad in another.
_PERHAPS_GOOD = (0, 1, 192)
_REPORT_EVERY_MS = 600_000
_MAX_KEYS, _MAX_REMEMBERED = 64, 200_000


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
        self, ignore: Collection[str], remedy: Words, perhaps_good: Collection[int] = _PERHAPS_GOOD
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
                return False, self._finding(sign, "payloads.stray.bad")
            since_ms = rows.now_ms - self._reported_ms.get(sign.key, 0)
            if abs(since_ms) >= _REPORT_EVERY_MS and not finding:
                self._reported_ms[sign.key] = rows.now_ms
                finding = self._finding(sign, "payloads.stray.counts")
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

    def _finding(self, sign: Sign, message_id: str) -> RefusalError:
        detail = Message(message_id, key=sign.key, code=shown(sign.code), remedy=self._remedy)
        return RefusalError("unmapped_quality", detail)
