"""Why a result is written. The texts are stored in journals and manifests, so they never change."""

import enum
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from connectors.storage.receipts import Receipt
from connectors.words import Joined, Message, Voice, Words, sentences
from realtime.results.manifest import REMARKS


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


# One trigger has a comma in it, so a list of them cannot simply be split.
_STORED = re.compile(f"(?:{'|'.join(Trigger)})(?: [0-9]{{1,9}})?")


class Reason(NamedTuple):
    trigger: Trigger
    import_number: int = 0

    def __str__(self) -> str:
        return f"{self.trigger} {self.import_number}" if self.import_number else str(self.trigger)

    def said_by(self, voice: Voice) -> str:
        trigger = Message(f"results.reason.{self.trigger.name}")
        return voice(sentences(trigger, self.import_number or None))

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

    def user(self, receipts: Mapping[int, Receipt]) -> str:
        """Who did it, if a receipt says."""
        if (receipt := receipts.get(self.import_number)) is None:
            return ""
        is_undoing = self.trigger in (Trigger.withdrawal, Trigger.undoing)
        return receipt.withdrawn_by if is_undoing else receipt.user

    @classmethod
    def stored_as(cls, text: str) -> "Reason":
        words, _, number = text.rpartition(" ")
        return cls(Trigger(words), int(number)) if number.isdecimal() else cls(Trigger(text))


def described(reasons: Iterable[Reason]) -> str:
    """As it is stored and logged. For a person, `Joined(reasons)` follows the language."""
    return ", ".join(map(str, reasons))


def signed(deed: object, user: str) -> Words:
    """Release 0.1.0 recorded no user."""
    return Message("results.made_by", deed=deed, user=user) if user else Joined([deed])


def reasons_in(stored_reason: str) -> list[Reason]:
    return [Reason.stored_as(text) for text in _STORED.findall(stored_reason)]


def said(stored_reason: str, receipts: Mapping[int, Receipt] | None = None) -> Words:
    """A manifest's `reason`. Unless it is wholly of our making, it is left as it is."""
    found = next((key for key, text in REMARKS.items() if stored_reason.endswith(text)), None)
    listed = stored_reason.removesuffix(REMARKS[found]) if found else stored_reason
    reasons = reasons_in(listed)
    if described(reasons) != listed:
        return stored_reason
    told = Joined(signed(reason, reason.user(receipts or {})) for reason in reasons)
    return Joined([told, found and Message(f"results.predecessor.{found}")], "; ")
