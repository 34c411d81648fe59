"""A schedule that has arrived, and the stored rows that it is judged against."""

import enum
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s, Mask
from connectors.model.schedules import Schedule
from connectors.storage.schedule_versions import FILE, ScheduleLog
from connectors.tables.account import Guess


class Redelivery(enum.Enum):
    """Whether the whole offer has come before. For a message, only if its bytes are stored."""

    no = enum.auto()
    perhaps = enum.auto()  # Or an earlier file's rows, saved anew under another name.
    yes = enum.auto()  # Or an earlier file, renamed or moved.


class Offer(NamedTuple):
    schedule: Schedule  # A row that may be cut short is marked so already.
    origin: str
    sha256: str
    # Files stored as later versions than this may be newer than the offer, or older.
    ordered_through: int = 2**63 - 1
    redelivery: Redelivery = Redelivery.no
    last_sha256: str = ""  # Of this file last time, unless it has been out of the folder since.
    guess: Guess | None = None

    @property
    def is_file(self) -> bool:
        return self.origin.startswith(FILE)


@dataclass(frozen=True, kw_only=True)
class History(Schedule):
    version: Int64s
    received_ms: Int64s
    origin: NDArray[np.object_]
    from_file: Mask
    sha256: NDArray[np.object_]

    @classmethod
    def of(cls, log: ScheduleLog) -> "History":
        (origins, origin), (digests, digest) = log.texts("origin"), log.texts("sha256")
        return cls(
            **vars(log.schedule()),
            version=log.integers("version"),
            received_ms=log.integers("received"),
            origin=np.array(origins, object)[origin],
            from_file=np.array([name.startswith(FILE) for name in origins], np.bool_)[origin],
            sha256=np.array(digests, object)[digest],
        )
