"""TEL-11.05, edition I, revision 1, clauses 8.2 to 8.4, on the energies of DN/19."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from connectors.words import all_of
from reserves.arrays import Mask, Watts, positive_part
from reserves.available import formulas
from reserves.inputs.declarations import RomanianDeclarations
from reserves.inputs.units import RomanianUnits
from reserves.products import DOWN, ROMANIA, UP, Service
from reserves.realised.realisation import Portfolio, Realisation
from reserves.reasons import Cause, Explained, Reason

_FORMULA_CLAUSES = {
    Service("secondary", UP): "8.2.1",
    Service("secondary", DOWN): "8.2.1",
    Service("fast", UP): "8.3.1",
    Service("fast", DOWN): "8.3.2",
    Service("slow", UP): "8.4.1",
    Service("slow", DOWN): "8.4.2",
}
_EXISTENCE_CLAUSES = {"secondary": "8.2.2", "fast": "8.3.3", "slow": "8.4.3"}
_BELOW_PMIN_RS = Reason(Cause.BELOW_PMIN_RS, all_of([f"{ROMANIA.code} 8.2.2", "8.2.3"]))

_Portfolio = Portfolio[RomanianUnits, RomanianDeclarations]


def realisations(portfolio: _Portfolio) -> dict[Service, Realisation]:
    result = {}
    for direction in (UP, DOWN):
        half_band = secondary(portfolio, direction)
        rooms = [_tertiary_room(portfolio, Service(p, direction)) for p in ("fast", "slow")]
        result[Service("secondary", direction)] = half_band
        result[Service("fast", direction)] = fast(portfolio, half_band, rooms[0])
        result[Service("slow", direction)] = slow(portfolio, half_band, *rooms)
    return result


@dataclass(frozen=True)
class _Room:
    """Of each unit, for one tertiary product and direction (8.3.4, 8.4.4)."""

    service: Service
    offered_w: Watts  # Whether or not the reserve exists.
    reach_w: Watts  # What headroom and offer allow, however long it takes.
    counted: Explained  # What the ramp allows of that.


def secondary(portfolio: _Portfolio, direction: str) -> Realisation:
    """8.2.1 to 8.2.4 and 8.2.6: the lesser of the available and the offered half-band."""
    service, unit, declared = Service("secondary", direction), portfolio.unit, portfolio.declared
    energy = formulas.secondary(unit, declared)
    room_up_w = np.minimum(declared.dd_w - declared.nf_w, declared.offer_up_w)
    room_down_w = np.minimum(declared.nf_w - unit.pmin_rs_w, declared.offer_down_w)
    counted = energy.available.at_most(energy.offered).zero_where(
        *absent(portfolio, service),
        (declared.nf_w == 0, _reason(Cause.NF_ZERO, "8.2.2")),
        (declared.nf_w < unit.pmin_rs_w, _BELOW_PMIN_RS),
        (room_up_w < unit.half_band_min_w, _reason(Cause.NO_ROOM_UP, "8.2.2")),
        (room_down_w < unit.half_band_min_w, _reason(Cause.NO_ROOM_DOWN, "8.2.2")),
        (portfolio.did_not_respond, _reason(Cause.DID_NOT_RESPOND, "8.2.2")),
    )
    return Realisation(
        qualified=unit.qualified_for("secondary"),
        offered_w=energy.offered.power_w,
        counted=counted,
        contracted_w=portfolio.contracted_w[service],
        shortfall_reason=_reason(Cause.TOO_LITTLE, _FORMULA_CLAUSES[service]),
    )


def fast(portfolio: _Portfolio, half_band: Realisation, room: _Room) -> Realisation:
    """8.3.1 and 8.3.2: less the realised secondary reserve.

    Ruling: that is laid first on room which fast reserve cannot use, and only the rest is deducted.
    """
    secondary_w = half_band.counted.power_w
    unusable_w = np.maximum(secondary_w, room.reach_w) - room.counted.power_w
    carried_w = np.minimum(secondary_w, unusable_w).sum(axis=0)
    deducted_w = positive_part(half_band.realised_w - carried_w)
    return _realisation(portfolio, room, deducted_w, Cause.TOO_LITTLE_AFTER_SECONDARY)


def slow(
    portfolio: _Portfolio, half_band: Realisation, fast_room: _Room, room: _Room
) -> Realisation:
    """8.4.1 and 8.4.2: less the contracted secondary and fast reserve, by the same ruling."""
    secondary_w, fast_w = half_band.counted.power_w, fast_room.counted.power_w
    farthest_w = np.maximum.reduce([secondary_w, fast_room.reach_w, room.reach_w])
    unusable_w = farthest_w - room.counted.power_w

    def held_w(faster_w: Watts) -> Watts:
        total_w: Watts = np.minimum(faster_w, unusable_w).sum(axis=0)
        return total_w

    sold_secondary_w = half_band.contracted_w
    sold_fast_w = portfolio.contracted_w[fast_room.service]
    carried_w = np.minimum.reduce(
        [
            sold_secondary_w + sold_fast_w,
            sold_secondary_w + held_w(fast_w),
            sold_fast_w + held_w(secondary_w),
            held_w(secondary_w + fast_w),
        ]
    )
    deducted_w = sold_secondary_w + sold_fast_w - carried_w
    return _realisation(portfolio, room, deducted_w, Cause.TOO_LITTLE_AFTER_FASTER)


def absent(portfolio: _Portfolio, service: Service) -> list[tuple[Mask, Reason]]:
    """The conditions that 8.2.2, 8.3.3 and 8.4.3 have in common."""
    product, condition = service.product, portfolio.condition
    formula, clause = _FORMULA_CLAUSES[service], _EXISTENCE_CLAUSES[product]
    return [
        (~portfolio.unit.qualified_for(product), _reason(Cause.NOT_QUALIFIED, formula)),
        (portfolio.undeclared, _reason(Cause.NO_DECLARATION, clause)),
        (condition.has_status("withdrawn"), _reason(Cause.WITHDRAWN, clause)),
        (condition.has_status("unavailable"), _reason(Cause.UNAVAILABLE, clause)),
        (ROMANIA.products.includes(condition.failed, product), _reason(Cause.FAILED, clause)),
    ]


def _tertiary_room(portfolio: _Portfolio, service: Service) -> _Room:
    declared, clause = portfolio.declared, _EXISTENCE_CLAUSES[service.product]
    offered, ramp = formulas.reach(portfolio.unit, declared, service)
    uncovered = _offer_is_below(portfolio, service, portfolio.unit_contracted_w)
    reach = offered.zero_where(
        *absent(portfolio, service),
        (portfolio.unit.thermal & (declared.nf_w == 0), _reason(Cause.NF_ZERO, clause)),
        (uncovered, _reason(Cause.OFFER_BELOW_CONTRACT, clause)),
    )
    return _Room(service, offered.at_most(ramp).power_w, reach.power_w, reach.at_most(ramp))


def _offer_is_below(
    portfolio: _Portfolio, service: Service, sold_w: Mapping[Service, Watts]
) -> Mask:
    """8.3.3, 8.4.3: the offer must cover this product's contract, and those of the faster ones."""
    products = ROMANIA.products.words
    stack = products[: products.index(service.product) + 1]
    promised_w = sum(sold_w[Service(product, service.direction)] for product in stack)
    return portfolio.declared.offer_w(service.direction) < promised_w


def _realisation(
    portfolio: _Portfolio, room: _Room, deducted_w: Watts, shortfall: Cause
) -> Realisation:
    service = room.service
    # Ruling: that condition speaks of one unit, and contracts are per participant.
    alone_and_short = _offer_is_below(portfolio, service, portfolio.contracted_w)[0]
    alone_and_short &= len(portfolio.unit.qualified) == 1
    objection = _reason(Cause.SOLE_OFFER_SHORT, _EXISTENCE_CLAUSES[service.product])
    return Realisation(
        qualified=portfolio.unit.qualified_for(service.product),
        offered_w=room.offered_w,
        counted=room.counted,
        contracted_w=portfolio.contracted_w[service],
        shortfall_reason=_reason(shortfall, _FORMULA_CLAUSES[service]),
        deducted_w=deducted_w,
        objection=(alone_and_short, objection),
    )


def _reason(cause: Cause, clause: str) -> Reason:
    return Reason(cause, f"{ROMANIA.code} {clause}")
