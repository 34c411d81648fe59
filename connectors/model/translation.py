"""Romanian for sentences that the program makes in English. `ro.toml` has each with its gaps.

The gap `text` is translated in turn, and `n`, `n2` and so on get decimal commas. Any other holds
names, which are left as they are. A sentence that is not in the catalogue stays in English.
"""

import re
import tomllib
from functools import cache, lru_cache
from importlib import resources
from typing import NamedTuple

from connectors.model.text import Language

_GAP = re.compile(r"\{(\w+)\}")
# What a gap can hold, where that is not any text.
_HOLDS = {"n": r"-?\d.*?", "count": r"\d+", "field": r"\w+", "day": r"[\d.-]+"}
_AND_MORE = re.compile(r" and (\d+) more$")
_DECIMAL_DOT = re.compile(r"(?<=\d)\.(?=\d)")
_SENTENCE_END = re.compile(r"(?<=[.?])(?<! art\.)(?<! eq\.)\s+(?=[A-Z`])")
_LONGEST_SENTENCE = 1500  # Matching takes long on more, which could come from a user's file.


class _Pattern(NamedTuple):
    sign: str  # Its longest run of fixed words.
    english: re.Pattern[str]
    romanian: str


@cache
def catalogue() -> dict[str, str]:
    sections = tomllib.loads(resources.files(__package__).joinpath("ro.toml").read_text("utf-8"))
    return {english: ro for section in sections.values() for english, ro in section.items()}


@cache
def _patterns() -> list[_Pattern]:
    """Those with the most fixed words first."""
    found = []
    for english in sorted(filter(_GAP.search, catalogue()), key=lambda e: -len(_GAP.sub("", e))):
        parts = _GAP.split(english)
        fixed = parts[::2]
        parts[::2] = map(re.escape, fixed)
        parts[1::2] = (f"(?P<{gap}>{_HOLDS.get(_kind(gap), '.+?')})" for gap in parts[1::2])
        found.append(
            _Pattern(max(fixed, key=len), re.compile("".join(parts)), catalogue()[english])
        )
    return found


def say(language: Language, text: object, **values: object) -> str:
    """`text` is a finished sentence or several, or a key of the catalogue with its `values`."""
    if language == "en":
        return str(text).format(**values) if values else str(text)
    if values:
        return _filled(
            catalogue().get(str(text), str(text)), {k: str(v) for k, v in values.items()}
        )
    return romanian(str(text)) or str(text)


@lru_cache(maxsize=8192)
def romanian(text: str) -> str | None:
    """None if no part of it is known."""
    if text in catalogue():
        return catalogue()[text]
    if len(sentences := _SENTENCE_END.split(text)) > 1:
        return " ".join(say("ro", sentence) for sentence in sentences)
    for pattern in _patterns() if len(text) < _LONGEST_SENTENCE else ():
        found = pattern.sign in text and pattern.english.fullmatch(text)
        # A sentence goes before its parts, but a phrase must not swallow the rest of a list.
        if found and (pattern.romanian.endswith((".", "?")) or not _has_list(found)):
            return _filled(pattern.romanian, found.groupdict())
    for separator in ("; ", ", "):
        if any(map(romanian, parts := text.split(separator) if separator in text else ())):
            return separator.join(say("ro", part) for part in parts)
    return None


def _has_list(found: re.Match[str]) -> bool:
    """In a gap at either end of the text."""
    outer = (
        gap
        for number, gap in enumerate(found.groups(), 1)
        if not 0 < found.start(number) < found.end(number) < len(found.string)
    )
    return any(", " in gap or "; " in gap for gap in outer)


def _kind(gap: str) -> str:
    return gap.rstrip("0123456789")


def _filled(template: str, values: dict[str, str]) -> str:
    def worded(gap: re.Match[str]) -> str:
        kind, value = _kind(gap[1]), values[gap[1]]
        if kind == "text":
            return say("ro", value)
        return decimals("ro", value) if kind == "n" else _AND_MORE.sub(r" și încă \1", value)

    return _GAP.sub(worded, template)


def decimals(language: Language, numbers: object) -> str:
    """A Romanian reader takes 8.327 for eight thousand."""
    return _DECIMAL_DOT.sub(",", str(numbers)) if language == "ro" else str(numbers)
