"""One unit's name, written with different code points for the same letters."""

import unicodedata
from collections.abc import Collection, Iterable

# cp1250 has only the cedilla forms of ș and ț, so a statement saved in it cannot match ours.
_COMMA_BELOW = str.maketrans("şţŞŢ", "șțȘȚ")


def letters(name: str) -> str:
    return unicodedata.normalize("NFC", name).translate(_COMMA_BELOW)


def respelt(names: Iterable[str], among: Collection[str]) -> list[str]:
    """Each name as `among` spells it, if it is there. Case and accents still tell units apart."""
    exact, by_letters = set(among), {letters(name): name for name in sorted(among)}
    return [name if name in exact else by_letters.get(letters(name), name) for name in names]
