"""The jumps of a response that comes in steps (8.17 a), on its way out and on its return."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from reserves.fcr import limits
from reserves.fcr.analysis.baseline import Response
from reserves.fcr.analysis.noise import Noise
from reserves.fcr.analysis.plateaus import Step
from reserves.fcr.series import Floats, runs, ticks, window_means
from reserves.fcr.verdicts import COVERAGE, Criterion, Estimate, Limit, Rule, Verdict

Control = Literal["continuous", "relay"]

RELAY_STEP = Rule("relay_step", "8.17 a", "MW", Limit(high=limits.RELAY_STEP_MW), decimals=3)
_SIDE = 3  # A change is the mean of this many ticks, less that of those before.
_LONGEST_JUMP = ticks(1.2)  # With what a meter's lag adds.
_LONGEST_LEVEL = ticks(2)
_LEAST_JUMP = 0.02  # Of the reserve. Less is the meter's last digit.
_LEVEL_SIGMAS, _JUMP_SIGMAS = 2.5, 5.0
_LEVEL_SHARE = 0.25  # Of the steepest change nearby.
_SUDDEN = 0.55  # Of a jump within one change: a lag of 0.2 s gives more, and one of 0.3 s less.


class _Jump(NamedTuple):
    size: Estimate
    is_sudden: bool


def relay_step(
    step: Step, response: Response, reserve_mw: float, control: Control | None
) -> list[Criterion]:
    """Nothing for a plant that is continuous, by the tester's word or by its looks."""
    if control == "continuous":
        return []
    edges = list(_edges(step, response))
    found = [list(_jumps(edge, response.noise)) for edge in edges]
    explained = [
        sum(jump.size.value for jump in jumps) / max(edge[-20:].mean() - edge[:20].mean(), 0.1)
        for edge, jumps in zip(edges, found, strict=True)
    ]
    is_relay = control == "relay" or any(
        len(jumps) > 1 and share > 0.5 for jumps, share in zip(found, explained, strict=True)
    )
    sizes = [jump.size for jumps in found for jump in jumps if is_relay or jump.is_sudden]
    if not sizes:
        return [RELAY_STEP.unassessable("no_jump")] if is_relay else []
    largest = Estimate(*map(max, zip(*((s.value, s.low, s.high) for s in sizes), strict=True)))
    criterion = RELAY_STEP.judge(largest.scaled(reserve_mw))
    if not is_relay:
        # A battery can deliver everything within one sample, and is no relay.
        undecided = [RELAY_STEP.unassessable("single_jump", criterion.estimate)]
        return [] if criterion.verdict is Verdict.PASS else undecided
    if criterion.verdict is Verdict.PASS and control and min(explained) < 0.7:
        return [RELAY_STEP.unassessable("no_jump", criterion.estimate)]
    return [criterion]


def _edges(step: Step, response: Response) -> Iterator[Floats]:
    """The minute after the step and after the return, each as a rise from 2 s before it."""
    lead, minute, held = ticks(2), ticks(60), step.held.end - step.held.start
    yield np.concatenate((response.before[-lead:], response.after[: min(held, minute)]))
    if step.after:
        yield -response.after[held - lead : held + min(step.after.end - step.after.start, minute)]


def _jumps(shares: Floats, noise: Noise) -> Iterator[_Jump]:
    """Each short rise that has level power on both sides."""
    means = window_means(shares, _SIDE)
    change = np.pad(means[_SIDE:] - means[:-_SIDE], (_SIDE, _SIDE - 1))
    error = math.sqrt(2) * noise.of_mean(_SIDE)
    nearby = sliding_window_view(np.pad(np.abs(change), 5), 11).max(axis=1)
    moving = runs(np.abs(change) > np.maximum(_LEVEL_SIGMAS * error, _LEVEL_SHARE * nearby))
    least = max(_JUMP_SIGMAS * error, _LEAST_JUMP)
    moves = [(start, end) for start, end in moving if np.abs(change[start:end]).max() > least * 0.8]
    bounds = [(0, 1), *moves, (len(shares) - 1, 0)]
    for (_, last), (start, end), (following, _) in zip(bounds, moves, bounds[2:], strict=False):
        steepest = change[start:end].max()
        before = shares[last - 1 : start + 1][-_LONGEST_LEVEL:]
        after = shares[end - 1 : following + 1][:_LONGEST_LEVEL]
        beside = np.concatenate((change[max(last, start - 5) : start], change[end:following][:5]))
        if steepest < least or end - start > _LONGEST_JUMP or beside.mean() > 0.2 * steepest:
            continue
        # A meter's lag still shows in the first half of a level.
        before, after = before[len(before) // 2 :], after[len(after) // 2 :]
        size = float(after.mean() - before.mean())
        error_of_size = math.hypot(noise.of_mean(len(before)), noise.of_mean(len(after)))
        # The largest of several is judged, and that one tends to read high.
        low = (
            _largest_hump(np.diff(shares[start:end]), noise, size) - (COVERAGE + 1) * error_of_size
        )
        yield _Jump(Estimate(size, low, size + COVERAGE * error_of_size), steepest > _SUDDEN * size)


def _largest_hump(rises: Floats, noise: Noise, size: float) -> float:
    """A rise that pauses on its way may be several steps in quick succession."""
    if len(rises) < 3:
        return size
    walls = np.minimum(np.maximum.accumulate(rises), np.maximum.accumulate(rises[::-1])[::-1])
    pauses = walls - rises > np.maximum(6 * noise.of_mean(1), walls / 2)
    return float(rises.max()) if pauses.any() else size
