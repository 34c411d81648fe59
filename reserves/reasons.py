"""Why a figure is zero or limited, and powers that carry that reason with them."""

from dataclasses import dataclass
from enum import StrEnum, auto
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.words import Message, Voice, Words
from reserves.arrays import Mask, Watts


class Cause(StrEnum):
    """Each is worded under `reserves.cause.` in the catalogue."""

    # What the unit is, and what happened to it.
    NO_DECLARATION = auto()
    NOT_QUALIFIED = auto()
    NOT_THERMAL = auto()
    WITHDRAWN = auto()
    UNAVAILABLE = auto()
    FAILED = auto()
    DID_NOT_RESPOND = auto()

    # Conditions of DN/19.
    DD_ZERO = auto()
    NF_ZERO = auto()
    BELOW_PMIN_RS = auto()
    BELOW_PMIN_PE = auto()
    BELOW_HALF_BAND = auto()
    NOTHING_TO_START = auto()

    # The term of a DN/19 formula that is least.
    BAND = auto()
    HEADROOM = auto()
    PMIN_RS = auto()
    PMIN_PE = auto()
    GREATEST_CONSUMPTION = auto()
    NOTIFICATION = auto()
    ONE_BOILER = auto()
    TWO_BOILERS = auto()
    SECOND_BOILER = auto()
    RAMP = auto()
    OFFER = auto()

    # Conditions of TEL-11.05.
    NO_ROOM_UP = auto()
    NO_ROOM_DOWN = auto()
    OFFER_BELOW_CONTRACT = auto()
    SOLE_OFFER_SHORT = auto()

    # Conditions of PO-06/54.
    NO_OFFER = auto()
    OUTSIDE_RANGE = auto()
    OFFERS_TOO_HIGH = auto()
    OFFERS_TOO_LOW = auto()
    FCR_INACTIVE = auto()
    FCR_UNKNOWN = auto()
    FCR_NOT_PROVEN = auto()
    FCR_UNDECIDED = auto()
    FCR_PROVEN = auto()

    # The portfolio.
    CAPPED = auto()
    COVERED = auto()
    TOO_LITTLE = auto()
    TOO_LITTLE_AFTER_SECONDARY = auto()
    TOO_LITTLE_AFTER_FASTER = auto()


class Reason(NamedTuple):
    cause: Cause
    clause: Words

    def said_by(self, voice: Voice) -> str:
        return _said(self, voice)


@cache  # Every block of a month asks for the same few.
def _said(reason: Reason, voice: Voice) -> str:
    return f"{voice(Message(f'reserves.cause.{reason.cause}'))} ({voice(reason.clause)})"


@dataclass(frozen=True)
class Explained:
    """Powers, each with the index of its reason. None among the reasons means no rule bit."""

    power_w: Watts
    code: NDArray[np.uint8]
    reasons: tuple[Reason | None, ...]

    @classmethod
    def of(cls, power_w: Watts, reason: Reason | None = None) -> "Explained":
        """A term of a formula. No result goes below 0."""
        return cls(np.maximum(power_w, 0), np.zeros(power_w.shape, np.uint8), (reason,))

    def replaced(self, where: Mask, other: "Explained") -> "Explained":
        return Explained(
            np.where(where, other.power_w, self.power_w),
            np.where(where, other.code + np.uint8(len(self.reasons)), self.code),
            self.reasons + other.reasons,
        )

    def less(self, used_w: Watts) -> "Explained":
        return self.with_power(np.maximum(self.power_w - used_w, 0))

    def with_power(self, power_w: Watts) -> "Explained":
        return Explained(power_w, self.code, self.reasons)

    def at_most(self, limit: "Explained") -> "Explained":
        """On a tie the earlier term keeps the reason."""
        return self.replaced(limit.power_w < self.power_w, limit)

    def remarked(self, where: Mask, reason: Reason) -> "Explained":
        code = np.where(where, np.uint8(len(self.reasons)), self.code)
        return Explained(self.power_w, code, (*self.reasons, reason))

    def zero_where(self, *conditions: tuple[Mask, Reason]) -> "Explained":
        """0 wherever a condition holds. The first that holds gives the reason."""
        marked = self
        for where, reason in reversed(conditions):
            marked = marked.remarked(where, reason)
        return marked.with_power(np.where(marked.code < len(self.reasons), self.power_w, 0))

    def because_of(self, *causes: Cause) -> Mask:
        fitting = [bool(reason and reason.cause in causes) for reason in self.reasons]
        found: Mask = np.array(fitting)[self.code]
        return found

    def texts(self, voice: Voice) -> list[str]:
        return [voice(reason) if reason else "" for reason in self.reasons]
