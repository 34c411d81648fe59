"""The job `contest`: from a statement and its paper to a draft in a folder."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast, get_args

from connectors.host.clock import Clock, system_clock
from connectors.model.parameters import check_choice
from connectors.model.periods import parse_day
from connectors.storage.store import Store
from connectors.words import Ask, InputError, Message, Voice
from realtime.config import Config
from settlement.contest.draft import write_contest
from settlement.contest.papers import Kind, Paper
from settlement.contest.parties import Parties
from settlement.month.jobs import Comparison, make_comparison
from settlement.month.requests import ComparisonRequest, Result


@dataclass(frozen=True)
class ContestRequest:
    comparison: ComparisonRequest
    folder: Path
    voice: Voice  # Of what is written there.
    parties: Parties
    kind: str
    received: str | None
    issued: str | None = None
    reference: str = ""
    days_off: Sequence[str] = ()

    def paper(self) -> Paper:
        check_choice("kind", self.kind, get_args(Kind))
        if self.received is None:
            raise InputError(Message("contest.not_received", remedy=Ask("received")))
        received = parse_day(self.received, Ask("received"))
        issued = None if self.issued is None else parse_day(self.issued, Ask("issued"))
        off = [parse_day(day, Ask("days_off")) for day in self.days_off]
        return Paper(cast(Kind, self.kind), received, issued, self.reference, off, self.parties)


@dataclass(frozen=True)
class Contest(Result):
    comparison: Comparison
    to_read: Path | None  # The file to open first. None if nothing differs, and nothing is written.


def make_contest(
    store: Store, config: Config, request: ContestRequest, clock: Clock = system_clock
) -> Contest:
    paper, made = request.paper(), make_comparison(store, config, request.comparison, clock)
    if made.agreed:
        return Contest(made.accounts, made.summary, made.warnings, made, None)
    today = store.calendar.day_of(clock())
    paper.check(made.ledger.days[0][0], today)
    to_read, notes = write_contest(request.folder, store, config, made, paper, request.voice, clock)
    warnings = [*made.warnings, paper.warning(today)]
    return Contest(made.accounts, [*made.summary, *notes], warnings, made, to_read)
