"""A schedule row's four powers, from whichever of the six columns it gives."""

from collections.abc import Iterator, Mapping
from difflib import SequenceMatcher

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s
from connectors.model.fixed_point import to_micro
from connectors.model.limits import MAX_POWER_MW, MAX_SCHEDULE_SPAN_DAYS
from connectors.model.market_time import DAY_MS
from connectors.model.spelling import word_key
from connectors.tables.arrays import Mask
from connectors.words import Message

FIGURES = ("nf_mw", "dispatch_mw", "nfa_mw", "rrsc_mw", "rrss_mw", "brs_mw")
# Three figures, each rounded to a watt.
_ROUNDING_MW = 1.5e-6

Figures = Mapping[str, NDArray[np.float64]]  # NaN where a row does not give one.


def faults(
    figures: Figures, dispatch_blank: Mask, length_ms: NDArray[np.int64]
) -> Iterator[tuple[Mask, str, Message]]:
    """For each rule: the rows that break it, the column and the cause."""
    too_large = Message("inputs.power_beyond", most=MAX_POWER_MW)
    for name in FIGURES:
        yield np.abs(figures[name]) > MAX_POWER_MW, name, too_large
    for name in ("rrsc_mw", "rrss_mw", "brs_mw"):
        yield figures[name] < 0, name, Message("inputs.negative_reserve")
    nf, dispatch, nfa, rrsc, rrss, brs = (_bounded(figures[name]) for name in FIGURES)
    yield np.isnan(nf) & np.isnan(nfa), "nf_mw", Message("inputs.no_notification")
    yield dispatch_blank & np.isnan(nfa), "dispatch_mw", Message("inputs.blank_dispatch")
    yield np.abs(nf + dispatch - nfa) > _ROUNDING_MW, "nfa_mw", Message("inputs.nfa_differs")
    for name, side in (("rrsc_mw", rrsc), ("rrss_mw", rrss)):
        yield np.isnan(side) & np.isnan(brs), name, Message("inputs.no_reserve", name=name)
    unequal = (np.abs(rrsc + rrss - brs) > _ROUNDING_MW) | (np.fmax(rrsc, rrss) > brs)
    yield unequal, "brs_mw", Message("inputs.brs_differs")
    too_long = length_ms > MAX_SCHEDULE_SPAN_DAYS * DAY_MS
    yield too_long, "end", Message("inputs.span_too_long", count=MAX_SCHEDULE_SPAN_DAYS)


def _bounded(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Keeps the sums of rows that are refused anyway from overflowing."""
    return np.clip(values, -2 * MAX_POWER_MW, 2 * MAX_POWER_MW)


def powers_w(figures: Figures) -> tuple[Int64s, Int64s, Int64s, Int64s]:
    """NF, dispatch, RRSC and RRSS of rows with no fault."""
    nf, dispatch, nfa, rrsc, rrss, brs = (figures[name] for name in FIGURES)
    nf_w = to_micro(np.where(np.isnan(nf), nfa, nf))
    dispatch_w = np.where(
        np.isnan(nfa), to_micro(np.nan_to_num(dispatch)), to_micro(np.nan_to_num(nfa)) - nf_w
    )
    up_w, down_w = (
        to_micro(np.where(np.isnan(side), np.where(np.isnan(other), brs / 2, brs - other), side))
        for side, other in ((rrsc, rrss), (rrss, rrsc))
    )
    return nf_w, dispatch_w, up_w, down_w


def resembles_dispatch(heading: str) -> bool:
    """An absent dispatch column means 0, so a misspelt one must not pass for absent."""
    key = word_key(heading[:40])
    if key in ("dispatcher", "dispatchday", "dispatchdate"):
        return False
    near = SequenceMatcher(None, key.removesuffix("mw"), "dispatch").ratio() > 0.8
    return near or key.startswith(("dispatch", "dispoz", "dd"))
