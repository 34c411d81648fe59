"""What statements and price tables share: how they tell up from down, and energy from money."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.inputs.passed_over import check_other_columns, check_other_times
from connectors.model.columns import Int64s
from connectors.model.fixed_point import EMPTY, to_micro
from connectors.model.spelling import word_key
from connectors.tables.columns import Column
from connectors.tables.layout.headings import heading_key, heading_words
from connectors.tables.measures import currency_in, split_heading
from connectors.tables.table import Table
from connectors.tables.vocabulary import FACTOR
from connectors.words import Ask, InputError, Message, all_of

DIRECTIONS = ("up", "down")
DIRECTION_WORDS = (Message("words.up"), Message("words.down"))
ENERGIES = ("ersc_mwh", "ersr_mwh")
PRICES, VALUES = ("price_up", "price_down"), ("value_up", "value_down")
UP, DOWN = range(2)

_WORDS = (
    ("up", "upward", "crestere", "plus"),
    ("down", "downward", "reducere", "scadere", "minus"),
)
_PHRASES = ("{}", "la {}", "{} de putere", "{} energy", "energy {}", "energie {}", "energie la {}",
            "energia la {}", "energie de {}", "energie de echilibrare la {}",
            "energia de echilibrare la {}", "energie reglaj secundar la {}",
            "aFRR {}", "RRFa {}", "RS {}")  # fmt: skip
ALIASES = [
    (*(phrase.format(word) for phrase in _PHRASES for word in words), f"energie {name[:4]}")
    for words, name in zip(_WORDS, ENERGIES, strict=True)
]
# A lone S is left out: it could be "sus" as well as "scădere".
_DIRECTION_OF = {
    word_key(word) or word: direction
    for direction, short in enumerate((("ersc", "c", "+"), ("ersr", "r", "-")))
    for word in (*ALIASES[direction], *short)
}
DIRECTION = Column("direction", ("sens", "directie", "directia", "sens reglaj"), required=False)

_PRICE_WORDS = {"pret", "pretul", "price", "prices", "preturi"}
_AMOUNT_WORDS = {"valoare", "valoarea", "value", "amount", "suma"}
# Another product's, or not the plain figure.
_OTHER_MONEY = re.compile(
    r"(?i)mfrr|rrfm|fcr|(?<![a-z])(rr|ri|neta?|totala?)(?![a-z])|capacit|(cu|incl\w*) (tva|vat)"
)


def money_column(
    name: str, kind: str, direction: int | None, aliases: tuple[str, ...] = ()
) -> Column:
    """`kind` is price, amount, or any."""
    return Column(name, aliases, required=False, fits=partial(_is_money, kind, direction))


def _is_money(kind: str, direction: int | None, heading: str) -> bool:
    stem, measure = split_heading(heading)
    words, money = set(heading_words(stem)), currency_in(measure)
    if _OTHER_MONEY.search(stem) or (measure and not money):
        return False
    if words & _PRICE_WORDS or (money and money[1]):
        found = "price"
    elif money or (words & _AMOUNT_WORDS and direction is not None):
        found = "amount"
    else:
        return False
    words |= set(re.findall("(plus|minus)$", heading_key(stem)))
    named = [way for way in (UP, DOWN) if words & {*_WORDS[way], ENERGIES[way][:4]}]
    return kind in (found, "any") and named == ([] if direction is None else [direction])


def read_directions(table: Table) -> NDArray[np.intp]:
    texts, codes = table.text("direction", required=True)
    known = [_DIRECTION_OF.get(word_key(text) or text, -1) for text in texts]
    direction: NDArray[np.intp] = np.array(known, np.intp)[codes]
    table.refuse(direction < 0, "direction", Message("month.not_a_direction"))
    return direction


def read_money(table: Table, name: str, limit: int, currencies: set[str]) -> Int64s:
    """Millionths; EMPTY where there is none. Adds the currency that its heading names."""
    for measure in table.field(name).measures() if table.has(name) else ():
        currency, per = currency_in(measure) or ("", "")
        currencies.update(filter(None, [currency]))
        if (per not in ("", "mwh") or (measure and not currency)) and not table.is_scaled(name):
            cause = Message("month.not_money", measure=measure, remedy=Ask("scale", FACTOR, name))
            raise table.error(None, name, cause)
    numbers = table.numbers(name)
    table.refuse(np.abs(numbers) > limit, name, Message("tables.too_large"))
    return np.where(np.isnan(numbers), EMPTY, to_micro(np.nan_to_num(numbers)))


def lacking_columns(table: Table, paired: tuple[str, str], single: str) -> InputError:
    """It has neither a column for each direction, nor one that goes with a direction."""
    what = Message("month.columns_wanted", paired=all_of(paired), single=single)
    asks = all_of(map(table.ask_heading, paired))
    return table.lacking(what, Message("month.name_columns", remedy=asks))


def row_spans(table: Table, series: NDArray[Any], known: Sequence[str]) -> tuple[Int64s, Int64s]:
    """Each row's start and end. Columns other than the `known` must not bear on the figures."""
    table.leave_out_unplaced()
    start_ms, end_ms = table.spans_or_days(series)
    table.note_unplaced(start_ms)
    check_other_times(table, series, start_ms, end_ms)
    check_other_columns(table, but=known)
    return start_ms, end_ms
