"""Likely causes of differences. Each is a claim in a dispute, so none is named on thin evidence.

Arrays are indexed by direction, unit and interval.
"""

import enum
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s, Mask
from connectors.model.fixed_point import EMPTY
from connectors.model.market_time import INTERVAL_MS, INTERVALS_PER_HOUR
from connectors.words import Message, Words
from settlement.month.ledger import FULL_COVERAGE, Ledger, Status
from settlement.month.spans import Spans

# Zeros and a flat signal fit any pattern, so evidence is counted in figures of different sizes.
_MIN_SIZES = 3
# Among many unexplained differences a few fit by chance; this many in a row do not.
_CONCLUSIVE_SIZES = 8
# A figure is evidence only if it is this many tolerances away from zero and from ours.
_CLEAR_TOLERANCES = 10
# Our figures are rounded to 1 Wh, which four times over makes 2 Wh either way.
_ROUNDING_WH = 2


class Cause(enum.IntEnum):
    unknown = 0
    gap = 1
    later = 2
    earlier = 3
    power = 4
    swapped = 5
    interval_later = 6
    interval_earlier = 7
    mean = 8
    gap_or_mean = 9
    amount = 10


CAUSE_WORDS: list[Words] = [Message(f"month.cause.{c.name}") if c else "" for c in Cause]

Move = Callable[[NDArray[Any]], NDArray[Any]]


class _Pattern(NamedTuple):
    """How the statement would have come from our figures."""

    cause: Cause
    move: Move  # From our places to the statement's.
    move_back: Move
    factor: int = 1


# Both sides have a margin of an hour with nothing stated in it, so what rolls round meets nothing.
def _shift(cause: Cause, intervals: int) -> _Pattern:
    move, back = (partial(np.roll, shift=n, axis=2) for n in (intervals, -intervals))
    return _Pattern(cause, move, back)


_swapped = partial(np.flip, axis=0)
_PATTERNS = (
    _shift(Cause.later, INTERVALS_PER_HOUR),
    _shift(Cause.earlier, -INTERVALS_PER_HOUR),
    _shift(Cause.interval_later, 1),
    _shift(Cause.interval_earlier, -1),
    _Pattern(Cause.power, np.asarray, np.asarray, INTERVALS_PER_HOUR),
    _Pattern(Cause.swapped, _swapped, _swapped),
)
# Our energies by method `mean`, at least for the units and intervals in the mask.
ByMean = Callable[[Mask], Int64s]


@dataclass(frozen=True)
class Sides:
    ledger: Ledger
    spans: Spans
    theirs_wh: Int64s  # EMPTY where there is no figure.
    tolerance_wh: int

    @cached_property
    def ours_wh(self) -> Int64s:
        return self.spans.summed(self.ledger.energies_wh)

    @cached_property
    def allowed_wh(self) -> Int64s:
        """A total may be a sum of rounded figures, whose errors grow as the root of their count."""
        return self.tolerance_wh * np.ceil(np.sqrt(self.spans.length)).astype(np.int64)

    def apart(self, by_wh: int | Int64s) -> Mask:
        """The stated figures that are further than this from ours, or that we lack."""
        apart: Mask = (self.theirs_wh != EMPTY) & (np.abs(self.theirs_wh - self.ours_wh) > by_wh)
        return apart


def likely_causes(sides: Sides, by_mean: ByMean) -> NDArray[np.int8]:
    """A Cause for each place. It means something only where the sides disagree."""
    causes = np.zeros(sides.ours_wh.shape, np.int8)
    claims = np.zeros(sides.ours_wh.shape, np.int8)
    in_pattern = np.zeros(sides.ledger.status.shape, np.bool_)
    for pattern in _PATTERNS:
        explained, stretches = _explained_by(pattern, sides)
        causes[explained] = pattern.cause
        claims += explained
        in_pattern |= stretches
    causes[claims > 1] = Cause.unknown
    # Where the statement is shifted or scaled, its excess over a partial figure says nothing.
    by_gap = _gap_could_account(sides) & ~(in_pattern & sides.ledger.has_energy)
    causes[by_gap & (claims == 0) & (sides.theirs_wh != EMPTY)] = Cause.gap
    unexplained = (claims == 0) & sides.apart(sides.allowed_wh) & (sides.ours_wh != EMPTY)
    if unexplained.any():
        fits = unexplained & _fits(sides, by_mean(sides.spans.spread(unexplained.any(axis=0))))
        # On a flat signal the mean is also what a record with no gap would give.
        one_way = (sides.theirs_wh <= 0).any(axis=0)
        either = (causes == Cause.gap) & one_way
        causes[fits] = np.where(either[fits], Cause.gap_or_mean, Cause.mean)
    return causes


def _fits(sides: Sides, other_wh: Int64s) -> Mask:
    """By unit and interval: whether the statement has these energies, and not just zeros."""
    theirs_wh, other_wh = sides.theirs_wh, sides.spans.summed(other_wh)
    near = (other_wh != EMPTY) & (np.abs(theirs_wh - other_wh) <= sides.allowed_wh + _ROUNDING_WH)
    fits: Mask = (near | (theirs_wh == EMPTY)).all(axis=0) & (theirs_wh > 0).any(axis=0)
    return fits


def _explained_by(pattern: _Pattern, sides: Sides) -> tuple[Mask, Mask]:
    """The figures that the pattern explains, and the stretches of time in which it holds."""
    ours, theirs = sides.ours_wh, sides.theirs_wh
    source, stated = sides.spans.summed(pattern.move(sides.ledger.energies_wh)), theirs != EMPTY
    testable = stated & (source != EMPTY)
    error_wh = np.where(testable, theirs, 0) - np.where(testable, source, 0) * pattern.factor
    fits = testable & (np.abs(error_wh) <= sides.allowed_wh + _ROUNDING_WH)
    # A partial figure of ours may be off for its own reason, so it refutes nothing.
    complete = np.broadcast_to(sides.ledger.status == Status.complete, ours.shape)
    complete = sides.spans.reduced(np.logical_and, pattern.move(complete))
    refuted = (testable & ~fits & complete).any(axis=0)

    # A stretch is a unit's consecutive intervals in which neither direction refutes the pattern.
    begins = refuted.copy()
    begins[:, 0] = True
    stretch = begins.cumsum().reshape(begins.shape)
    holds = _proven(sides, fits & ~refuted, stretch)[stretch] & ~refuted
    explained = fits & holds
    # Our figure is not missing from the statement if it stands there in another place.
    return explained | (pattern.move_back(explained) & ~stated), holds


def _proven(sides: Sides, fits: Mask, stretch: NDArray[Any]) -> Mask:
    """For each stretch, whether its fitting figures are enough to show the pattern."""
    clear_wh = _CLEAR_TOLERANCES * (sides.tolerance_wh + _ROUNDING_WH)
    telling = sides.apart(clear_wh) & (sides.theirs_wh > clear_wh)
    _, unit, interval = np.nonzero(fits & telling)
    at, energy_wh = stretch[unit, interval], sides.theirs_wh[fits & telling]
    count = int(stretch.max(initial=0)) + 1

    order = np.lexsort((energy_wh // clear_wh, at))
    new_size = np.diff(energy_wh[order] // clear_wh, prepend=-1) != 0
    new_stretch = np.diff(at[order], prepend=-1) != 0
    sizes = np.bincount(at[order][new_size | new_stretch], minlength=count)

    to_explain = np.zeros(count, np.int64)
    to_explain[at] = (telling & (sides.ours_wh != EMPTY)).sum(axis=(0, 2))[unit]
    explains_most = 2 * np.bincount(at, minlength=count) >= to_explain
    return (sizes >= _CONCLUSIVE_SIZES) | ((sizes >= _MIN_SIZES) & explains_most)


def _gap_could_account(sides: Sides) -> Mask:
    """By unit and interval: whether the statement's excess fits into the time that we lack.

    At full deviation a unit delivers half its band (DN/257, eq. 11 and 12), up or down.
    """
    ledger, spans, tolerance_wh = sides.ledger, sides.spans, sides.allowed_wh
    partly = ledger.status == Status.partial
    wholly = np.isin(ledger.status, (Status.empty, Status.no_row, Status.no_file))
    gap_ms = np.where(wholly, INTERVAL_MS, ledger.uncovered_ms)

    band_w = ledger.figures["brs_mw"]
    # With no schedule for the interval, the unit's widest band in the period is the bound.
    band_w = np.where(band_w == EMPTY, band_w.max(axis=1, keepdims=True), band_w)
    bounded = band_w != EMPTY
    band_w = np.where(bounded & ~ledger.has_word("flags", "band_below_minimum"), band_w, 0)
    # Read per direction, an unequal band can give nearly all of itself one way.
    settings = (m.settings if m else {} for m in map(ledger.manifests.get, ledger.starts))
    per_direction = np.array([each.get("unequal_band") == "per_direction" for each in settings])
    band_w *= 1 + per_direction
    room_wh = spans.summed(band_w * gap_ms // (2 * INTERVALS_PER_HOUR * INTERVAL_MS))

    # The mean method spreads what it saw over the gap; only the covered share was measured.
    extrapolated = partly & ledger.has_word("method", "mean")
    share = np.where(extrapolated, ledger.figures["coverage_pct"], FULL_COVERAGE)
    measured_wh = spans.summed(ledger.energies_wh * ledger.has_energy * share // FULL_COVERAGE)
    excess_wh = np.where(sides.theirs_wh == EMPTY, 0, sides.theirs_wh - measured_wh)
    # Both directions share the one gap, and neither can lose what was measured.
    fits = (excess_wh >= -tolerance_wh).all(axis=0)
    fits &= excess_wh.sum(axis=0) <= room_wh + tolerance_wh + _ROUNDING_WH
    accounted: Mask = spans.reduced(np.logical_or, (partly | wholly) & bounded) & fits
    return accounted
