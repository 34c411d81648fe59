"""From sums to the invoiced figures: band, cap, flags, and the one rounding."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s
from connectors.model.fixed_point import to_micro
from connectors.model.market_time import INTERVAL_MS, INTERVALS_PER_HOUR
from realtime.kernel.fast.checks import long_ms
from realtime.kernel.fast.pieces import N_FULL
from realtime.kernel.fast.plan import Plan
from realtime.kernel.fast.result_arrays import Flag
from realtime.kernel.fast.sums import Sums
from realtime.kernel.rules import DOUBTED_MS, Rules

# A unit may enter or leave regulation up to a minute off its selection (DN/257, 8.2.1.1 a).
ENTRY_TOLERANCE_MS = 60_000


class _Area(NamedTuple):
    """Watts x weight, exactly: whole + part / N_FULL, with 0 <= part < N_FULL."""

    whole: Int64s
    part: Int64s


def _requested(brs_w: Int64s, n_sum: Int64s, setpoint_sum: Int64s) -> _Area:
    """BRS x (N - 50 %) of eq. 11 and 12, plus PfRS - NFa of eq. 13 and 14.

    BRS x n_sum can pass 64 bits, so it is multiplied in halves.
    """
    n_high, n_low = np.divmod(n_sum, N_FULL)
    brs_high, brs_low = np.divmod(brs_w, N_FULL)
    carried, part = np.divmod(brs_low * n_low, N_FULL)
    return _Area(brs_w * n_high + brs_high * n_low + carried + setpoint_sum, part)


def _counted(
    area: _Area, usable: NDArray[np.bool_], cap: Int64s, cap_applies: NDArray[np.bool_]
) -> tuple[_Area, NDArray[np.bool_]]:
    """Nothing without a usable band (8.2.2.1), and no more than the reserve (8.3.8)."""
    capped = usable & cap_applies & (area.whole + (area.part > 0) > cap)
    whole = np.where(capped, cap, area.whole * usable)
    return _Area(whole, area.part * (usable & ~capped)), capped


def _rounded(area: _Area, divisor: Int64s) -> Int64s:
    """area / divisor, half away from zero."""
    negative = area.whole < 0
    whole = np.where(negative, -area.whole - (area.part > 0), area.whole)
    part = np.where(negative, -area.part % N_FULL, area.part)
    magnitude = (2 * whole + (2 * part >= N_FULL) + divisor) // (2 * divisor)
    return np.where(negative, -magnitude, magnitude)


def _planned_power_w(nfa_w: Int64s, up: _Area, down: _Area, weight: Int64s) -> Int64s:
    """Pp = NFa + (ERSC - ERSR) / 0.25 h, from the unrounded energies (8.6.1)."""
    borrowed, part = np.divmod(up.part - down.part, N_FULL)
    return _rounded(_Area(nfa_w * weight + up.whole - down.whole + borrowed, part), weight)


def _millipercent(share: Int64s, whole: Int64s | int) -> Int64s:
    return (200_000 * share + whole) // (2 * whole)


def settle(sums: Sums, plan: Plan, rules: Rules, to_come_ms: Int64s) -> dict[str, Int64s]:
    """The fields of `Results` that the rules decide. Only an open interval has time to come."""
    brs_w = plan.brs_w
    usable = (brs_w > 0) & (brs_w >= to_micro(rules.min_band_mw))
    weight = np.maximum(sums.full_weight, 1)
    by_setpoint = sums.setpoint_weight > 0
    by_n = sums.n_weight > 0

    up = _requested(brs_w, sums.n_up, sums.setpoint_up)
    down = _requested(brs_w, sums.n_down, sums.setpoint_down)
    up, capped_up = _counted(up, usable, plan.rrsc_w * weight, by_setpoint)
    down, capped_down = _counted(down, usable, plan.rrss_w * weight, by_setpoint)

    idle_ms = sums.covered_ms - sums.regulated_ms
    checked = usable & rules.checks_signal
    longest_ms = long_ms(sums.covered_ms + to_come_ms)
    raised = {
        Flag.no_schedule: ~plan.scheduled,
        Flag.no_data: ~(by_n | by_setpoint),
        Flag.incomplete: sums.covered_ms < INTERVAL_MS,
        Flag.not_selected: plan.scheduled & (brs_w == 0) & (sums.regulated_weight > 0),
        Flag.band_below_minimum: (brs_w > 0) & ~usable,
        Flag.asymmetric_band: usable & by_n & (plan.rrsc_w != plan.rrss_w),
        Flag.capped: capped_up | capped_down,
        Flag.out_of_regulation: usable & (idle_ms > ENTRY_TOLERANCE_MS),
        Flag.regulation_assumed: sums.assumed_weight > 0,
        Flag.out_of_range: sums.out_of_range > 0,
        Flag.n_as_fraction: checked & (sums.fraction_ms > longest_ms),
        Flag.setpoint_off_band: checked & (sums.off_band_ms > longest_ms),
        Flag.streams_disagree: checked & (sums.disagree > 0),
        Flag.state_doubtful: checked & (sums.doubted_ms > DOUBTED_MS),
        Flag.schedule_doubtful: plan.doubted,
    }
    flags = np.zeros(len(brs_w), np.int64)
    for flag, where in raised.items():
        flags |= where * flag.value
    return {
        "ersc_wh": _rounded(up, weight * INTERVALS_PER_HOUR),
        "ersr_wh": _rounded(down, weight * INTERVALS_PER_HOUR),
        "pp_w": _planned_power_w(plan.nfa_w, up, down, weight),
        "regulation_millipct": _millipercent(sums.regulated_weight, weight),
        "coverage_millipct": _millipercent(sums.covered_ms, INTERVAL_MS),
        "flags": flags,
    }
