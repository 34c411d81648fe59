"""The formulas of TEL-07.VI ECH-DN/19, edition I, revision 1, clauses 8.2 to 8.5.

Power is signed, with consumption negative, so the text's |a - b| is a - b here, never below 0.
Its MWh/h is MW. The arrays of units and of declarations need only broadcast against each other.
"""

from dataclasses import dataclass

import numpy as np

from connectors.model.fixed_point import EMPTY
from reserves.arrays import Mask, Watts, positive_part
from reserves.inputs.declarations import RomanianDeclarations
from reserves.inputs.units import RomanianUnits
from reserves.products import DOWN, UP, Service, both_ways
from reserves.reasons import Cause, Explained, Reason

SERVICES = both_ways("secondary", "fast", "slow", "start_stop")

_MINUTES = {"fast": 15, "slow": 30}
# The clauses for the available energy, the offered energy, and the conditions on both.
_TERTIARY_CLAUSES = {
    Service("fast", UP): ("8.3.1", "8.3.2", "8.3.3"),
    Service("fast", DOWN): ("8.3.4", "8.3.5", "8.3.6"),
    Service("slow", UP): ("8.4.1", "8.4.2", "8.4.3"),
    Service("slow", DOWN): ("8.4.4", "8.4.5", "8.4.6"),
}


@dataclass(frozen=True)
class Energy:
    available: Explained
    offered: Explained

    @property
    def figures_w(self) -> tuple[Watts, Watts, Watts]:
        """Available, offered and additional (7.2.2, 8.2.5, 8.3.7, 8.4.7).

        The formulas let offered exceed available; then additional is 0.
        """
        available_w, offered_w = self.available.power_w, self.offered.power_w
        return available_w, offered_w, positive_part(available_w - offered_w)

    def zero_where(self, *conditions: tuple[Mask, Reason]) -> "Energy":
        return Energy(self.available.zero_where(*conditions), self.offered.zero_where(*conditions))


@dataclass(frozen=True)
class Used:
    """What the faster products have taken of the available, and of the offered, energy."""

    available_w: Watts
    offered_w: Watts

    def plus(self, energy: Energy) -> "Used":
        return Used(
            self.available_w + energy.available.power_w, self.offered_w + energy.offered.power_w
        )


def energies(unit: RomanianUnits, declared: RomanianDeclarations) -> dict[Service, Energy]:
    """Every product and direction (8.1). Each takes what the faster ones leave."""
    half_band = secondary(unit, declared)
    result = {}
    for direction in (UP, DOWN):
        result[Service("secondary", direction)] = half_band
        used = Used(half_band.available.power_w, half_band.offered.power_w)
        for product in _MINUTES:
            service = Service(product, direction)
            result[service] = tertiary(unit, declared, service, used)
            used = used.plus(result[service])
        formula = starts if direction == UP else stops
        result[Service("start_stop", direction)] = formula(unit, declared, used)
    return result


def secondary(unit: RomanianUnits, declared: RomanianDeclarations) -> Energy:
    """8.2.1 to 8.2.4, the same in both directions."""
    dd_w, nf_w = declared.dd_w, declared.nf_w

    def least(other: Explained, clause: str) -> Explained:
        band = _term(np.broadcast_to(unit.half_band_max_w, nf_w.shape), Cause.BAND, clause)
        floor = _term(nf_w - unit.pmin_rs_w + unit.half_band_min_w, Cause.PMIN_RS, clause)
        result = band.at_most(other).at_most(floor)
        too_small = result.power_w < unit.half_band_min_w
        return result.zero_where((too_small, _reason(Cause.BELOW_HALF_BAND, "8.2.3")))

    offer_w = np.minimum(declared.offer_up_w, declared.offer_down_w)
    below_minimum = (unit.thermal | unit.engine) & (nf_w < unit.pmin_pe_w)
    return Energy(
        available=least(_term(dd_w - nf_w, Cause.HEADROOM, "8.2.1"), "8.2.1"),
        offered=least(_term(offer_w, Cause.OFFER, "8.2.2"), "8.2.2"),
    ).zero_where(
        (~unit.qualified_for("secondary"), _reason(Cause.NOT_QUALIFIED, "8.2.1")),
        (_unavailable(unit, declared), _reason(Cause.DD_ZERO, "8.2.4")),
        (nf_w == 0, _reason(Cause.NF_ZERO, "8.2.4")),
        (below_minimum, _reason(Cause.BELOW_PMIN_PE, "8.2.4")),
        (
            on_one_boiler(unit, nf_w) & (nf_w < unit.pmin_rs_w),
            _reason(Cause.BELOW_PMIN_RS, "8.2.4"),
        ),
        (nf_w < unit.pmin_rs_w, Reason(Cause.BELOW_PMIN_RS, "DN/257 9.1.1")),
    )


def tertiary(
    unit: RomanianUnits, declared: RomanianDeclarations, service: Service, used: Used
) -> Energy:
    """8.3 (fast, 15 minutes) and 8.4 (slow, 30 minutes)."""
    available_clause, offered_clause, _ = _TERTIARY_CLAUSES[service]

    def least(used_w: Watts, clause: str) -> Explained:
        room = _room(unit, declared, service, clause).less(used_w)
        return room.at_most(_term(_ramped_w(unit, declared, service), Cause.RAMP, clause))

    offer = _term(declared.offer_w(service.direction) - used.offered_w, Cause.OFFER, offered_clause)
    return Energy(
        available=least(used.available_w, available_clause),
        offered=least(used.offered_w, offered_clause).at_most(offer),
    ).zero_where(*_tertiary_conditions(unit, declared, service))


def reach(
    unit: RomanianUnits, declared: RomanianDeclarations, service: Service
) -> tuple[Explained, Explained]:
    """The offered tertiary energy with nothing taken off for faster products; and its ramp."""
    clause = _TERTIARY_CLAUSES[service][1]
    offer = _term(declared.offer_w(service.direction), Cause.OFFER, clause)
    within = _room(unit, declared, service, clause).at_most(offer)
    ramp = _term(_ramped_w(unit, declared, service), Cause.RAMP, clause)
    return within.zero_where(*_tertiary_conditions(unit, declared, service)), ramp


def _tertiary_conditions(
    unit: RomanianUnits, declared: RomanianDeclarations, service: Service
) -> list[tuple[Mask, Reason]]:
    """Ruling: an engine may stand below PminPE, since TEL-11.05 8.3.3 counts a stopped one."""
    clause = _TERTIARY_CLAUSES[service][2]
    qualification = "8.3.7" if service.product == "fast" else "8.4.7"
    return [
        (~unit.qualified_for(service.product), _reason(Cause.NOT_QUALIFIED, qualification)),
        (_unavailable(unit, declared), _reason(Cause.DD_ZERO, clause)),
        (unit.thermal & (declared.nf_w < unit.pmin_pe_w), _reason(Cause.BELOW_PMIN_PE, clause)),
    ]


def _unavailable(unit: RomanianUnits, declared: RomanianDeclarations) -> Mask:
    """A consumer's DD is its least consumption (8.2.1), so 0 means fully interruptible."""
    found: Mask = (declared.dd_w == 0) & ~unit.consumer
    return found


def _ramped_w(unit: RomanianUnits, declared: RomanianDeclarations, service: Service) -> Watts:
    ramp_w_min = unit.ramp_up_w_min if service.direction == UP else unit.ramp_down_w_min
    return np.broadcast_to(ramp_w_min * _MINUTES[service.product], declared.nf_w.shape)


def _room(
    unit: RomanianUnits, declared: RomanianDeclarations, service: Service, clause: str
) -> Explained:
    """Up: DD - NF, with no boiler started (8.3.3, 8.4.3).

    Down: NF - PminPE, which is 0 for a generator that stops in time (8.3.4, 8.4.4). No boiler is
    stopped (8.3.6, 8.4.6), however fast the unit could do it.
    """
    dd_w, nf_w = declared.dd_w, declared.nf_w
    conditions = _TERTIARY_CLAUSES[service][2]
    if service.direction == UP:
        return _term(dd_w - nf_w, Cause.HEADROOM, clause).replaced(
            on_one_boiler(unit, nf_w) & (unit.pmax_one_boiler_w < dd_w),
            _term(unit.pmax_one_boiler_w - nf_w, Cause.ONE_BOILER, conditions),
        )
    can_stop = unit.generator & (unit.stop_time_min <= _MINUTES[service.product])
    return (
        _term(nf_w - unit.pmin_pe_w, Cause.PMIN_PE, clause)
        .replaced(
            unit.consumer & (declared.ddc_w != EMPTY),
            _term(nf_w - declared.ddc_w, Cause.GREATEST_CONSUMPTION, clause),
        )
        .replaced(can_stop, _term(nf_w, Cause.NOTIFICATION, clause))
        .replaced(
            unit.two_boilers & (nf_w >= unit.pmin_two_boilers_w),
            _term(nf_w - unit.pmin_two_boilers_w, Cause.TWO_BOILERS, conditions),
        )
    )


def starts(unit: RomanianUnits, declared: RomanianDeclarations, used: Used) -> Energy:
    """8.5.1 to 8.5.3: starting a thermal unit, or its second boiler or turbine."""
    dd_w, nf_w = declared.dd_w, declared.nf_w
    one_boiler = on_one_boiler(unit, nf_w)

    def room(clause: str) -> Explained:
        second = _term(dd_w - unit.pmax_one_boiler_w, Cause.SECOND_BOILER, "8.5.3")
        return _term(dd_w - nf_w, Cause.HEADROOM, clause).replaced(one_boiler, second)

    offer = _term(declared.offer_up_w - used.offered_w, Cause.OFFER, "8.5.2")
    return Energy(available=room("8.5.1"), offered=room("8.5.2").at_most(offer)).zero_where(
        (~unit.thermal, _reason(Cause.NOT_THERMAL, "8.5.1")),
        (_unavailable(unit, declared), _reason(Cause.DD_ZERO, "8.5.3")),
        ((nf_w != 0) & ~one_boiler, _reason(Cause.NOTHING_TO_START, "8.5.3")),
    )


def stops(unit: RomanianUnits, declared: RomanianDeclarations, used: Used) -> Energy:
    """8.5.4 to 8.5.6: stopping a thermal unit."""
    offer = _term(declared.offer_down_w - used.offered_w, Cause.OFFER, "8.5.5")
    return Energy(
        available=_term(declared.nf_w - used.available_w, Cause.NOTIFICATION, "8.5.4"),
        offered=_term(declared.nf_w - used.offered_w, Cause.NOTIFICATION, "8.5.5").at_most(offer),
    ).zero_where(
        (~unit.thermal, _reason(Cause.NOT_THERMAL, "8.5.4")),
        (_unavailable(unit, declared), _reason(Cause.DD_ZERO, "8.5.6")),
    )


def on_one_boiler(unit: RomanianUnits, nf_w: Watts) -> Mask:
    """Notified below the least that two boilers or turbines can hold (8.2.4)."""
    return unit.two_boilers & (nf_w > 0) & (nf_w < unit.pmin_two_boilers_w)


def _reason(cause: Cause, clause: str) -> Reason:
    return Reason(cause, f"DN/19 {clause}")


def _term(power_w: Watts, cause: Cause, clause: str) -> Explained:
    return Explained.of(power_w, _reason(cause, clause))
