"""PO-06/54:2025, edition 01, revision 0, clauses 5.1 to 5.4."""

import numpy as np

from reserves.arrays import Mask
from reserves.inputs.declarations import MoldovanDeclarations
from reserves.inputs.units import STACKED_PRODUCTS, MoldovanUnits
from reserves.products import BOTH, MOLDOVA, UP, Service, both_ways
from reserves.realised.fcr_recordings import FcrProofs
from reserves.realised.realisation import Portfolio, Realisation
from reserves.reasons import Cause, Explained, Reason

_SECTIONS = {"afrr": "5.1", "mfrr": "5.2", "rr": "5.3"}
_FCR = Service("fcr", BOTH)

_Portfolio = Portfolio[MoldovanUnits, MoldovanDeclarations]


def realisations(portfolio: _Portfolio, proofs: FcrProofs) -> dict[Service, Realisation]:
    result = {service: stacked(portfolio, service) for service in both_ways(*STACKED_PRODUCTS)}
    return result | {_FCR: fcr(portfolio, proofs)}


def stacked(portfolio: _Portfolio, service: Service) -> Realisation:
    """aFRR, mFRR and RR: an offer counts whole, or not at all (5.1.2, 5.2.2, 5.3.2)."""
    unit, declared, section = portfolio.unit, portfolio.declared, _SECTIONS[service.product]
    level = STACKED_PRODUCTS.index(service.product)
    nf_w, pmin_w, pmax_w = declared.nf_w, unit.pmin_w[..., level], unit.pmax_w[..., level]
    offers_w = declared.offers_up_w if service.direction == UP else declared.offers_down_w
    offer_w = offers_w[..., level]
    # The faster offers take their room whether or not those reserves exist.
    stack_w = offers_w[..., : level + 1].sum(axis=-1)
    if service.direction == UP:
        too_high = nf_w + stack_w > np.minimum(pmax_w, declared.ddp_w)
        infeasible = (too_high, _reason(Cause.OFFERS_TOO_HIGH, f"{section}.2(3)"))
    else:
        too_low = nf_w - stack_w < np.maximum(pmin_w, declared.ddc_w)
        infeasible = (too_low, _reason(Cause.OFFERS_TOO_LOW, f"{section}.2(4)"))
    silent = portfolio.did_not_respond & (service.product == MOLDOVA.automatic_product)
    counted = Explained.of(offer_w).zero_where(
        *absent(portfolio, service.product, f"{section}.1", f"{section}.2(1)"),
        (silent, _reason(Cause.DID_NOT_RESPOND, f"{section}.2(1)")),
        (offer_w == 0, _reason(Cause.NO_OFFER, f"{section}.1")),
        ((nf_w < pmin_w) | (nf_w > pmax_w), _reason(Cause.OUTSIDE_RANGE, f"{section}.2(2)")),
        infeasible,
    )
    return Realisation(
        qualified=unit.qualified_for(service.product),
        offered_w=offer_w,
        counted=counted,
        contracted_w=portfolio.contracted_w[service],
        shortfall_reason=_reason(Cause.TOO_LITTLE, f"{section}.1"),
    )


def fcr(portfolio: _Portfolio, proofs: FcrProofs) -> Realisation:
    """5.4: the declared reserve of each unit that SCADA, or else its recording, shows in FCR."""
    declared, rows = portfolio.declared, portfolio.declaration
    remark, proven = np.where(rows < 0, 0, proofs.remark[rows]), proofs.proven[rows]
    unproven = (declared.fcr_active < 0) & ~proven
    counted = (
        Explained.of(declared.fcr_w)
        .remarked(proven, _reason(Cause.FCR_PROVEN, "5.4.2"))
        .zero_where(
            *absent(portfolio, "fcr", "5.4.3", "5.4.3"),
            (declared.fcr_w == 0, _reason(Cause.NO_OFFER, "5.4.3")),
            (declared.fcr_active == 0, _reason(Cause.FCR_INACTIVE, "5.4.1")),
            (unproven & proofs.undecided[rows], _reason(Cause.FCR_UNDECIDED, "5.4.2")),
            (unproven & (remark > 0), _reason(Cause.FCR_NOT_PROVEN, "5.4.2")),
            (unproven, _reason(Cause.FCR_UNKNOWN, "5.4.2")),
        )
    )
    return Realisation(
        qualified=portfolio.unit.qualified_for("fcr"),
        offered_w=declared.fcr_w,
        counted=counted,
        contracted_w=portfolio.contracted_w[_FCR],
        shortfall_reason=_reason(Cause.TOO_LITTLE, "5.4.3"),
        unproven_w=(declared.fcr_w * counted.because_of(Cause.FCR_UNDECIDED)).sum(axis=0),
        evidence=(remark, proofs.remarks),
    )


def absent(
    portfolio: _Portfolio, product: str, formula: str, rule: str
) -> list[tuple[Mask, Reason]]:
    """Rule 1, and what comes before it."""
    condition = portfolio.condition
    return [
        (~portfolio.unit.qualified_for(product), _reason(Cause.NOT_QUALIFIED, formula)),
        (portfolio.undeclared, _reason(Cause.NO_DECLARATION, formula)),
        (condition.has_status("withdrawn"), _reason(Cause.WITHDRAWN, rule)),
        (condition.has_status("unavailable"), _reason(Cause.UNAVAILABLE, rule)),
        (MOLDOVA.products.includes(condition.failed, product), _reason(Cause.FAILED, rule)),
    ]


def _reason(cause: Cause, clause: str) -> Reason:
    return Reason(cause, f"PO-06/54 {clause}")
