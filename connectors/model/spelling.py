"""One unit under several names: other code points for the same letters, and aliases."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from itertools import chain

from connectors.words import Ask, Message, Words

# cp1250 has only the cedilla forms of ș and ț.
_COMMA_BELOW, _CEDILLA = str.maketrans("şţŞŢ", "șțȘȚ"), str.maketrans("șțȘȚ", "şţŞŢ")
_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
# Comparing a name with each of more would be slow.
_MAX_COMPARED = 2000


def letters(name: str) -> str:
    """Case and accents still tell units apart."""
    return name if name.isascii() else unicodedata.normalize("NFC", name).translate(_COMMA_BELOW)


def usual_spellings(name: str) -> list[str]:
    return list(dict.fromkeys([name, letters(name), letters(name).translate(_CEDILLA)]))


def word_key(text: str) -> str:
    """The text without case, diacritics, spaces or punctuation."""
    return _NOT_ALPHANUMERIC.sub("", unicodedata.normalize("NFKD", text).casefold())


def respelt(names: Iterable[str], among: Collection[str]) -> list[str]:
    """Each name as `among` spells it, if it is there."""
    exact, by_letters = set(among), {letters(name): name for name in sorted(among)}
    return [name if name in exact else by_letters.get(letters(name), name) for name in names]


def nearest(name: str, among: Collection[str]) -> str | None:
    """The other name that is most like this one, if any is near."""
    if len(among) > _MAX_COMPARED:
        return None
    by_key = {word_key(other): other for other in sorted(among) if other != name}
    key = word_key(name)
    within = (
        other
        for other in by_key
        if min(len(key), len(other)) > 3 and (key in other or other in key)
    )
    near = next(chain(get_close_matches(key, by_key, n=1, cutoff=0.7), within), None)
    return None if near is None else by_key[near]


def did_you_mean(name: str, among: Collection[str]) -> Words:
    """Words to add to a message."""
    return Message("model.did_you_mean", near=near) if (near := nearest(name, among)) else ""


def near_matches(names: Sequence[str], others: Collection[str]) -> list[Words]:
    """Questions about units that one side has and the other lacks."""
    return [
        Message("model.same_unit", name=name, near=near, remedy=Ask("aliases"))
        for name in names[:5]
        if (near := nearest(name, others))
    ]


class Spellings:
    """The name that a unit goes by: that of its alias, and spelt as it was first met."""

    def __init__(
        self,
        aliases: Mapping[str, str] | None = None,
        known: Iterable[str] = (),
        first_met: Callable[[str], str] = str,
    ) -> None:
        """`first_met` gives a name as it was spelt before this object was made."""
        self._aliases = {letters(alias): unit for alias, unit in (aliases or {}).items()}
        self._spelt = {letters(name): name for name in known if not name.isascii()}
        self._first_met = first_met

    def of(self, name: str) -> str:
        name = self._aliases.get(letters(name), name)
        if name.isascii():
            return name
        if (key := letters(name)) not in self._spelt:
            self._spelt[key] = self._first_met(name)
        return self._spelt[key]

    def peek(self, name: str) -> str:
        """As `of`, for a name that may yet be refused and so is not to be remembered."""
        name = self._aliases.get(letters(name), name)
        return self._spelt.get(letters(name), name)
