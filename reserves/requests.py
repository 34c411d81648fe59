"""What a face asks of the jobs."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from connectors.tables.options import ReadOptions
from connectors.words import Language


@dataclass(frozen=True)
class AvailableRequest:
    units: Path
    declarations: Path
    options: ReadOptions
    day: str | None = None
    month: str | None = None
    days_off: Sequence[str] = ()
    folder: Path | None = None  # For the workbooks, if they are wanted.
    language: Language = "en"  # Theirs.


@dataclass(frozen=True, kw_only=True)
class RealisedRequest(AvailableRequest):
    rules: str
    contracts: Path
    view: str
    intervals: Path | None
    deduct_non_response: bool
    fcr_recordings: Sequence[tuple[str, Path]]
    fcr_loads: Collection[str]
    statement: Path | None  # The table then has the differences from it, in place of the view.
    tolerance_mw: float
    currency: str | None
    received: str | None = None
