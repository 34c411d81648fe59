"""Why a figure is zero or limited, and powers that carry that reason with them."""

from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from connectors.model.text import Language, Text
from reserves.arrays import Mask, Watts


class Cause(Enum):
    # What the unit is, and what happened to it.
    NO_DECLARATION = Text("no declaration", "lipsește declarația")
    NOT_QUALIFIED = Text("not qualified", "necalificată")
    NOT_THERMAL = Text("not a thermal unit", "nu este grup termoenergetic")
    WITHDRAWN = Text("withdrawn from service", "retrasă din exploatare")
    UNAVAILABLE = Text("unavailable", "indisponibilă")
    FAILED = Text("recorded as failed", "consemnată cu neexecutare")
    DID_NOT_RESPOND = Text(
        "did not respond: out of regulation while selected",
        "nu a răspuns: în afara reglajului deși era selectată",
    )

    # Conditions of DN/19.
    DD_ZERO = Text("DD is 0", "DD este 0")
    NF_ZERO = Text("NF is 0", "NF este 0")
    BELOW_PMIN_RS = Text("NF is below PminRS", "NF este sub PminRS")
    BELOW_PMIN_PE = Text("NF is below PminPE", "NF este sub PminPE")
    BELOW_HALF_BAND = Text("below BRSmin/2", "sub BRSmin/2")
    NOTHING_TO_START = Text("no boiler or turbine left to start", "niciun cazan/turbină de pornit")

    # The term of a DN/19 formula that is least.
    BAND = Text("limited by BRSmax/2", "limitată de BRSmax/2")
    HEADROOM = Text("limited by DD - NF", "limitată de DD - NF")
    PMIN_RS = Text("limited by NF - PminRS", "limitată de NF - PminRS")
    PMIN_PE = Text("limited by NF - PminPE", "limitată de NF - PminPE")
    GREATEST_CONSUMPTION = Text(
        "limited by the greatest declared consumption", "limitată de consumul maxim declarat"
    )
    NOTIFICATION = Text("limited by NF", "limitată de NF")
    ONE_BOILER = Text("limited by Pmax on one boiler", "limitată de Pmax cu un cazan")
    TWO_BOILERS = Text("limited by Pmin on two boilers", "limitată de Pmin cu două cazane")
    SECOND_BOILER = Text("limited by DD - Pmax on one boiler", "limitată de DD - Pmax cu un cazan")
    RAMP = Text("limited by the ramp", "limitată de viteza de variație")
    OFFER = Text("limited by the offer", "limitată de ofertă")

    # Conditions of TEL-11.05.
    NO_ROOM_UP = Text(
        "DD - NF or the upward offer is below BRSmin/2",
        "DD - NF sau oferta la creștere este sub BRSmin/2",
    )
    NO_ROOM_DOWN = Text(
        "NF - PminRS or the downward offer is below BRSmin/2",
        "NF - PminRS sau oferta la reducere este sub BRSmin/2",
    )
    OFFER_BELOW_CONTRACT = Text(
        "the offer does not cover the unit's contracts", "oferta nu acoperă contractele unității"
    )
    SOLE_OFFER_SHORT = Text(
        "the only unit's offer does not cover the contracts, so the TSO may count 0",
        "oferta singurei unități nu acoperă contractele, deci OTS poate considera 0",
    )

    # Conditions of PO-06/54.
    NO_OFFER = Text("nothing offered", "nicio cantitate ofertată")
    OUTSIDE_RANGE = Text("NF is outside Pmin to Pmax", "NF este în afara intervalului Pmin - Pmax")
    OFFERS_TOO_HIGH = Text("NF + offers is above Pmax or DDp", "NF + oferte depășește Pmax sau DDp")
    OFFERS_TOO_LOW = Text("NF - offers is below Pmin or DDc", "NF - oferte este sub Pmin sau DDc")
    FCR_INACTIVE = Text("SCADA shows FCR off", "SCADA arată RSF inactiv")
    FCR_UNKNOWN = Text(
        "no SCADA state and no recording", "lipsesc starea din SCADA și înregistrarea"
    )
    FCR_NOT_PROVEN = Text(
        "the recording does not prove operation", "înregistrarea nu atestă funcționarea"
    )
    FCR_UNDECIDED = Text(
        "undecided: the recording shows neither operation nor its absence",
        "nedecis: înregistrarea nu arată nici funcționarea, nici lipsa ei",
    )
    FCR_PROVEN = Text("proven by the recording", "atestată de înregistrare")

    # The portfolio.
    CAPPED = Text("capped at the contract", "limitată la cantitatea contractată")
    COVERED = Text(
        "the reserves that count cover the contract", "rezervele existente acoperă contractul"
    )
    TOO_LITTLE = Text(
        "the reserves that count are below the contract", "rezervele existente sunt sub contract"
    )
    TOO_LITTLE_AFTER_SECONDARY = Text(
        "too little is left after realised secondary reserve",
        "rest insuficient după rezerva secundară realizată",
    )
    TOO_LITTLE_AFTER_FASTER = Text(
        "too little is left after contracted secondary and fast reserve",
        "rest insuficient după rezervele secundară și terțiară rapidă contractate",
    )


@dataclass(frozen=True)
class Reason:
    cause: Cause
    clause: str

    def text(self, language: Language = "en") -> str:
        return f"{self.cause.value.of(language)} ({self.clause})"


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

    def texts(self, language: Language = "en") -> list[str]:
        return [reason.text(language) if reason else "" for reason in self.reasons]
