"""From sums to the invoiced figures: band, cap, flags, and the one rounding."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s, Mask
from connectors.model.fixed_point import to_micro
from connectors.model.market_time import INTERVAL_MS, INTERVALS_PER_HOUR
from realtime.kernel.fast.checks import long_ms
from realtime.kernel.fast.pieces import N_FULL
from realtime.kernel.fast.plan import Plan
from realtime.kernel.fast.result_arrays import Flag
from realtime.kernel.fast.sums import Sums
from realtime.kernel.rules import DOUBTED_MS, MATERIAL_WH, Rules

# A unit may enter or leave regulation up to a minute off its selection (DN/257, 8.2.1.1 a).
ENTRY_TOLERANCE_MS = 60_000


class _Area(NamedTuple):
    """Watts x weight, exactly: whole + part / N_FULL, with 0 <= part < N_FULL."""

    whole: Int64s
    part: Int64s


def _divmod(number: Int64s) -> tuple[Int64s, Int64s]:
    """By N_FULL. Unlike NumPy's own, it takes Python's unbounded integers too."""
    quotient = number // N_FULL
    return quotient, number - quotient * N_FULL


def _requested(brs_w: Int64s, n_sum: Int64s, setpoint_sum: Int64s) -> _Area:
    """BRS x (N - 50 %) of eq. 11 and 12, plus PfRS - NFa of eq. 13 and 14.

    BRS x n_sum can pass 64 bits, so it is multiplied in halves.
    """
    n_high, n_low = _divmod(n_sum)
    brs_high, brs_low = _divmod(brs_w)
    carried, part = _divmod(brs_low * n_low)
    return _Area(brs_w * n_high + brs_high * n_low + carried + setpoint_sum, part)


def _within(area: _Area, cap: Int64s, cap_applies: Mask) -> tuple[_Area, Mask]:
    """No more than the reserve (8.3.8)."""
    capped = cap_applies & (area.whole + (area.part > 0) > cap)
    return _Area(np.where(capped, cap, area.whole), area.part * ~capped), capped


def _rounded(area: _Area, divisor: Int64s) -> Int64s:
    """area / divisor, half away from zero."""
    negative = area.whole < 0
    whole = np.where(negative, -area.whole - (area.part > 0), area.whole)
    part = np.where(negative, -area.part % N_FULL, area.part)
    magnitude = (2 * whole + (2 * part >= N_FULL) + divisor) // (2 * divisor)
    return np.where(negative, -magnitude, magnitude)


def _planned_power_w(nfa_w: Int64s, up: _Area, down: _Area, weight: Int64s) -> Int64s:
    """Pp = NFa + (ERSC - ERSR) / 0.25 h, from the unrounded energies (8.6.1)."""
    borrowed, part = _divmod(up.part - down.part)
    return _rounded(_Area(nfa_w * weight + up.whole - down.whole + borrowed, part), weight)


def _millipercent(share: Int64s, whole: Int64s | int) -> Int64s:
    return (200_000 * share + whole) // (2 * whole)


class _Figures(NamedTuple):
    """As they are on a usable band."""

    up_wh: Int64s
    down_wh: Int64s
    pp_w: Int64s
    regulation_millipct: Int64s
    capped: Mask


def bands_w(plan: Plan, rules: Rules) -> tuple[Int64s, Int64s]:
    """What N - 50 % is a share of, upward and downward."""
    if rules.unequal_band == "per_direction":
        return 2 * plan.rrsc_w, 2 * plan.rrss_w
    return plan.brs_w, plan.brs_w


def _figures(sums: Sums, plan: Plan, rules: Rules) -> _Figures:
    weight, by_setpoint = np.maximum(sums.full_weight, 1), sums.setpoint_weight > 0
    up_w, down_w = bands_w(plan, rules)
    up = _requested(up_w, sums.n_up, sums.setpoint_up)
    down = _requested(down_w, sums.n_down, sums.setpoint_down)
    up, capped_up = _within(up, plan.rrsc_w * weight, by_setpoint)
    down, capped_down = _within(down, plan.rrss_w * weight, by_setpoint)
    return _Figures(
        _rounded(up, weight * INTERVALS_PER_HOUR),
        _rounded(down, weight * INTERVALS_PER_HOUR),
        _planned_power_w(plan.nfa_w, up, down, weight),
        _millipercent(sums.regulated_weight, weight),
        capped_up | capped_down,
    )


def _shortened(sums: Sums, by_ms: Int64s) -> Sums:
    """A mean over less than the interval (8.3.1), in Python's integers: it can pass 64 bits."""
    left_ms = (INTERVAL_MS - by_ms).astype(object)
    shares = ("n_up", "n_down", "setpoint_up", "setpoint_down", "regulated_weight")
    scaled = {name: getattr(sums, name) * left_ms for name in shares}
    return replace(sums, full_weight=sums.full_weight.astype(object) * INTERVAL_MS, **scaled)


def settle(
    sums: Sums, plan: Plan, rules: Rules, by_mean: Mask, ems_idle_ms: Int64s, to_come_ms: Int64s
) -> dict[str, NDArray[Any]]:
    """The fields of `Results` that the rules decide. Only an open interval has time to come."""
    brs_w = plan.brs_w
    usable = (brs_w > 0) & (brs_w >= to_micro(rules.min_band_mw))  # 8.2.2.1
    too_narrow = (brs_w > 0) & ~usable
    by_n = sums.n_weight > 0
    has_data = by_n | (sums.setpoint_weight > 0)

    figures, idle_ms = _figures(sums, plan, rules), sums.covered_ms - sums.regulated_ms
    if rules.sees_through_silence:
        in_gaps_ms = sums.idle_ms - idle_ms
        if len(at := (by_mean & has_data & (in_gaps_ms > 0)).nonzero()[0]):
            shortened = _figures(_shortened(sums.take(at), in_gaps_ms[at]), plan.take(at), rules)
            for column, values in zip(figures, shortened, strict=True):
                column[at] = values
        idle_ms = np.maximum(sums.idle_ms, ems_idle_ms)
    checked = usable & rules.checks_signal
    longest_ms = long_ms(sums.covered_ms + to_come_ms)
    is_unequal = (plan.rrsc_w != plan.rrss_w) & rules.doubts_unequal_band
    most_off_band = MATERIAL_WH if rules.weighs_doubts else longest_ms
    raised = {
        Flag.no_schedule: ~plan.scheduled,
        Flag.no_data: ~has_data,
        Flag.incomplete: sums.covered_ms < INTERVAL_MS,
        Flag.not_selected: plan.scheduled & (brs_w == 0) & (sums.regulated_weight > 0),
        Flag.band_below_minimum: too_narrow,
        Flag.asymmetric_band: usable & by_n & is_unequal,
        Flag.capped: usable & figures.capped,
        Flag.out_of_regulation: usable & (idle_ms > ENTRY_TOLERANCE_MS),
        Flag.regulation_assumed: sums.assumed_weight > 0,
        Flag.out_of_range: sums.out_of_range > 0,
        Flag.n_as_fraction: checked & (sums.fraction_ms > longest_ms),
        Flag.setpoint_off_band: checked & (sums.off_band > most_off_band),
        Flag.signal_frozen: checked & (sums.frozen > 0),
        Flag.streams_disagree: checked & (sums.disagree > 0),
        Flag.state_doubtful: checked & (sums.doubted_ms > DOUBTED_MS),
        Flag.schedule_doubtful: plan.doubted,
    }
    flags = np.zeros(len(brs_w), np.int64)
    for flag, where in raised.items():
        flags |= where * flag.value
    return {
        "has_energy": plan.scheduled & (has_data | ((brs_w == 0) & rules.sees_through_silence)),
        "ersc_wh": figures.up_wh * usable,
        "ersr_wh": figures.down_wh * usable,
        "zeroed_up_wh": figures.up_wh * too_narrow,
        "zeroed_down_wh": figures.down_wh * too_narrow,
        "pp_w": np.where(usable, figures.pp_w, plan.nfa_w),
        "regulation_millipct": figures.regulation_millipct,
        "coverage_millipct": _millipercent(sums.covered_ms, INTERVAL_MS),
        "flags": flags,
    }
