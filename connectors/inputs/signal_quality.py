"""The quality of each signal row, from every column that speaks of it."""

import re
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from connectors.inputs.passed_over import refuse_passing_over
from connectors.model.quality import Scheme, Sense, Sign, is_only_a_quality, sense_of, verdict
from connectors.model.signals import BAD, BAD_STATE, GOOD, HELD, STAND_IN
from connectors.model.spelling import word_key
from connectors.tables.arrays import Mask, first, sample
from connectors.tables.layout.headings import heading_words
from connectors.tables.table import Table
from connectors.tables.vocabulary import flag_of
from connectors.words import Ask, Joined, Message, Words, some_of

_OURS = {"held": HELD, "badstate": BAD_STATE, "standin": STAND_IN}
_UNKNOWN = 255
_VAGUE = {"status", "stare", "starea", "state", "flag", "flags", "mode", "mod", "regim"}
_OF_REGULATION = {
    "utr",
    "telereglaj",
    "agc",
    "regulation",
    "regulating",
    "reglaj",
    "afrr",
    "remote",
}
# Good in one scheme or another. A column that never has anything else tells no rows apart.
_PERHAPS_GOOD = ("0", "1", "192")
_MAX_CODES = 64


def row_qualities(table: Table, is_bad_value: Mask) -> NDArray[np.uint8]:
    """Raises InputError for a column that could be a quality or a state, and does not say which."""
    quality, undecided = np.zeros(len(table), np.uint8), []
    columns = [*(["quality"] if table.has("quality") else []), *_other_qualities(table)]
    scheme = table.wanted.options.quality
    for name in columns:
        found = _by_words(table, name)
        if scheme and (found == _UNKNOWN).any():  # It is for the first such column only.
            found, scheme = _by_scheme(table, name, scheme, found), None
        if (found == _UNKNOWN).any():
            undecided.append(name)
            continue
        quality = np.where(quality == GOOD, found, quality)
        if name != "quality":
            table.mark_read(name, "quality")
    counts = (quality == GOOD) & ~is_bad_value
    for name in undecided:
        _require_steady(table, name, counts, is_alone=len(undecided) == len(columns))
    for heading in table.other_headings:
        if heading not in columns:
            _refuse_state(table, heading, counts)
    if bad := int(np.count_nonzero(~counts & (quality < HELD))):
        table.account.remark(Message("inputs.bad_rows", count=bad))
    return quality


def marked_bad(table: Table) -> Mask:
    """For a recording, whose other columns may be anything: only a plain quality is obeyed."""
    bad = np.zeros(len(table), np.bool_)
    for heading in filter(is_only_a_quality, _other_qualities(table)):
        if ((found := _by_words(table, heading)) != _UNKNOWN).all():
            table.mark_read(heading, "quality")
            bad |= found == BAD
    return bad


def _other_qualities(table: Table) -> list[str]:
    found = []
    for heading in table.other_headings:
        texts, sense = sample(table.field(heading).values), sense_of(heading)
        are_words = all(
            t[0].isalpha() and flag_of(t) < 0 and Sign("", "code", t).plainly_good is not None
            for t in texts
        )
        is_measured = len(texts) > _MAX_CODES or any(
            re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", t) for t in texts
        )
        is_named = sense not in (None, "vague") or (
            heading.lower() == "q" and set(texts) <= {"0", "192", "true", "false"}
        )
        if texts and (are_words or (is_named and not is_measured)):
            if table.is_wide and not is_only_a_quality(heading):
                ignore = Ask("ignore", table.field(heading).headings[0])
                raise table.error(None, heading, Message("inputs.may_be_quality", ignore=ignore))
            found.append(heading)
    return found


def _by_words(table: Table, name: str) -> NDArray[np.uint8]:
    """What needs no scheme: words, true and false, and the codes whose heading names theirs."""
    texts, codes = table.text(name)
    heading = table.field(name).headings[0]
    named, key = sense_of(heading), word_key(heading)
    sense: Sense = named if named in ("good", "bad") else "code"
    # WinCC's validity is 1 when valid, and IEC 61850's is 0. Most of a record is valid.
    if "validit" in key and "1" in texts and set(texts) <= {"0", "1", "2"}:
        is_one = codes == texts.index("1")
        if is_one.mean() > 0.5:
            return np.where(is_one, GOOD, BAD).astype(np.uint8)

    def of(text: str) -> int:
        if not text or word_key(text) in _OURS:
            return _OURS.get(word_key(text), GOOD)
        is_flag = flag_of(text) >= 0 and (text.isalpha() or sense != "code")
        good = Sign(heading, sense, bool(flag_of(text)) if is_flag else text).plainly_good
        if good is None and key == "opcquality":
            good = verdict("opcda", _code(text))
        return _UNKNOWN if good is None else GOOD if good else BAD

    return np.array([of(text) for text in texts], np.uint8)[codes]


def _code(text: str) -> object:
    with suppress(ValueError):
        return int(text, 16) if text.lower().startswith("0x") else float(text.replace(",", "."))
    return text


def _by_scheme(
    table: Table, name: str, scheme: Scheme, by_words: NDArray[np.uint8]
) -> NDArray[np.uint8]:
    texts, codes = table.text(name)
    verdicts = (verdict(scheme, _code(text)) for text in texts)
    found = np.array([_UNKNOWN if v is None else GOOD if v else BAD for v in verdicts], np.uint8)
    quality = np.where(by_words == _UNKNOWN, found[codes], by_words)
    table.refuse(quality == _UNKNOWN, name, Message("inputs.not_of_scheme", scheme=scheme))
    table.account.remark(Message("inputs.codes_read_as", scheme=scheme))
    return quality


def _among(table: Table, name: str, rows: Mask) -> list[str]:
    texts, codes = table.text(name)
    return [
        texts[code] for code in np.flatnonzero(np.bincount(codes[rows])).tolist() if texts[code]
    ]


def _require_steady(table: Table, name: str, counts: Mask, *, is_alone: bool) -> None:
    codes = _among(table, name, counts)
    allowed = ("192",) if name == "quality" and is_alone else _PERHAPS_GOOD
    if len(codes) > 1 or (codes and codes[0] not in allowed):
        at = first((_by_words(table, name) == _UNKNOWN) & counts)
        heading, cell = table.field(name).heading(at), table.field(name).cell(at)
        remedy: Words | Ask = Ask("quality", Message("inputs.any_scheme"))
        if name != "quality":
            remedy = Message("inputs.with", one=Ask("columns", heading, "quality"), other=remedy)
        ignore = Ask("ignore", heading)
        cause = Message("inputs.needs_scheme", cell=cell, remedy=remedy, ignore=ignore)
        raise table.error(at, name, cause)
    if codes:
        heading = table.field(name).headings[0]
        table.account.remark(Message("inputs.steady_code", heading=heading, code=codes[0]))


def _refuse_state(table: Table, heading: str, counts: Mask) -> None:
    some = sample(table.field(heading).values)
    if not some or len(some) > _MAX_CODES:
        return
    texts, words = _among(table, heading, counts), set(heading_words(heading))
    flags = {flag_of(text) for text in texts}
    is_vague = bool(words & _VAGUE) or (sense_of(heading) == "vague" and heading.lower() != "q")
    lacks_state = not table.has("in_regulation")
    are_words = not any(text[0].isdigit() for text in texts)
    like_states = min(flags, default=0) >= 0 or are_words or set(texts) <= set("0123")
    names_state = lacks_state and bool(words & _OF_REGULATION) and len(texts) <= 4 and like_states
    varies = len(texts) > 1 and table.varies(heading, counts)
    always_off = flags == {0} and (names_state or (is_vague and texts[0].isalpha()))
    if always_off or (varies and (is_vague or names_state or (lacks_state and flags == {0, 1}))):
        cause = Message("inputs.may_be_state", values=some_of([repr(t) for t in texts]))
        settle = Joined(Ask("columns", heading, name) for name in ("in_regulation", "quality"))
        raise refuse_passing_over(table, heading, cause, settle)
