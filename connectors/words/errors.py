"""The one exception for bad input. Anything else that escapes is a bug of ours."""

from typing import Self

from connectors.words.controls import Ask, as_name
from connectors.words.message import Joined, Message, Place, Words, asks_in
from connectors.words.voice import ENGLISH, Voice


class InputError(ValueError):
    """A file, setting or argument cannot be used. `problem` has the place, cause and remedy."""

    voice = ENGLISH  # Of its own text.

    def __init__(self, problem: Words = "", place: Place | None = None) -> None:
        if isinstance(problem, Message):
            problem = problem.at(place)
        elif place is not None:
            problem = Joined([place, problem], ": ")
        super().__init__(problem)
        self.problem: Words = problem

    def at(self, place: Place) -> Self:
        return type(self)(self.problem, place)

    @property
    def remedy(self) -> list[Ask]:
        return asks_in([self.problem])

    def said_by(self, voice: Voice) -> str:
        return voice(self.problem)

    def __str__(self) -> str:
        return self.said_by(self.voice)


class ParameterError(InputError):
    """An argument is out of its range."""

    voice = Voice("en", as_name)
