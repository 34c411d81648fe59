"""Why a result is written. The texts are stored in journals and manifests, so they never change."""

import enum
from collections.abc import Iterable
from typing import NamedTuple

from connectors.storage.receipts import Receipt


class Trigger(enum.StrEnum):
    closed = "closed"
    missed = "missed"
    late = "late signals"
    schedule = "new schedule"
    imported = "import"
    withdrawal = "withdrawal of import"
    voided = "void"
    undoing = "undoing of void"
    replaced = "replacement by import"
    restored = "restored from backup"
    filled = "missing, filled by replay"
    replay = "replay"


class Reason(NamedTuple):
    trigger: Trigger
    import_number: int = 0

    def __str__(self) -> str:
        return f"{self.trigger} {self.import_number}" if self.import_number else str(self.trigger)

    @classmethod
    def of(cls, receipt: Receipt) -> "Reason":
        """Its latest change."""
        if not receipt.rows:
            trigger = Trigger.undoing if receipt.withdrawn_at else Trigger.voided
        elif receipt.withdrawn_at:
            trigger = Trigger.withdrawal
        else:
            trigger = Trigger.replaced if receipt.void else Trigger.imported
        return cls(trigger, receipt.number)

    @property
    def takes_back(self) -> bool:
        """Whether a result may know less because of it."""
        return self.import_number > 0 and self.trigger is not Trigger.imported

    @classmethod
    def stored_as(cls, text: str) -> "Reason":
        words, _, number = text.rpartition(" ")
        return cls(Trigger(words), int(number)) if number.isdecimal() else cls(Trigger(text))


def described(reasons: Iterable[Reason]) -> str:
    return ", ".join(map(str, reasons))
