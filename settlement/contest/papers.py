"""The paper that is contested, on what grounds, and by when."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Literal

from connectors.model.errors import InputError
from connectors.model.working_days import WorkingDays
from settlement.contest.parties import Parties
from settlement.month.causes import Cause
from settlement.month.differences import Finding
from settlement.month.findings import Run

Kind = Literal["confirmation", "note"]

# As the TSO is told them: a likely cause is no accusation.
_REASONS = {
    Cause.unknown: "Your figures differ from the integral of the requests",
    Cause.later: "Your figures appear to be those of one hour earlier",
    Cause.earlier: "Your figures appear to be those of one hour later",
    Cause.interval_later: "Your figures appear to be those of the interval before",
    Cause.interval_earlier: "Your figures appear to be those of the interval after",
    Cause.power: "Your figures appear to be mean power in MW, four times the energy",
    Cause.swapped: "Upward and downward energy appear to be swapped",
    Cause.mean: "Your figures appear to be the offline mean (DN/257, 8.4), not the integral (8.3)",
    Cause.amount: "Your amount is not your energy multiplied by your price",
}


def reason_of(run: Run) -> str:
    cause = Cause(run.figures.cause[0])
    if cause is Cause.unknown and run.figures.finding[0] == Finding.only_ours:
        return "Your document leaves out energy that was requested"
    return _REASONS.get(cause, _REASONS[Cause.unknown])


@dataclass(frozen=True)
class Paper:
    kind: Kind
    received: date
    issued: date | None = None
    reference: str = ""
    days_off: Collection[date] = ()
    parties: Parties = field(default_factory=Parties)

    @property
    def deadline(self) -> date:
        """Art. 78: two calendar days. Art. 100: two working days, where art. 126 gives three."""
        if self.kind == "confirmation":
            return self.received + timedelta(days=2)
        return WorkingDays("RO", self.days_off).after(self.received, 2)

    def check(self, first_day: date, today: date) -> None:
        if self.received > today:
            raise InputError(f"--received {self.received} is in the future")
        if self.received < first_day:
            raise InputError(
                f"--received {self.received} is before the first delivery day, {first_day}"
            )
        if self.issued and self.issued > self.received:
            raise InputError(f"--issued {self.issued} is after --received {self.received}")

    def warnings(self, today: date) -> list[str]:
        if today > self.deadline:
            return [f"The deadline was {self.deadline}, and silence is acceptance (art. 80, 127)."]
        return [f"It must reach the TSO by {self.deadline}."]
