"""Putting values into words: in one language, and with one face's controls."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cache, lru_cache
from numbers import Integral, Real
from string import Formatter
from typing import Any

from connectors.words.catalogue import Language, template
from connectors.words.controls import Ask, Controls, as_flag


@dataclass(frozen=True)
class Voice:
    language: Language = "en"
    controls: Controls = as_flag

    def __call__(self, value: object, spec: str = "") -> str:
        """Text is a name or a person's own words, and is never changed."""
        if isinstance(value, str):
            return value
        if said_by := getattr(value, "said_by", None):
            return str(said_by(self))
        if isinstance(value, Ask):
            return self.controls(value, self)
        if isinstance(value, datetime) and value.tzinfo is UTC:
            clock = value.time().isoformat("milliseconds" if value.microsecond else "seconds")
            day = self(value.date())
            return f"{day}T{clock}Z" if self.language == "en" else f"{day} {clock} UTC"
        if isinstance(value, datetime):
            clock = f"{value:%H:%M:%S}".removesuffix(":00")
            return f"{self(value.date())} {clock}"
        if isinstance(value, date):
            return str(value) if self.language == "en" else _local_day(value, self.language)
        if isinstance(value, Real | Decimal) and not isinstance(value, Integral):
            usual = "f" if isinstance(value, Decimal) else ""
            return self.numeral(format(value, spec or usual))
        return self.numeral(format(value, spec)) if spec else str(value)

    def numeral(self, digits: str) -> str:
        """A number that is written with a dot. A Romanian takes 8.327 for eight thousand."""
        return digits if self.language == "en" else digits.replace(".", _mark(self.language))

    def filled(self, message_id: str, values: Mapping[str, Any]) -> str:
        """`count` chooses the plural form. `!r` puts a value in quotes."""
        pieces = []
        text = template(message_id, self.language, int(values.get("count", 1)))
        for literal, name, spec, conversion in _parsed(text):
            pieces.append(literal)
            if name is not None:
                value = values[name]
                is_quoted = conversion and isinstance(value, str)
                pieces.append(repr(str(value)) if is_quoted else self(value, spec or ""))
        return "".join(pieces)


ENGLISH = Voice()


@lru_cache(maxsize=4096)
def _parsed(text: str) -> tuple[tuple[str, str | None, str | None, str | None], ...]:
    return tuple(Formatter().parse(text))


@cache
def _mark(language: Language) -> str:
    from babel.numbers import get_decimal_symbol

    return get_decimal_symbol(language)


@lru_cache(maxsize=1024)
def _local_day(day: date, language: Language) -> str:
    from babel.dates import format_date

    return format_date(day, "short", language)
