"""What replacement (8.15) and islanding (8.16) share: other sites take over one site's reserve."""

import math
from dataclasses import dataclass, replace

import numpy as np

from reserves.fcr import limits
from reserves.fcr.analysis.baseline import Response, baseline_ticks, lacks_rest, response_to
from reserves.fcr.analysis.curve import smoothed
from reserves.fcr.analysis.noise import Noise
from reserves.fcr.analysis.plateaus import Step
from reserves.fcr.limits import Setting
from reserves.fcr.recording.gridded import HARMLESS_GAP_S, Recording
from reserves.fcr.recording.sites import Site
from reserves.fcr.series import TICK_S, Floats, detrended, ticks
from reserves.fcr.verdicts import (
    COVERAGE,
    Assessment,
    Criterion,
    Estimate,
    Limit,
    Rule,
    Verdict,
    value_of,
)

LEVEL = ticks(10)  # A level is the mean of this long.
_LEAST_PART = 0.01  # Of the reserve owed: a site that gives less is not providing it.
_PART_SIGMAS = 6.0
_LEAST_BEFORE_PCT = 100 - limits.DROOP_ERROR_PCT

_SITES_ADD_UP = Rule("sites_add_up", "8.3", "%", Limit(high=10))
# A small site's loss may never take the total under 95 %, so the others must be seen to react.
_TAKEN_OVER = Rule("taken_over", "8.15", "%", Limit(low=50))
_RESERVE_AFTER = Rule("reserve_after", "8.15", "%", Limit(100 * limits.BAND_LOW, 110))


@dataclass(frozen=True)
class Part:
    """A site's share of the reserve owed, for each tick of the step."""

    name: str
    shares: Floats
    noise: Noise

    @property
    def least(self) -> float:
        """The smallest level that counts as providing the reserve."""
        return max(_LEAST_PART, _PART_SIGMAS * self.noise.of_mean(LEVEL))

    def level_before(self, tick: int) -> float:
        return _level_before(self.shares, tick)


@dataclass(frozen=True)
class Activation:
    """An aggregate holding a step of frequency, site by site."""

    step: Step
    owed_mw: float
    total: Response
    parts: list[Part]


@dataclass(frozen=True)
class Takeover:
    activation: Activation
    tick: int  # Of the loss, from the step.
    lost_sites: list[str]
    lost_mw: float
    replacing_sites: list[str]
    shares: Floats  # The reserve that counts, for each tick of the step.
    replacement_s: float | None

    @property
    def start_s(self) -> float:
        return self.activation.step.start_s + self.tick * TICK_S

    @property
    def label(self) -> str:
        return loss_label(self.start_s, self.lost_sites)


def loss_label(start_s: float, sites: list[str]) -> str:
    return f"{start_s:.0f} s, {', '.join(sites)}"


@dataclass(frozen=True)
class TakeoverAssessment(Assessment):
    takeovers: list[Takeover]


def activation(
    recording: Recording, sites: list[Site], step: Step, setting: Setting
) -> Activation | str:
    """The sites' parts in a step, or the reason why the recording does not show them."""
    baseline, held = baseline_ticks(step), slice(step.held.start, step.held.end)
    if lacks_rest(step):
        return "no_rest"
    if recording.longest_gap_s(baseline.start, held.stop) > HARMLESS_GAP_S or any(
        np.isnan(site.power_mw[baseline.start : held.stop]).any() for site in sites
    ):
        return "gap"
    owed_mw = setting.reserve_mw(step.delta_f_mhz)
    total = response_to(step, recording, owed_mw, is_steady=False)
    parts = []
    for site in sites:
        shares = (site.power_mw - site.power_mw[baseline].mean()) / owed_mw
        parts.append(Part(site.name, shares[held], Noise(detrended(shares[baseline])[0])))
    return Activation(
        step, owed_mw, replace(total, after=total.after[: len(parts[0].shares)]), parts
    )


def take_over(
    active: Activation, tick: int, lost: list[Part], shares: Floats, clause: str, limit_s: float
) -> tuple[Takeover, list[Criterion]]:
    """Judge `shares`, the reserve that counts, after the `lost` sites leave at `tick`."""
    total = active.total
    time_rule = replacement_time(clause, limit_s)
    before = _level_before(total.after, tick)
    lost_share = sum(part.level_before(tick) for part in lost)
    # An aggregate within its insensitivity gave a little under 100 %, and owes that much again.
    reference = min(max(before, _LEAST_BEFORE_PCT / 100), 1)
    kept = slice(tick + ticks(limit_s), None)

    agreed = _sites_add_up(active, tick)
    if agreed.verdict is not Verdict.PASS:
        criteria = [time_rule.unassessable("sites_disagree")]
    elif len(shares[kept]) < LEVEL:
        criteria = [time_rule.unassessable("too_short")]
    else:
        back_s = smoothed(shares[tick:], total, onset=0).recovers_s(limits.BAND_LOW * reference)
        others = total.after - sum(part.shares for part in lost)
        margin = COVERAGE * math.hypot(
            *map(total.noise.of_mean, (LEVEL, len(shares[kept]))),
            total.noise.wander(len(shares) - tick),
        )
        taken = Estimate.around(others[kept].mean() - _level_before(others, tick), margin)
        after = Estimate.around(shares[kept].mean(), margin)
        criteria = [
            time_rule.judge(back_s, "never_reached" if math.isinf(back_s.value) else ""),
            _was_active(before, tick, total, clause),
            replace(_TAKEN_OVER, clause=clause).judge(taken.scaled(100 / lost_share)),
            replace(_RESERVE_AFTER, clause=clause).judge(after.scaled(100 / reference)),
        ]

    lost_names = [part.name for part in lost]
    takeover = Takeover(
        active,
        tick,
        lost_names,
        active.owed_mw * lost_share,
        [p.name for p in active.parts if p.name not in lost_names and _rose(p, tick)],
        shares,
        value_of(criteria[0].estimate),
    )
    return takeover, [replace(each, subject=takeover.label) for each in (agreed, *criteria)]


def replacement_time(clause: str, limit_s: float) -> Rule:
    return Rule("replacement_time", clause, "s", Limit(high=limit_s, strict=True))


def _level_before(shares: Floats, tick: int) -> float:
    return float(shares[max(tick - LEVEL, 0) : max(tick, 1)].mean())


def _was_active(before: float, tick: int, total: Response, clause: str) -> Criterion:
    rule = Rule("reserve_before", clause, "%", Limit(low=_LEAST_BEFORE_PCT))
    before_pct = Estimate.around(before, COVERAGE * total.error_of_mean(LEVEL, tick)).scaled(100)
    criterion = rule.judge(before_pct)
    if criterion.verdict is not Verdict.PASS and tick < ticks(limits.ACTIVATION_S) + LEVEL:
        return rule.unassessable("lost_too_early", before_pct)
    return criterion


def _sites_add_up(active: Activation, tick: int) -> Criterion:
    """The aggregate's meter and the sites' must tell one story, before the loss and after it."""
    total = active.total
    drift = total.drift_mw_per_tick * np.arange(len(total.after)) / active.owed_mw
    unexplained = total.after + drift - sum(part.shares for part in active.parts)
    halves = unexplained[: max(tick, 1)], unexplained[min(tick, len(unexplained) - 1) :]
    return _SITES_ADD_UP.require(100 * max(abs(half.mean()) for half in halves), "sites_disagree")


def _rose(part: Part, tick: int) -> bool:
    later = part.shares[tick:]
    later = later[len(later) // 2 :]
    error = math.hypot(part.noise.of_mean(LEVEL), part.noise.of_mean(len(later)))
    return bool(later.mean() - part.level_before(tick) > 4 * error + 1e-4)
