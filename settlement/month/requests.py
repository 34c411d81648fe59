"""What a month's jobs are asked, as a person gave it, and what each of them gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from connectors.model.market_time import Calendar
from connectors.model.periods import parse_range
from connectors.tables.account import Account
from connectors.tables.options import ReadOptions
from connectors.words import Words


@dataclass(frozen=True)
class PricesRequest:
    prices: Path
    options: ReadOptions


@dataclass(frozen=True)
class ReportRequest:
    day: str | None = None
    month: str | None = None
    start: str | None = None
    end: str | None = None
    units: Sequence[str] = ()
    prices: Path | None = None
    currency: str | None = None  # Else that of the files' headings, else lei.
    options: ReadOptions = field(default_factory=ReadOptions)
    # Told of each file once it is read, for a face that shows this beside a later refusal.
    on_read: Callable[[Account], object] = lambda _: None

    def span(self, calendar: Calendar) -> tuple[int | None, int | None]:
        return parse_range(self.start, self.end, calendar, self.day, self.month)


@dataclass(frozen=True, kw_only=True)
class ComparisonRequest(ReportRequest):
    """The period is the statement's own, where this leaves it open."""

    statement: Path
    tolerance_mwh: float = 0.001
    direction: str | None = None  # Only this one.


@dataclass(frozen=True)
class Result:
    accounts: list[Account]
    summary: list[Words]
    warnings: list[Words]
