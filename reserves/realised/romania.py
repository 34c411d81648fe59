"""TEL-11.05, edition I, revision 1, clauses 8.2 to 8.4, on the energies of DN/19."""

from dataclasses import dataclass

import numpy as np

from reserves.arrays import Mask, Watts
from reserves.available.formulas import Energy, energies
from reserves.inputs.declarations import Condition, RomanianDeclarations
from reserves.inputs.units import RomanianUnits
from reserves.products import DOWN, ROMANIA, UP, Service
from reserves.realised.outcome import Outcome, Portfolio
from reserves.reasons import Cause, Reason

_FORMULA_CLAUSES = {
    Service("secondary", UP): "8.2.1",
    Service("secondary", DOWN): "8.2.1",
    Service("fast", UP): "8.3.1",
    Service("fast", DOWN): "8.3.2",
    Service("slow", UP): "8.4.1",
    Service("slow", DOWN): "8.4.2",
}
_EXISTENCE_CLAUSES = {"secondary": "8.2.2", "fast": "8.3.3", "slow": "8.4.3"}
ABOVE_HEADROOM = Reason(Cause.ABOVE_HEADROOM, "DN/19 8.2.2")


@dataclass(frozen=True)
class RomanianRules:
    units: RomanianUnits
    declared: RomanianDeclarations
    condition: Condition

    def outcomes(self, portfolio: Portfolio) -> dict[Service, Outcome]:
        unit = self.units.take(portfolio.units[:, np.newaxis])
        declared = self.declared.take(portfolio.declaration)
        condition = self.condition.take(portfolio.declaration)
        energy = energies(unit, declared, start_stop=False)
        case = _Case(portfolio, unit, declared, condition, energy)
        result = {}
        for direction in (UP, DOWN):
            result[Service("secondary", direction)] = half_band = secondary(case, direction)
            result[Service("fast", direction)] = fast(case, direction, half_band.realised_w)
            result[Service("slow", direction)] = slow(case, direction)
        return result


@dataclass(frozen=True)
class _Case:
    portfolio: Portfolio
    unit: RomanianUnits
    declared: RomanianDeclarations
    condition: Condition
    energy: dict[Service, Energy]


def secondary(case: _Case, direction: str) -> Outcome:
    """8.2.1 to 8.2.4 and 8.2.6: the lesser of the available and the offered half-band."""
    service, unit, declared = Service("secondary", direction), case.unit, case.declared
    energy = case.energy[service]
    room_up_w = np.minimum(declared.dd_w - declared.nf_w, declared.offer_up_w)
    room_down_w = np.minimum(declared.nf_w - unit.pmin_rs_w, declared.offer_down_w)
    counted = energy.available.at_most(energy.offered).zero_where(
        *absent(case, service),
        (declared.nf_w == 0, _reason(Cause.NF_ZERO, "8.2.2")),
        (declared.nf_w < unit.pmin_rs_w, _reason(Cause.BELOW_PMIN_RS, "8.2.2 and 8.2.3")),
        (room_up_w < unit.half_band_min_w, _reason(Cause.NO_ROOM_UP, "8.2.2")),
        (room_down_w < unit.half_band_min_w, _reason(Cause.NO_ROOM_DOWN, "8.2.2")),
        (case.portfolio.did_not_respond, _reason(Cause.DID_NOT_RESPOND, "8.2.2")),
    )
    return Outcome(
        qualified=unit.qualified_for("secondary"),
        offered_w=energy.offered.power_w,
        counted=counted,
        contracted_w=case.portfolio.contracted_w[service],
        shortfall_reason=_reason(Cause.TOO_LITTLE, _FORMULA_CLAUSES[service]),
    )


def fast(case: _Case, direction: str, realised_secondary_w: Watts) -> Outcome:
    """8.3.1 and 8.3.2: offered secondary and fast, less the realised secondary reserve."""
    service = Service("fast", direction)
    return _tertiary(case, service, realised_secondary_w, Cause.TOO_LITTLE_AFTER_SECONDARY)


def slow(case: _Case, direction: str) -> Outcome:
    """8.4.1 and 8.4.2: all that is offered, less the contracted secondary and fast reserve."""
    contracted_w = case.portfolio.contracted_w
    faster_w = (
        contracted_w[Service("secondary", direction)] + contracted_w[Service("fast", direction)]
    )
    return _tertiary(case, Service("slow", direction), faster_w, Cause.TOO_LITTLE_AFTER_FASTER)


def absent(case: _Case, service: Service) -> list[tuple[Mask, Reason]]:
    """The conditions that 8.2.2, 8.3.3 and 8.4.3 have in common."""
    product, condition = service.product, case.condition
    formula, clause = _FORMULA_CLAUSES[service], _EXISTENCE_CLAUSES[product]
    return [
        (~case.unit.qualified_for(product), _reason(Cause.NOT_QUALIFIED, formula)),
        (case.portfolio.undeclared, _reason(Cause.NO_DECLARATION, clause)),
        (condition.has_status("withdrawn"), _reason(Cause.WITHDRAWN, clause)),
        (condition.has_status("unavailable"), _reason(Cause.UNAVAILABLE, clause)),
        (ROMANIA.products.includes(condition.failed, product), _reason(Cause.FAILED, clause)),
    ]


def _tertiary(case: _Case, service: Service, deducted_w: Watts, shortfall: Cause) -> Outcome:
    declared, clause = case.declared, _EXISTENCE_CLAUSES[service.product]
    products = ROMANIA.products.words
    stack = [Service(p, service.direction) for p in products[: products.index(service.product) + 1]]
    offered_w = np.sum([case.energy[part].offered.power_w for part in stack], axis=0)
    promised_w = np.sum([case.portfolio.unit_contracted_w[part] for part in stack], axis=0)
    stacked = case.energy[service].offered.with_power(offered_w)
    counted = stacked.zero_where(
        *absent(case, service),
        (case.unit.thermal & (declared.nf_w == 0), _reason(Cause.NF_ZERO, clause)),
        (
            declared.offer_w(service.direction) < promised_w,
            _reason(Cause.OFFER_BELOW_CONTRACT, clause),
        ),
    )
    # DN/19 8.2.2 does not bound offered secondary energy by DD - NF. It counts, but is pointed out.
    above_w = np.zeros_like(offered_w)
    if service.direction == UP:
        above_w = np.maximum(counted.power_w - np.maximum(declared.dd_w - declared.nf_w, 0), 0)
    return Outcome(
        qualified=case.unit.qualified_for(service.product),
        offered_w=offered_w,
        counted=counted.remarked(above_w > 0, ABOVE_HEADROOM),
        contracted_w=case.portfolio.contracted_w[service],
        shortfall_reason=_reason(shortfall, _FORMULA_CLAUSES[service]),
        deducted_w=deducted_w,
        above_headroom_w=above_w.sum(axis=0),
    )


def _reason(cause: Cause, clause: str) -> Reason:
    return Reason(cause, f"{ROMANIA.code} {clause}")
