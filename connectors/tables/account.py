"""How a table was read, in a few lines: the net under the misreadings that we have not met."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from connectors.model.market_time import to_datetime
from connectors.words import ENGLISH, Joined, Message, Voice, Words, sentences, some_of


class Guess(NamedTuple):
    """Nothing states how long the rows last, and their times would suit quarters or this step."""

    step_ms: int
    by_ends: bool


@dataclass
class Account:
    """Filled in as the table's columns are asked for."""

    place: Words
    rows: int = 0
    units: list[str] = field(default_factory=list)
    span_ms: tuple[int, int] | None = None
    guess: Guess | None = None
    zone: Words = ""  # And how the times were taken.
    columns: dict[str, Words] = field(default_factory=dict)  # Our name -> its heading and measure.
    passed_over: list[str] = field(default_factory=list)  # Headings.
    put_to_use: dict[Words, list[str]] = field(default_factory=dict)  # Our name -> more headings.
    remarks: list[Words] = field(default_factory=list)
    used: set[str] = field(default_factory=set)  # The names in the options that it had a use for.

    def remark(self, remark: Words) -> None:
        if remark not in self.remarks:
            self.remarks.append(remark)

    def lines(self) -> list[Words]:
        facts: list[Words] = [Message("words.rows", count=self.rows)]
        if self.units:
            facts.append(Message("account.units", count=len(self.units), names=some_of(self.units)))
        if self.span_ms:
            first, last = map(to_datetime, self.span_ms)
            facts.append(Message("words.range", first=first, last=last))
        columns: dict[Words, Words] = dict(self.columns.items())
        for name, headings in self.put_to_use.items():
            columns[name] = (
                Message("words.and", others=columns[name], last=some_of(headings))
                if name in columns
                else Message("account.from", headings=some_of(headings))
            )
        listed = Joined((sentences(name, how) for name, how in columns.items()), "; ")
        passed_over = some_of([repr(heading[:40]) for heading in self.passed_over])
        lines: list[Words] = [
            Message("account.read", place=self.place, facts=Joined([*facts, self.zone])),
            listed and Joined([listed, "."], ""),
            sentences(
                Message("account.passed_over", headings=passed_over) if passed_over else None,
                *self.remarks,
            ),
        ]
        return list(filter(None, lines))

    def said_by(self, voice: Voice) -> str:
        return "\n  ".join(map(voice, self.lines()))

    def __str__(self) -> str:
        return ENGLISH(self)


def alike_counted(accounts: Sequence[Account]) -> Iterator[Account | Words]:
    """Of files that were read in the same way, the one with most to remark is told."""
    kinds = defaultdict(list)
    for account in accounts:
        remarks = [getattr(remark, "id", remark) for remark in account.remarks]
        how = account.zone, account.columns, account.passed_over, account.put_to_use, remarks
        kinds[repr(how)].append(account)
    for alike in kinds.values():
        first, *others = sorted(alike, key=_remarked_rows, reverse=True)
        yield first
        if others:
            names = some_of([account.place for account in others])
            yield Message("account.alike", count=len(others), names=names)


def _remarked_rows(account: Account) -> int:
    return sum(r.values.get("count", 0) for r in account.remarks if isinstance(r, Message))
