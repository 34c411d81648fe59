"""A person's word that flagged figures are right, and the one rule for whether it still holds.

No interval file knows of them. Each is a file in `acceptances/`, and its undoing is a second one.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Annotated, NamedTuple

import msgspec

from connectors.model.limits import MAX_TIME_MS, MIN_TIME_MS
from connectors.storage import durable
from connectors.storage.folder import DataFolder
from connectors.words import Message, Words, system_cause
from realtime.results.columns import Row
from realtime.results.reader import Revision

# Nobody can vouch for what is not there, so these flags stay open.
MISSING = frozenset({"no_schedule", "no_data", "incomplete"})
FIGURES = ("ersc_mwh", "ersr_mwh", "pp_mw")

_NAME = re.compile(r"[0-9]{6}(\.undone)?\.json")
_Cell = Annotated[str, msgspec.Meta(pattern=r"^(-?[0-9]{1,12}\.[0-9]{6})?\Z")]


class Figure(msgspec.Struct, frozen=True, gc=False):
    """A row's cells as they stood."""

    unit: str
    start_ms: Annotated[int, msgspec.Meta(ge=MIN_TIME_MS, le=MAX_TIME_MS)]
    ersc_mwh: _Cell
    ersr_mwh: _Cell
    pp_mw: _Cell
    flags: str

    def is_still(self, row: Row | None) -> bool:
        if row is None or any(row[name] != getattr(self, name) for name in FIGURES):
            return False
        return set(row["flags"].split()) <= set(self.flags.split())


class Decision(msgspec.Struct, frozen=True):
    """Who, when and why. An undoing is no more than this."""

    number: int
    user: str
    made_at: Annotated[datetime, msgspec.Meta(tz=True)]
    reason: str

    @property
    def described(self) -> Message:
        signed = {"user": self.user, "time": self.made_at, "reason": self.reason}
        return Message("accept.described", number=self.number, **signed)


class Acceptance(Decision, frozen=True):
    figures: Annotated[tuple[Figure, ...], msgspec.Meta(min_length=1)]


class Ruling(NamedTuple):
    acceptance: Acceptance
    figure: Figure
    holds: bool  # Else it has lapsed.


class Acceptances:
    """Those of a folder at one time. `acceptances_of` gives the same object until one changes."""

    def __init__(self, paths: Iterable[Path] = ()) -> None:
        self.made: dict[int, Acceptance] = {}  # By number, undone ones too.
        self.undone: dict[int, Decision | None] = {}  # If it is unreadable, its name says enough.
        self.unreadable: dict[Path, Words] = {}
        self.last_number = 0
        for path in paths:
            self._read(path)
        self._by_start: dict[int, dict[str, list[tuple[Acceptance, Figure]]]] = defaultdict(dict)
        for acceptance in (a for number, a in self.made.items() if number not in self.undone):
            for figure in acceptance.figures:
                self._by_start[figure.start_ms].setdefault(figure.unit, []).append(
                    (acceptance, figure)
                )

    def _read(self, path: Path) -> None:
        number, is_undoing = int(path.name[:6]), ".undone" in path.name
        self.last_number = max(self.last_number, number)
        if is_undoing:
            self.undone[number] = None
        try:
            read = msgspec.json.decode(
                path.read_bytes(), type=Decision if is_undoing else Acceptance
            )
        except OSError as error:
            self.unreadable[path] = system_cause(error)
        except (msgspec.MsgspecError, UnicodeDecodeError) as error:
            self.unreadable[path] = str(error)
        else:
            if read.number != number:
                self.unreadable[path] = Message("accept.other_number", number=read.number)
            elif isinstance(read, Acceptance):
                self.made[number] = read
            else:
                self.undone[number] = read

    def rulings(self, start_ms: int, current: Revision) -> Iterator[Ruling]:
        """On the interval's current result, oldest first. An undone acceptance gives none."""
        if by_unit := self._by_start.get(start_ms):
            rows = current.rows_of(by_unit)
            for acceptance, figure in chain.from_iterable(by_unit.values()):
                yield Ruling(acceptance, figure, figure.is_still(rows.get(figure.unit)))

    def holding(self, start_ms: int, current: Revision) -> dict[str, Acceptance]:
        """By unit."""
        return {r.figure.unit: r.acceptance for r in self.rulings(start_ms, current) if r.holds}

    def cover(self, start_ms: int, row: Row) -> bool:
        """Whether one holds for this row, or will once it is written."""
        accepted = self._by_start.get(start_ms, {}).get(row["unit"], ())
        return any(figure.is_still(row) for _, figure in accepted)


def left_open(flags: str) -> str:
    """What remains of an accepted row's flags."""
    return " ".join(flag for flag in flags.split() if flag in MISSING)


def vouched_for(flag_cells: Iterable[str]) -> list[str]:
    """The flags that accepting rows with these cells answers, each once."""
    return sorted({flag for flags in flag_cells for flag in flags.split()} - MISSING)


def can_be_accepted(flags: str) -> bool:
    return not MISSING.issuperset(flags.split())


def acceptances_of(folder: DataFolder) -> Acceptances:
    try:
        names = filter(_NAME.fullmatch, durable.names_in(folder.acceptances))
        found = [(path, path.lstat()) for path in map(folder.acceptances.joinpath, names)]
    except OSError as error:  # This must stop no closing.
        none = Acceptances()
        none.unreadable[folder.acceptances] = system_cause(error)
        return none
    return _cached(tuple((path, s.st_ino, s.st_size, s.st_ctime_ns) for path, s in found))


@lru_cache(maxsize=1)
def _cached(stamps: tuple[tuple[Path, int, int, int], ...]) -> Acceptances:
    return Acceptances(stamp[0] for stamp in stamps)


def save_decision(folder: DataFolder, decision: Decision) -> None:
    ending = "" if isinstance(decision, Acceptance) else ".undone"
    content = msgspec.json.format(msgspec.json.encode(decision)) + b"\n"
    durable.write(folder.acceptances / f"{decision.number:06d}{ending}.json", content)
