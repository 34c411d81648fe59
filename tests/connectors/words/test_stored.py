from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from connectors.words import Ask, Joined, Message
from connectors.words.stored import StoredWords, from_json, to_json

WHEN = Message("words.range", first=date(2026, 3, 2), last=datetime(2026, 3, 2, 10, tzinfo=UTC))
REMEDY = Ask("columns", Message("words.any_heading"), "unit", ("a", "b"))


@pytest.mark.parametrize(
    "words", ["plain", WHEN.at("a.csv").at(REMEDY), Joined([WHEN, Decimal("1.50"), 0.5, 7], "; ")]
)
def test_words_come_back_as_they_were(words):
    assert from_json(to_json(words)) == words


def test_a_place_is_added_as_if_before_storing():
    place = Message("payloads.row", row=3)
    whole = StoredWords.of(Joined([place, WHEN], ": "))
    assert StoredWords.of(WHEN).at(StoredWords.of(place)) == whole


@pytest.mark.parametrize(
    "text",
    [
        to_json(Message("words.gone")),
        to_json(Message("gone.too")),
        to_json(Message("words.range", first=1)),
        '{"$other": []}',
        "{",
    ],
)
def test_what_can_no_longer_be_said_is_none(text):
    assert from_json(text) is None
