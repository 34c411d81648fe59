"""The frequency programmes of the procedure, for the tester's generator. Light to import."""

from collections.abc import Iterator
from enum import StrEnum
from itertools import accumulate, pairwise

from connectors.words import InputError, Message
from reserves.fcr import limits

LEAD_IN_S = 120.0  # At 50 Hz, for the baseline and its noise.
STAIR_S = 120.0  # 8.12 d only says to wait until the power is stable.
REPLACEMENT_S = 300.0

# For each level in turn: its deviation in mHz, and how many seconds it is held.
Levels = list[tuple[float, float]]


class Programme(StrEnum):
    STEP_UP = "step-up"
    STEP_DOWN = "step-down"
    STEPS = "steps"
    STAIRCASE = "staircase"
    REPLACEMENT = "replacement"


def levels(
    programme: Programme, hold_s: float | None = None, lead_in_s: float = LEAD_IN_S
) -> Levels:
    """`hold_s` replaces the usual duration of each level after the lead-in."""
    full = limits.FULL_ACTIVATION_MHZ
    stairs = [limits.STAIR_MHZ * stair for stair in accumulate(limits.STAIR_DIRECTIONS)]
    deviations_mhz, usual_s = {
        Programme.STEP_UP: ([full, 0], limits.HOLD_S),  # 8.9 c iv
        Programme.STEP_DOWN: ([-full, 0], limits.HOLD_S),  # 8.9 c vi
        Programme.STEPS: ([full, 0, -full, 0], limits.HOLD_S),
        Programme.STAIRCASE: (stairs, STAIR_S),  # 8.12 c
        Programme.REPLACEMENT: ([limits.REPLACEMENT_MHZ, 0], REPLACEMENT_S),  # 8.15
    }[programme]
    hold_s = usual_s if hold_s is None else hold_s
    return [(0.0, lead_in_s), *((deviation, hold_s) for deviation in deviations_mhz)]


def changes(programme: Levels) -> Iterator[tuple[float, float]]:
    """Time in s and frequency in Hz at each change, and at the end."""
    starts_s = accumulate((duration_s for _, duration_s in programme), initial=0.0)
    for start_s, (deviation_mhz, _) in zip(starts_s, [*programme, programme[-1]], strict=True):
        yield start_s, limits.NOMINAL_HZ + deviation_mhz / 1000


def samples(programme: Levels, period_s: float) -> Iterator[tuple[float, float]]:
    """Time in s and frequency in Hz at every period."""
    for _, duration_s in programme:
        if abs(duration_s / period_s - round(duration_s / period_s)) > 1e-6:
            raise InputError(Message("fcr.uneven_level", level_s=duration_s, period_s=period_s))
    return (
        (index * period_s, frequency_hz)
        for (start_s, frequency_hz), (end_s, _) in pairwise(changes(programme))
        for index in range(round(start_s / period_s), round(end_s / period_s))
    )
