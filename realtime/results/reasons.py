"""Why a result is written. The texts are stored in journals and manifests, so they never change."""

import enum
from collections.abc import Iterable
from typing import NamedTuple


class Trigger(enum.StrEnum):
    closed = "closed"
    missed = "missed"
    late = "late signals"
    schedule = "new schedule"
    imported = "import"
    withdrawal = "withdrawal of import"
    restored = "restored from backup"
    filled = "missing, filled by replay"
    replay = "replay"


class Reason(NamedTuple):
    trigger: Trigger
    import_number: int = 0

    def __str__(self) -> str:
        return f"{self.trigger} {self.import_number}" if self.import_number else str(self.trigger)

    @classmethod
    def stored_as(cls, text: str) -> "Reason":
        words, _, number = text.rpartition(" ")
        return cls(Trigger(words), int(number)) if number.isdecimal() else cls(Trigger(text))


def described(reasons: Iterable[Reason]) -> str:
    return ", ".join(map(str, reasons))
