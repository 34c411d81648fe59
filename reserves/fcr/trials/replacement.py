"""Replacement: at -100 mHz one site drops out, and the others restore the reserve (8.15)."""

import numpy as np

from reserves.fcr import limits
from reserves.fcr.analysis.plateaus import LEVEL_TOLERANCE_MHZ, find_steps
from reserves.fcr.limits import Setting
from reserves.fcr.recording.gridded import Recording
from reserves.fcr.recording.sites import Site
from reserves.fcr.series import window_means
from reserves.fcr.trials.takeover import LEVEL, Part, TakeoverAssessment, activation, take_over
from reserves.fcr.verdicts import Limit, Rule

_GONE = 0.2  # Of the site's own part.
_STILL_THERE = 0.9

DROPOUTS = Rule("dropouts", "8.15", "", Limit(low=1))


def assess_replacement(
    recording: Recording, sites: list[Site], setting: Setting, limit_s: float
) -> TakeoverAssessment:
    """Judges the first dropout in each step to -100 mHz."""
    steps = [
        step
        for step in find_steps(recording.deviation_mhz)
        if abs(step.delta_f_mhz - limits.REPLACEMENT_MHZ) <= LEVEL_TOLERANCE_MHZ
    ]
    if len(sites) < 2 or not steps:
        none = DROPOUTS.unassessable("no_sites" if len(sites) < 2 else "no_replacement_step")
        return TakeoverAssessment([*recording.criteria(), none], [])

    takeovers, criteria, reason = [], [], "no_dropout"
    for step in steps:
        active = activation(recording, sites, step, setting)
        if isinstance(active, str):
            reason = active
            continue
        dropped = [(tick, part) for part in active.parts if (tick := _dropout(part)) is not None]
        if dropped:
            first = min(tick for tick, _ in dropped)
            lost = [part for tick, part in dropped if tick < first + LEVEL]
            lost = [part for part in lost if part.level_before(first) > 0]
            takeover, judged = take_over(active, first, lost, active.total.after, "8.15", limit_s)
            takeovers.append(takeover)
            criteria += judged
    found = DROPOUTS.require(len(takeovers), reason)
    return TakeoverAssessment([*recording.criteria(), found, *criteria], takeovers)


def _dropout(part: Part) -> int | None:
    """The tick at which a site that was providing the reserve began to let all of it go."""
    levels = window_means(part.shares, LEVEL)
    highest = np.maximum.accumulate(levels)
    gone = (highest > part.least) & (levels < _GONE * highest)
    if not gone.any():
        return None
    end = int(gone.argmax())
    peak = int(levels[:end].argmax())
    surplus = part.shares[peak : end + LEVEL] - _STILL_THERE * levels[peak]
    tick = peak + int(np.cumsum(surplus).argmax()) + 1
    # A passing swing is not a reserve that was being provided.
    return tick if part.level_before(tick) > levels[peak] / 2 else None
