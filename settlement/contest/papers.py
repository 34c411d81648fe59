"""The paper that is contested, on what grounds, and by when."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Literal

from connectors.model.working_days import WorkingDays
from connectors.words import Ask, InputError, Message
from settlement.contest.parties import Parties
from settlement.month.causes import Cause
from settlement.month.differences import Agreement
from settlement.month.findings import Finding

Kind = Literal["confirmation", "note"]


def reason_of(finding: Finding) -> Message:
    """As the TSO is told it: a likely cause is no accusation."""
    cause = Cause(finding.figures.cause[0])
    if cause is Cause.unknown and finding.figures.agreement[0] == Agreement.only_ours:
        return Message("contest.left_out")
    is_ours = cause in (Cause.gap, Cause.gap_or_mean)
    return Message(f"contest.reason.{(Cause.unknown if is_ours else cause).name}")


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
        received, issued = Ask("received", self.received), Ask("issued", self.issued)
        if self.received > today:
            raise InputError(Message("contest.received_ahead", received=received))
        if self.received < first_day:
            raise InputError(Message("contest.received_early", received=received, day=first_day))
        if self.issued and self.issued > self.received:
            raise InputError(Message("contest.issued_late", issued=issued, received=received))

    def warning(self, today: date) -> Message:
        if today > self.deadline:
            return Message("contest.overdue", day=self.deadline)
        return Message("contest.due", day=self.deadline)
