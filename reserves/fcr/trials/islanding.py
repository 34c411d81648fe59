"""Islanding: a site whose frequency leaves the central one is signalled and replaced (8.16)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from reserves.fcr.analysis.plateaus import find_steps
from reserves.fcr.limits import Setting
from reserves.fcr.recording.gridded import Recording
from reserves.fcr.recording.sites import Site
from reserves.fcr.series import TICK_S, Floats, centred_medians, runs, ticks
from reserves.fcr.trials.takeover import (
    LEVEL,
    Takeover,
    TakeoverAssessment,
    activation,
    loss_label,
    replacement_time,
    take_over,
)
from reserves.fcr.verdicts import Criterion, Estimate, Limit, Rule

# Four times what two transducers may differ by (8.3), and under the generator's usual 50 mHz.
_DEPARTURE_MHZ = 40.0
_MIN_DEPARTURE = ticks(5)

ISLANDS = Rule("islands", "8.16", "", Limit(low=1))


@dataclass(frozen=True)
class _Island:
    start: int
    end: int
    sites: list[str]


def assess_islanding(
    recording: Recording,
    sites: list[Site],
    signal: Floats | None,
    setting: Setting,
    limit_s: float,
) -> TakeoverAssessment:
    """`signal` is the group's one islanding signal at each tick: 1, 0, or NaN where unknown."""
    islands = _find_islands(recording, sites)
    measured = any(site.deviation_mhz is not None for site in sites)
    criteria = [
        *recording.criteria(),
        ISLANDS.require(len(islands), "no_island" if measured else "no_site_frequency"),
    ]
    takeovers = []
    for island in islands:
        takeover, replaced = _replaced(island, recording, sites, setting, limit_s)
        takeovers += [takeover] if takeover else []
        subject = takeover.label if takeover else loss_label(island.start * TICK_S, island.sites)
        judged = [_signalled(island, signal, limit_s), *replaced]
        criteria += [replace(criterion, subject=subject) for criterion in judged]
    return TakeoverAssessment(criteria, takeovers)


def _find_islands(recording: Recording, sites: list[Site]) -> list[_Island]:
    """Sites that are away from the central frequency at the same time form one island."""
    away = sorted(
        (start, end, site.name)
        for site in sites
        if site.deviation_mhz is not None
        for start, end in runs(
            centred_medians(np.abs(site.deviation_mhz - recording.deviation_mhz), 9)
            > _DEPARTURE_MHZ
        )
        if end - start >= _MIN_DEPARTURE
    )
    islands: list[_Island] = []
    for start, end, name in away:
        if islands and start < islands[-1].end + _MIN_DEPARTURE:
            last = islands[-1]
            names = list(dict.fromkeys([*last.sites, name]))
            islands[-1] = _Island(last.start, max(last.end, end), names)
        else:
            islands.append(_Island(start, end, [name]))
    return islands


def _signalled(island: _Island, signal: Floats | None, limit_s: float) -> Criterion:
    rule = Rule("signal_time", "8.16", "s", Limit(high=limit_s, strict=True))
    if signal is None:
        return rule.unassessable("no_signal")
    # The group's own threshold may be lower than ours, so its signal may come a little earlier.
    first = island.start - LEVEL
    if first < 0 or np.isnan(signal[first : island.end]).any():
        return rule.unassessable("no_start" if first < 0 else "gap")
    raised = signal[first : island.end] >= 0.5
    if raised[0]:
        return rule.unassessable("signal_already_on")
    if raised[-1]:
        # From when it stays on: a flicker tells the dispatcher nothing.
        since = runs(raised)[-1][0] - LEVEL
        return rule.judge(Estimate.around(max(since, 0) * TICK_S))
    if (island.end - island.start) * TICK_S < limit_s:
        return rule.unassessable("too_short")
    return rule.judge(Estimate(math.inf, math.inf, math.inf), "not_signalled")


def _replaced(
    island: _Island, recording: Recording, sites: list[Site], setting: Setting, limit_s: float
) -> tuple[Takeover | None, list[Criterion]]:
    rule = replacement_time("8.16", limit_s)
    steps = find_steps(recording.deviation_mhz)
    step = next((s for s in steps if s.held.start + LEVEL <= island.start < s.held.end), None)
    if step is None:
        return None, [rule.unassessable("no_reserve_called")]
    # Once the island ends, its sites may take their part back.
    step = replace(step, held=replace(step.held, end=min(step.held.end, island.end)))
    active = activation(recording, sites, step, setting)
    if isinstance(active, str):
        return None, [rule.unassessable(active)]
    tick = island.start - step.held.start
    lost = [part for part in active.parts if part.name in island.sites]
    if sum(part.level_before(tick) for part in lost) <= max(part.least for part in lost):
        return None, [rule.unassessable("island_not_providing")]

    # What an islanded site consumes no longer reaches the grid, whatever its meter says.
    shares = active.total.after.copy()
    shares[tick:] -= sum(part.shares[tick:] for part in lost)
    return take_over(active, tick, lost, shares, "8.16", limit_s)
