"""A problem, a note or a finding: an id, its values, its place and its remedy."""

from collections.abc import Callable, Iterable
from os import PathLike
from typing import Any

from connectors.words.controls import TAKE_NUMBERS, Ask
from connectors.words.voice import ENGLISH, Voice


class Message:
    """A value that is an `Ask` is a remedy. A value may be a message in turn.

    `str` gives the English of a shell, for logs and for what is stored. A face uses its own Voice.
    """

    __slots__ = ("id", "place", "values")

    def __init__(self, message_id: str, /, **values: Any) -> None:
        self.id, self.values = message_id, values
        self.place: tuple[Place, ...] = ()  # From the widest to the narrowest.

    def at(self, place: "Place | None") -> "Message":
        """The same, said after a file, a key of the settings, an option or a cell."""
        placed = Message(self.id, **self.values)
        placed.place = self.place if place is None else (place, *self.place)
        return placed

    @property
    def remedy(self) -> list[Ask]:
        return asks_in([*self.place, *self.values.values()])

    def said_by(self, voice: Voice) -> str:
        return ": ".join([*map(voice, self.place), voice.filled(self.id, self.values)])

    def __str__(self) -> str:
        return ENGLISH(self)

    def __repr__(self) -> str:
        return f"Message({self.id!r}, {self.values!r}, {self.place!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))


class Joined:
    """Several things in a row. With no parts it is false, and says nothing."""

    __slots__ = ("parts", "separator")

    def __init__(self, parts: Iterable[object], separator: "Words" = ", ") -> None:
        self.parts = tuple(part for part in parts if part is not None and part != "")
        self.separator = separator

    def said_by(self, voice: Voice) -> str:
        return voice(self.separator).join(filter(None, map(voice, self.parts)))

    def __bool__(self) -> bool:
        return bool(self.parts)

    def __str__(self) -> str:
        return ENGLISH(self)

    def __repr__(self) -> str:
        return f"Joined({self.parts!r}, {self.separator!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Joined) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))


class InSettings(Joined):
    """Of a file that no face was handed: its remedies are keys in this section of the settings."""

    __slots__ = ("section",)

    def __init__(self, section: str, said: object) -> None:
        super().__init__([said])
        self.section = section

    def said_by(self, voice: Voice) -> str:
        return super().said_by(Voice(voice.language, self._as_key))

    def _as_key(self, ask: Ask, say: Callable[[object], str]) -> str:
        """As a line to paste: `date_order = "dmy"` under `[schedules]`."""
        if ask.value is None:
            return say(Joined([self.section, ask.option, ask.key], "."))
        value = str(ask.value) if isinstance(ask.value, int | float) else say(ask.value)
        is_bare = ask.option in TAKE_NUMBERS or isinstance(ask.value, int)
        value = value if is_bare else f'"{value}"'
        if ask.key is not None:
            value = f'{{ "{say(ask.key)}" = {value} }}'
        line = f"{ask.option} = [{value}]" if ask.option == "ignore" else f"{ask.option} = {value}"
        return (
            say(Message("words.under", line=line, section=self.section)) if self.section else line
        )

    def __repr__(self) -> str:
        return f"InSettings({self.section!r}, {self.parts!r})"


# Anything that a person will read. Plain text is a name, or what a person or a file wrote.
Words = str | Message | Joined
Place = Words | Ask | PathLike[str]


def asks_in(values: Iterable[object]) -> list[Ask]:
    found: list[Ask] = []
    for value in values:
        if isinstance(value, Joined) and not isinstance(value, InSettings):
            found += asks_in(value.parts)
        else:
            found += [value] if isinstance(value, Ask) else getattr(value, "remedy", [])
    return found
