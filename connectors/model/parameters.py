"""Checking what a request is given, whether a person typed it or a program passed it."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import SupportsFloat

from connectors.words import Ask, InputError, Message, ParameterError, Place, one_of

_MAX_TOLERANCE = 1_000_000


def as_float(option: str, number: object) -> float:
    """Any kind of number will do: NumPy's, a Decimal, a Fraction."""
    if isinstance(number, SupportsFloat) and not isinstance(number, bool):
        with suppress(TypeError, ValueError, OverflowError):
            if math.isfinite(number):
                return float(number)
    raise ParameterError(Message("options.not_finite", option=Ask(option), given=repr(number)))


def check_choice(option: str, given: object, choices: Sequence[object]) -> None:
    if given not in choices:
        listed = one_of(c if str(c).isalnum() else repr(c) for c in choices)
        raise ParameterError(
            Message("options.not_a_choice", option=Ask(option), choices=listed, given=repr(given))
        )


def tolerance_micro(option: str, tolerance: object) -> int:
    """In millionths of its measure."""
    if (number := as_float(option, tolerance)) < 0:
        raise ParameterError(Message("options.negative", option=Ask(option)))
    return round(Decimal(repr(min(number, _MAX_TOLERANCE))).scaleb(6))


def parse_number(text: str, place: Place | None = None) -> float:
    """With either decimal mark. 0,005 is 0.005, but 1,000 could be either of two numbers."""
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text.strip()):
        small, large = (text.strip().replace(",", mark) for mark in (".", ""))
        raise InputError(Message("options.two_numbers", small=small, large=large), place)
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise InputError(Message("options.not_a_number"), place) from None


def parse_tolerance(text: str, option: str) -> float:
    """A seventh decimal is more likely a slip than meant."""
    if round(number := parse_number(text, Ask(option, text)), 6) != number:
        raise InputError(Message("options.too_fine"), Ask(option, text))
    return number
