"""Finds the levels that a frequency generator held, and the steps between them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from reserves.fcr.limits import GENERATOR_ACCURACY_MHZ
from reserves.fcr.series import (
    TICK_S,
    Floats,
    block_means,
    centred_medians,
    runs,
    ticks,
    window_means,
)

_SIDE = ticks(1)  # An edge is a difference between the second before and the second after.
_MIN_EDGE_MHZ = 15.0
_MIN_PLATEAU = ticks(3)
_MAX_SWAY_MHZ = 5.0  # The grid's frequency sways by more within seconds.
_MIN_STEP_MHZ = 40.0  # Under the 50 of a stair, and over what the grid jumps by itself.
_EDGE_SHARE = 0.05
_MIN_STEP_HELD = ticks(10)
# The generator's accuracy and the transducer's, together (8.3).
LEVEL_TOLERANCE_MHZ = 2 * GENERATOR_ACCURACY_MHZ


@dataclass(frozen=True)
class Plateau:
    start: int  # The first tick at which the frequency is nearer this level than the last.
    end: int
    level_mhz: float

    @property
    def duration_s(self) -> float:
        return (self.end - self.start) * TICK_S

    @property
    def is_nominal(self) -> bool:
        return abs(self.level_mhz) <= LEVEL_TOLERANCE_MHZ


@dataclass(frozen=True)
class Step:
    """A departure from 50 Hz, and the return if there is one."""

    before: Plateau
    held: Plateau
    after: Plateau | None
    is_sharp: bool  # A slow sweep has no instant that a response can be timed from.
    # How long before `held.start` the frequency was last at its old level, and after it at its new.
    began_s: float = TICK_S
    ended_s: float = 0.0

    @property
    def delta_f_mhz(self) -> float:
        return self.held.level_mhz - self.before.level_mhz

    @property
    def start_s(self) -> float:
        return self.held.start * TICK_S

    @property
    def label(self) -> str:
        return f"{self.start_s:.0f} s, {self.delta_f_mhz:+.0f} mHz"


def find_plateaus(deviation_mhz: Floats) -> list[Plateau]:
    """The stretches of steady frequency. Two that a step joins share an end and a start."""
    if len(deviation_mhz) < _MIN_PLATEAU:
        return []
    steady_mhz = centred_medians(deviation_mhz, 5)
    second_noise_mhz = _noise_of_a_second(steady_mhz)
    bounds = [0, *_edges(steady_mhz, second_noise_mhz), len(steady_mhz)]
    plateaus = []
    for start, end in pairwise(bounds):
        if end - start < _MIN_PLATEAU:
            continue
        margin = min(ticks(3), (end - start) // 4)
        inner = steady_mhz[start + margin : end - margin]
        low, high = np.quantile(window_means(inner, _SIDE), [0.01, 0.99])
        if high - low <= _MAX_SWAY_MHZ + 6 * second_noise_mhz:
            plateaus.append(Plateau(start, end, float(inner.mean())))
    return plateaus


def find_steps(deviation_mhz: Floats) -> list[Step]:
    plateaus = find_plateaus(deviation_mhz)
    nominal_from = {plateau.start: plateau for plateau in plateaus if plateau.is_nominal}
    steps = []
    for before, held in pairwise(plateaus):
        size_mhz = held.level_mhz - before.level_mhz
        if (
            before.is_nominal
            and before.end == held.start
            and abs(size_mhz) >= _MIN_STEP_MHZ
            and held.end - held.start >= _MIN_STEP_HELD
        ):
            early, late = (deviation_mhz[held.start + at :][:5].mean() for at in (-7, 2))
            is_sharp = bool((late - early) / size_mhz > 0.7)
            progress = (deviation_mhz - before.level_mhz) / size_mhz
            began = 1 + int((progress[held.start - 1 :: -1] < _EDGE_SHARE).argmax())
            ended = int((progress[held.start :] > 1 - _EDGE_SHARE).argmax())
            edge_s = began * TICK_S, ended * TICK_S
            steps.append(Step(before, held, nominal_from.get(held.end), is_sharp, *edge_s))
    return steps


def _noise_of_a_second(steady_mhz: Floats) -> float:
    """From neighbouring seconds, since a slow transducer's noise does not average out in one."""
    changes = np.abs(np.diff(block_means(steady_mhz, _SIDE)))
    # The median of |a - b| is 0.95 sigma. What exceeds a transducer's 5 mHz (8.3) is no noise.
    return min(float(np.median(changes)) / 0.95, GENERATOR_ACCURACY_MHZ)


def _edges(steady_mhz: Floats, second_noise_mhz: float) -> list[int]:
    means = window_means(steady_mhz, _SIDE)
    change_mhz = means[_SIDE:] - means[:-_SIDE]  # Item i is the change at tick i + _SIDE.
    edges = []
    for first, last in runs(np.abs(change_mhz) > max(_MIN_EDGE_MHZ, 7 * second_noise_mhz)):
        around = steady_mhz[first : last + 2 * _SIDE - 1]
        before, after = means[first], means[last - 1 + _SIDE]
        on_the_way = (around - (before + after) / 2) * np.sign(after - before)
        edges.append(first + int(np.cumsum(on_the_way).argmin()) + 1)
    return sorted(set(edges))
