"""Columns that no one asked for and that could change a figure, by heading or by content."""

import re
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.quality import Sign, sense_of
from connectors.model.spelling import word_key
from connectors.tables.arrays import sample
from connectors.tables.layout.date_shapes import looks_like_date
from connectors.tables.layout.headings import heading_words
from connectors.tables.measures import split_heading, split_name
from connectors.tables.table import Table
from connectors.tables.vocabulary import KEY_COLUMNS, VALUE
from connectors.words import Ask, InputError, Message, Words, some_of

_ENDING = {"pana", "until", "till", "sfarsit", "end", "ending", "to", "stop", "final", "incetare"}
_BOOKKEEPING = re.compile(
    r"creat|updat|actualiz|export|generat|modif|public|publish|emi[st]|issu|semn|sign|print|receiv|prim|document"
)
_WITHDRAWN = re.compile(
    r"cancel|anulat|reject|respins|withdrawn|retras|draft|ciorna|delet|sters|expir|rezili|supersed|inlocuit|void$"
)
_STATUS = {"status", "stare", "starea", "statut", "state", "activ", "active", "aprobat", "approved"}


def refuse_passing_over(
    table: Table, heading: str, cause: Words, settle: Words | Ask
) -> InputError:
    """Every such refusal offers a way to read the column, and the way to ignore it."""
    ignore = Ask("ignore", table.field(heading).headings[0])
    problem = Message("inputs.passing_over", cause=cause, remedy=settle, ignore=ignore)
    return table.error(None, heading, problem)


def check_other_columns(table: Table, but: Collection[str] = ()) -> None:
    """For a table of intervals or units. `but` are absent columns that nothing is to stand for."""
    absent = [
        name
        for name in table.wanted.columns
        if not table.has(name) and name not in (*KEY_COLUMNS, "value", "issued", *but)
    ]
    for heading in table.other_headings:
        if not (texts := sample(table.field(heading).values)):
            continue
        has_figures = any(re.fullmatch(r"[-+]?[\d., ]+\w{0,4}", text) for text in texts)
        name = table.wanted.resembled(heading, absent)
        if name and has_figures == (split_name(name)[1] is not None):
            cause = Message("inputs.may_be", name=name)
            raise refuse_passing_over(table, heading, cause, Ask("columns", heading, name))
        _check_status(table, heading)


def _check_status(table: Table, heading: str) -> None:
    texts, _ = table.text(heading)
    sense = sense_of(heading)
    is_status = sense is not None or not _STATUS.isdisjoint(heading_words(heading)[:2])
    words = [text for text in texts[:1000] if len(text) < 20] if len(texts) < 1000 else []
    odd = [word for word in words if _WITHDRAWN.match(word_key(word))]
    if is_status:
        odd += [
            word for word in words if Sign(heading, sense or "code", word).plainly_good is False
        ]
        is_yes_or_no = {word_key(word) for word in words} & {"0", "nu", "no"}
        odd += words if is_yes_or_no and len(words) == 2 else []
    if odd:
        cause = Message("inputs.may_not_count", values=some_of([repr(word) for word in odd]))
        raise refuse_passing_over(table, heading, cause, Ask("where", VALUE, heading))


def check_other_times(
    table: Table, series: NDArray[Any], start_ms: NDArray[np.int64], end_ms: NDArray[np.int64]
) -> None:
    """A column of later times may be where each row ends."""
    for heading in () if table.has("end") else table.other_headings:
        texts = sample(table.field(heading).values)
        words = heading_words(split_heading(heading)[0])
        is_named = not _ENDING.isdisjoint(words) or any(word.startswith("expir") for word in words)
        if not texts or not all(map(_is_a_time, texts)):
            continue
        if not is_named and _BOOKKEEPING.search("".join(words)):
            continue
        could_be_ends = is_named
        with suppress(InputError):
            times = table.loose_times(heading)
            given = times > 0
            later = (times[given] > start_ms[given]).all()
            order = np.lexsort((start_ms, series))
            follows = np.diff(series[order]) == 0
            overlap = (
                follows & (np.diff(start_ms[order]) > 0) & (times[order][:-1] > start_ms[order][1:])
            ).any()
            is_other_zone = "local" in words or split_heading(heading)[1] is not None
            could_be_ends |= bool(later and not overlap and not is_other_zone)
            could_be_ends &= not (times[given] == end_ms[given]).all()
        if could_be_ends:
            cause = Message("inputs.may_be_ends")
            raise refuse_passing_over(table, heading, cause, Ask("columns", heading, "end"))


def _is_a_time(text: str) -> bool:
    return bool(re.search(r"\d:\d\d", text)) or looks_like_date(text)
