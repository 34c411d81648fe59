"""Schedule rows as NumPy columns."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Mask, UnitColumns
from connectors.model.market_time import to_datetime
from connectors.model.names import positions
from connectors.words import Message

POWER_COLUMNS = ("nf_w", "dispatch_w", "rrsc_w", "rrss_w")
_INT64_COLUMNS = ("start_ms", "end_ms", *POWER_COLUMNS)
NOT_ISSUED = 0
ISSUED_AHEAD_MS = 300_000


class Standing(enum.IntEnum):
    """How a row stood to those before it, when it was taken in. The archive stores the names."""

    new = 0
    repeat = enum.auto()  # Nothing that was not said before.
    older = enum.auto()  # Issued before the row in force.
    maybe_older = enum.auto()  # Which of the two is newer cannot be known. It does not count.
    maybe_newer = enum.auto()  # Likewise, but it counts.
    maybe_cut = enum.auto()  # It counts, but its file may end in the middle of it.
    maybe_longer = enum.auto()  # Its row may last until here, or not. It does not count.
    kept = enum.auto()  # The row in force again, where a `maybe_longer` row proved shorter.


_COUNTS = np.array([s.name in ("new", "maybe_newer", "maybe_cut", "kept") for s in Standing])
_DOUBTS = np.array([s.name.startswith("maybe_") for s in Standing])


@dataclass(frozen=True)
class Schedule(UnitColumns):
    """Rows in order of receipt, each for the whole intervals in [start_ms, end_ms)."""

    start_ms: NDArray[np.int64]
    end_ms: NDArray[np.int64]
    nf_w: NDArray[np.int64]
    dispatch_w: NDArray[np.int64]
    rrsc_w: NDArray[np.int64]
    rrss_w: NDArray[np.int64]
    # Left out, these are NOT_ISSUED and `new` for every row.
    issued_ms: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    standing: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(0, np.uint8))

    def __post_init__(self) -> None:
        for name in ("issued_ms", "standing"):
            if not len(column := getattr(self, name)):
                object.__setattr__(self, name, np.zeros(len(self), column.dtype))

    @classmethod
    def empty(cls) -> "Schedule":
        columns = {name: np.empty(0, np.int64) for name in _INT64_COLUMNS}
        return cls(units=[], unit=np.empty(0, np.int32), **columns)  # type: ignore[arg-type]

    def padded(self) -> Self:
        """With a last row of zeros, which covers nothing, so that row -1 can stand for none."""
        arrays = {name: v for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **{n: np.append(v, np.zeros(1, v.dtype)) for n, v in arrays.items()})  # type: ignore[arg-type]

    def by_issue(self) -> "Schedule":
        """Within one file or message, an issue time overrules the order of the rows."""
        return self.take(self.issued_ms.argsort(kind="stable")) if self.issued_ms.any() else self

    def issue_fault(self, now_ms: int) -> Message | None:
        """A row issued in the future would shut out every correction until then."""
        if (latest_ms := int(self.issued_ms.max(initial=0))) > now_ms + ISSUED_AHEAD_MS:
            return Message("model.issued_ahead", time=to_datetime(latest_ms))
        return None

    @property
    def counts(self) -> Mask:
        """Of the rows that count, the last for a unit and interval is in force."""
        return _COUNTS[self.standing]

    @property
    def doubts(self) -> Mask:
        """Such a row leaves the schedule in doubt, until a later one counts."""
        return _DOUBTS[self.standing]

    def overlapping(self, start_ms: int, end_ms: int) -> NDArray[np.intp]:
        """The numbers of the rows that reach into the range."""
        return np.flatnonzero((self.start_ms < end_ms) & (self.end_ms > start_ms))

    def cover(self, units: Sequence[str], edges_ms: NDArray[np.int64]) -> "Cover":
        """The cells are these units' spans between the edges. No row begins or ends inside one."""
        rows, spans = self.overlapping(edges_ms[0], edges_ms[-1]), len(edges_ms) - 1
        unit = positions(self.units, units)[self.unit[rows]].astype(np.intp)
        rows, unit = rows[unit >= 0], unit[unit >= 0]
        first = edges_ms.searchsorted(self.start_ms[rows])
        lengths = np.minimum(edges_ms.searchsorted(self.end_ms[rows]), spans) - first
        offsets = np.cumsum(lengths) - lengths
        cell = np.repeat(unit * spans + first - offsets, lengths) + np.arange(lengths.sum())
        return Cover(len(units) * spans, cell, np.repeat(rows, lengths))


class Cover(NamedTuple):
    """Every pair of a cell and a row that covers it. Cells are numbered by unit, then time."""

    cells: int
    cell: NDArray[np.intp]
    row: NDArray[np.intp]

    def latest(self, pairs: Mask | slice = slice(None)) -> NDArray[np.intp]:
        """Per cell, the last row of these pairs; -1 where there is none."""
        found = np.full(self.cells, -1, np.intp)
        np.maximum.at(found, self.cell[pairs], self.row[pairs])
        return found

    def in_force(self, schedule: Schedule) -> tuple[NDArray[np.intp], Mask]:
        """Per cell, the row in force, and whether it is in doubt."""
        if not schedule.standing.any():
            return self.latest(), np.zeros(self.cells, np.bool_)
        row = self.latest(schedule.counts[self.row])
        return row, self.latest(schedule.doubts[self.row]) >= np.maximum(row, 0)
