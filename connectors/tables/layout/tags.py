"""A historian's long table of tag, time and value, as columns of signals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import msgspec
import numpy as np

from connectors.model.arrow_columns import strings, take
from connectors.model.keys import codes_of, numbers_of, pair_keys
from connectors.model.quality import Sign, sense_of
from connectors.model.tag_map import TagMap, TagRule
from connectors.tables.arrays import TEXT, first, joined, only, sample
from connectors.tables.layout.fields import Field, Fields
from connectors.tables.layout.headings import Wanted, heading_words
from connectors.tables.measures import split_heading
from connectors.tables.vocabulary import flag_of
from connectors.words import Ask, InputError, Message, one_of, some_of
from connectors.words.validation import validation_problem

SIGNALS = ("n_pct", "setpoint_mw", "in_regulation")
_ROWS_OWN = "?"  # In place of a unit, where the table has a column for it.
_NO_TAGS = {"stare", "mode", "state", "comment", "note", "observatii"}


class _Meaning(NamedTuple):
    unit: str
    signal: str
    scale: float = 1
    offset: float = 0


def by_tag(fields: Fields, wanted: Wanted) -> Fields:
    """Tags are mapped by the option or, where their names leave no doubt, by those."""
    options, content = wanted.options, [name for name in SIGNALS if name in fields]
    is_generic = len(content) == 1 and content[0] in wanted.chosen
    value = content[0] if is_generic else None if content else "value"
    tag = "tag" if "tag" in fields else value and _column_of_tags(fields)
    if not (value and value in fields and tag and len(fields)):
        return fields
    tags, code = fields.text(tag, required=True)
    unit = fields.text("unit")[1]
    pairs = np.unique(pair_keys(unit, code))
    if is_generic and not options.tags and len(pairs) == unit.max() + 1:
        return fields  # Each unit has one tag, and the user has said what it is.
    meanings = (
        _by_rules(tags, wanted, "unit" in fields)
        if options.tags
        else _by_names(tags, fields, wanted, value)
    )
    _check(fields, tag, value, tags, code, meanings, wanted)
    fed: dict[tuple[object, bool], str] = {}
    for own, at in zip(codes_of(pairs).tolist(), numbers_of(pairs).tolist(), strict=True):
        if meaning := meanings[at]:
            owner = own if meaning.unit == _ROWS_OWN else meaning.unit
            slot = owner, meaning.signal == "in_regulation"
            if (other := fed.setdefault(slot, tags[at])) != tags[at]:
                cause = Message("tables.tags_clash", one=other, other=tags[at])
                raise _unclear(fields, tag, tags, cause)
    meant = list(zip(tags, meanings, strict=True))
    mapped = [Message("tables.is", one=repr(t), other=m.signal) for t, m in meant if m]
    remarks = [*fields.remarks, Message("tables.tags", tags=some_of(mapped))]
    if rest := [repr(t) for t, m in meant if not m]:
        remarks.append(Message("tables.tags_passed_over", tags=some_of(rest)))
    fields = replace(fields, remarks=remarks)
    rows = np.flatnonzero(np.array([meaning is not None for meaning in meanings])[code])
    kept = fields if len(rows) == len(fields) else fields.take(rows)
    return _spread(kept, tag, value, [m or _Meaning("", "") for m in meanings], code[rows])


def _column_of_tags(fields: Fields) -> str | None:
    """Under any heading: names that come again and again."""
    for heading in fields.others:
        texts = sample(fields.get(heading).values)
        are_names = all(t[0].isalpha() and len(t) < 200 and flag_of(t) < 0 for t in texts)
        if are_names and 1 < len(texts) <= min(len(fields), 400) / 2 and sense_of(heading) is None:
            is_status = any(Sign("", "code", text).plainly_good is not None for text in texts)
            if not is_status and _NO_TAGS.isdisjoint(heading_words(heading)):
                return heading
    return None


def _by_rules(tags: Sequence[str], wanted: Wanted, has_units: bool) -> list[_Meaning | None]:
    rules = []
    for given in wanted.options.tags:
        try:
            rule = msgspec.convert(given, TagRule, strict=False)
        except msgspec.ValidationError as error:
            raise InputError(validation_problem(error), Ask("tags", str(dict(given)))) from None
        if rule.unit is None and "{unit}" not in rule.tag:
            rule = msgspec.structs.replace(
                rule, unit=_ROWS_OWN if has_units else wanted.options.unit or _ROWS_OWN
            )
        if fault := rule.fault():
            raise InputError(fault, Ask("tags", rule.tag))
        rules.append(rule)
    targets = map(TagMap(rules).target, tags)
    return [
        _Meaning(t.unit, t.rule.signal, t.rule.scale, t.rule.offset)
        if t and t.rule.signal in SIGNALS
        else None
        for t in targets
    ]


def _by_names(
    tags: Sequence[str], fields: Fields, wanted: Wanted, value: str
) -> list[_Meaning | None]:
    """`H7.AGC_N` is an N, and `utr` a state."""
    allowed = SIGNALS if value == "value" else (value, "in_regulation")
    meanings: list[_Meaning | None] = []
    for tag in tags:
        unit, name = (
            ("", n) if (n := wanted.name_of(tag)) else wanted.unit_and_name(tag) or ("", "")
        )
        fits = name in allowed and tag.startswith(unit) and not wanted.ignores(tag)
        meanings.append(_Meaning(unit, name) if fits else None)
    found = list(filter(None, meanings))
    plants = {heading_words(m.unit)[0] for m in found if heading_words(m.unit)}
    if "unit" in fields or (wanted.options.unit and len(plants) <= 1):
        return [m and m._replace(unit=_ROWS_OWN) for m in meanings]
    with_values = {m.unit for m in found if m.signal != "in_regulation"}
    if wanted.options.unit or any(not m.unit or m.unit not in with_values for m in found):
        return [None] * len(tags)
    return meanings


def _check(
    fields: Fields,
    tag: str,
    value: str,
    tags: list[str],
    code: np.ndarray,
    meanings: Sequence[_Meaning | None],
    wanted: Wanted,
) -> None:
    signals, by_rules = {m.signal for m in meanings if m}, bool(wanted.options.tags)
    if not signals or (not by_rules and signals == {"in_regulation"} and None in meanings):
        no_fit = Message("tables.no_tag_fits", option=Ask("tags"))
        cause = no_fit if by_rules else Message("tables.tags_unclear")
        raise _unclear(fields, tag, tags, cause)
    mapped = tuple(text for text, meaning in zip(tags, meanings, strict=True) if meaning)
    may_be_state, cells = not by_rules and "in_regulation" not in signals, fields.get(value).values
    for at, text in enumerate(tags[:2000]):
        if meanings[at] or wanted.ignores(text):
            continue
        is_quality = sense_of(text) is not None and text.startswith(mapped)
        texts = sample(take(cells, np.flatnonzero(code == at))) if may_be_state else []
        if is_quality or (may_be_state and all(flag_of(cell) >= 0 for cell in texts)):
            message_id = "tables.tag_may_be_quality" if is_quality else "tables.tag_may_be_state"
            cause = Message(message_id, tag=text, remedy=Ask("tags"), ignore=Ask("ignore", text))
            raise fields.error(first(code == at), tag, cause)


def _unclear(fields: Fields, tag: str, tags: list[str], cause: Message) -> InputError:
    heading = fields.get(tag).headings[0]
    problem = Message(
        "tables.map_tags",
        tags=some_of([repr(t) for t in tags]),
        cause=cause,
        remedy=one_of([Ask("tags", "n_pct", tags[0]), Ask("tags", "in_regulation", "{unit}.UTR")]),
        as_units=Ask("columns", heading, "unit"),
        ignore=Ask("ignore", heading),
    )
    return fields.error(None, tag, problem)


def _spread(
    fields: Fields, tag: str, value: str, meanings: Sequence[_Meaning], code: np.ndarray
) -> Fields:
    by_name = dict(fields.by_name)
    tags, cells = by_name.pop(tag), by_name.pop(value)
    by_name["series"] = tags
    linear = np.array([(meaning.scale, meaning.offset) for meaning in meanings], np.float64)
    for signal in sorted({meaning.signal for meaning in meanings} - {""}):
        own = np.array([meaning.signal == signal for meaning in meanings])
        field = replace(cells, values=only(cells.values, own[code]), linear=None)
        if (linear[own] != (1, 0)).any():
            field = replace(field, linear=np.where(own[:, None], linear, (1, 0))[code])
        if signal == "in_regulation":  # The value's heading may have a measure, not the state's.
            field = replace(field, headings=[split_heading(h)[0] for h in cells.headings])
        by_name[signal] = field
    units = [meaning.unit for meaning in meanings]
    if set(units) - {"", _ROWS_OWN}:
        named = take(strings(["" if unit == _ROWS_OWN else unit for unit in units], TEXT), code)
        from_rows = only(
            fields.get("unit").values, np.array([unit == _ROWS_OWN for unit in units])[code]
        )
        by_name["unit"] = Field(joined(named, from_rows), tags.headings[:1])
    return replace(fields, by_name=by_name, others=[h for h in fields.others if h != tag])
