import json
from typing import Annotated, Literal

import msgspec
import pytest

from connectors.words import Voice
from connectors.words.validation import validation_problem


class Shape(msgspec.Struct, forbid_unknown_fields=True):
    port: Annotated[int, msgspec.Meta(ge=1)]
    name: Annotated[str, msgspec.Meta(min_length=1, pattern="^a")] = "a"
    kind: Literal["a"] = "a"
    size: float = 0


def typed(text):
    return msgspec.json.decode(text, type=Shape)


TYPED = ['{"port": "1"}', '{"port": 0}', '{"name": ""}', '{"name": "b"}', '{"kind": "b"}', "{}"]
TYPED += ['{"other": 1}', '{"size": 1e999}', "{,", "{"]


@pytest.mark.parametrize(
    ("read", "text"),
    [(typed, text) for text in TYPED]
    + [(json.loads, text) for text in ("x", "[1 2]", "{1", '"a', '"\n"', "1 2")],
)
def test_a_librarys_complaint_keeps_its_english_and_has_a_romanian(read, text):
    with pytest.raises((ValueError, msgspec.MsgspecError)) as caught:
        read(text)
    problem = validation_problem(caught.value)
    assert str(problem) == str(caught.value)
    assert Voice("ro")(problem)[:10] != str(problem)[:10]


def test_any_other_complaint_is_its_own_text():
    assert validation_problem(ValueError("Something new")) == "Something new"
