"""What replacement (8.15) and islanding (8.16) share: other sites take over one site's reserve."""

import math
from dataclasses import dataclass, replace

import numpy as np

from reserves.fcr import limits
from reserves.fcr.baseline import Noise, Response, baseline_ticks, lacks_rest, response_to
from reserves.fcr.curve import smoothed
from reserves.fcr.limits import Setting
from reserves.fcr.plateaus import Step
from reserves.fcr.recording import HARMLESS_GAP_S, Recording
from reserves.fcr.series import TICK_S, Floats, block_means, detrended, ticks
from reserves.fcr.sites import Site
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
_MAX_UNEXPLAINED = 0.1
_LEAST_BEFORE_PCT = 100 - limits.DROOP_ERROR_PCT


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
        return float(self.shares[max(tick - LEVEL, 0) : max(tick, 1)].mean())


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
    total = response_to(step, recording.power_mw, owed_mw, recording.resolution_mw)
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
    before_rule = Rule("reserve_before", clause, "%", Limit(low=_LEAST_BEFORE_PCT))
    time_rule = Rule("replacement_time", clause, "s", Limit(high=limit_s, strict=True))
    after_rule = Rule("reserve_after", clause, "%", Limit(100 * limits.BAND_LOW, 110))

    before = float(total.after[max(tick - LEVEL, 0) : max(tick, 1)].mean())
    before_pct = Estimate.around(before, COVERAGE * total.error_of_mean(LEVEL)).scaled(100)
    was_active = before_rule.judge(before_pct, "wrong_sign" if before < -0.1 else "")
    if was_active.verdict is not Verdict.PASS and tick < ticks(limits.ACTIVATION_S) + LEVEL:
        was_active = before_rule.unassessable("lost_too_early", before_pct)

    # An aggregate within its insensitivity gave a little under 100 %, and owes that much again.
    reference = min(max(before, _LEAST_BEFORE_PCT / 100), 1)
    rest = shares[tick:]
    kept = rest[ticks(limit_s) :]
    if len(kept) < LEVEL:
        time, after = time_rule.unassessable("too_short"), after_rule.unassessable("too_short")
    else:
        curve = smoothed(rest, total, onset=0)
        estimate = curve.recovers_s(limits.BAND_LOW * reference)
        time = time_rule.judge(estimate, "never_reached" if math.isinf(estimate.value) else "")
        margin = COVERAGE * total.error_of_mean(len(kept))
        after = after_rule.judge(Estimate.around(kept.mean(), margin).scaled(100 / reference))

    lost_names = [part.name for part in lost]
    takeover = Takeover(
        active,
        tick,
        lost_names,
        active.owed_mw * sum(part.level_before(tick) for part in lost),
        [p.name for p in active.parts if p.name not in lost_names and _rose(p, tick)],
        shares,
        value_of(time.estimate),
    )
    # The aggregate's meter and the sites' must tell one story, up to the loss at least.
    unexplained = (total.after - sum(part.shares for part in active.parts))[: max(tick, LEVEL)]
    add_up = Rule("sites_add_up", "8.3", "%", Limit(high=100 * _MAX_UNEXPLAINED))
    agreed = add_up.require(100 * abs(block_means(unexplained, LEVEL)[-1]), "sites_disagree")
    replaced = Rule("replacing_sites", clause, "", Limit(low=1))
    by_others = replaced.judge(Estimate.around(len(takeover.replacing_sites)))
    if by_others.verdict is Verdict.FAIL and after.verdict is not Verdict.FAIL:
        by_others = replaced.unassessable("no_taker_seen", by_others.estimate)
    criteria = [agreed, was_active, by_others, time, after]
    if agreed.verdict is not Verdict.PASS:
        takeover = replace(takeover, replacement_s=None)
        criteria = [agreed, time_rule.unassessable("sites_disagree")]
    return takeover, [replace(criterion, subject=takeover.label) for criterion in criteria]


def _rose(part: Part, tick: int) -> bool:
    """Among many sites each takes over little, so this asks only for more than the noise."""
    later = part.shares[tick:]
    later = later[len(later) // 2 :]
    error = math.hypot(part.noise.of_mean(LEVEL), part.noise.of_mean(len(later)))
    return bool(later.mean() - part.level_before(tick) > 4 * error + 1e-4)
