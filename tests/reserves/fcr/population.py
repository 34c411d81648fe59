"""Seeded plants behind seeded loggers, against their known truth. It makes docs/fcr.md's table.

    python -m tests.reserves.fcr.population [PLANTS]

Responses and their truth are written out here, and share no code with the product.
"""

import math
import sys
from collections import defaultdict
from multiprocessing import Pool
from typing import NamedTuple

import numpy as np

from agc.output import print_table
from reserves.fcr.limits import Setting
from reserves.fcr.recording.gridded import Recording
from reserves.fcr.trials.step import assess_steps

SETTING, OWED_MW = Setting(20, 5), 1.6
LEAD_S, HOLD_S = 120, 900
FIRST_SEED = 500_000


def lag(t, tau):
    return 1 - np.exp(-t / tau)


def swing(t, tau, damping, lead=0):
    angle, ratio = t / tau * np.sqrt(1 - damping**2), damping / np.sqrt(1 - damping**2)
    return 1 - np.exp(-damping * t / tau) * (np.cos(angle) + (ratio - lead) * np.sin(angle))


def relay(t, period, count, tau):
    steps = range(int(count))
    return sum(lag(np.maximum(t - i * period, 0), tau) for i in steps) / len(steps)


def sites(t, tau, later):
    return sum(lag(np.maximum(t - i * later, 0), tau * (1 + i / 2)) for i in range(3)) / 3


# Each has the ranges of its parameters.
DYNAMICS = {
    "lag": (lag, (0.5, 11)),
    "two lags": (lambda t, a, b: (a * lag(t, a) - b * lag(t, b)) / (a - b), (3, 9), (0.3, 2)),
    "three lags": (lambda t, a: 1 - np.exp(-t / a) * (1 + t / a + (t / a) ** 2 / 2), (0.5, 4.5)),
    "ramp": (lambda t, rise: np.minimum(t / rise, 1), (2, 32)),
    "S-curve": (lambda t, rise: (1 - np.cos(np.pi * np.minimum(t / rise, 1))) / 2, (3, 30)),
    "kick and ramp": (lambda t, k, rise: np.minimum(k + t / rise, 1), (0.05, 0.4), (8, 34)),
    "overshoot": (swing, (1, 5), (0.45, 0.95)),
    "PI loop": (swing, (2, 5), (0.7, 0.95), (0.3, 0.9)),
    "three sites": (sites, (1, 5), (0.5, 3)),
    "relay": (relay, (1, 3), (2, 9), (0.01, 0.25)),
}
CONTROLS = {
    "relay": "relay",
    "kick and ramp": "continuous",
}  # Of the rest, the tester says nothing.
# Each takes the time since the step, the sound response and the random numbers.
FAULTS = {
    "dip": lambda t, y, r: y * (1 - r.uniform(0.6, 1) * ((t > 17) & (t < r.uniform(19, 27)))),
    "peak": lambda t, y, r: y + r.uniform(0.8, 1.4) * np.exp(-(((t - 11) / 2) ** 2)),
    "token": lambda t, y, r: np.where((t > 0) & (t < r.uniform(8, 13)), r.uniform(0.01, 0.05), y),
    "wrong way": lambda t, y, r: y - r.uniform(0.5, 1) * np.exp(-(((t - 2) / 0.8) ** 2)) * (t > 0),
    "oscillation": lambda t, y, r: (
        y + 0.8 * np.sin(t * r.uniform(0.7, 4)) * (t > 30) * (t < HOLD_S)
    ),
    "fade": lambda t, y, r: y * (1 - r.uniform(0.1, 0.3) * np.clip(t / HOLD_S, 0, 1)),
}


def held(values, every):
    return values[np.arange(len(values)) // every * every]


def filtered(values, ticks):
    memory = np.exp(-np.arange(8 * ticks) / ticks)
    return np.convolve(values - values[0], memory / memory.sum())[: len(values)] + values[0]


def on_exception(hz, mw, dead_band_mw):
    """A row is written when the power has moved enough, and is repeated until the next."""
    rows, last = [], 0
    for row, value in enumerate(mw.tolist()):
        last = row if abs(value - mw[last]) > dead_band_mw else last
        rows.append(last)
    return hz[rows], mw[rows]


def interpolated(values, every):
    rows = np.arange(len(values))
    return np.interp(rows, rows[::every], values[::every])


def wander(random, count):
    """0.3 % of Pn, with a memory of 20 s to 5 min."""
    memory = np.exp(-np.arange(1500) / random.uniform(20, 300))
    seconds = np.convolve(random.normal(0, 1, count // 10 + 1501), memory, "valid")
    return np.interp(np.arange(count) / 10, np.arange(len(seconds)), seconds) * (
        0.06 / np.linalg.norm(memory)
    )


def with_dropouts(mw, random):
    for first, value in zip(random.integers(1200, 1520, 2), (0, np.nan), strict=True):
        mw[first : first + 2] = value
    mw[random.integers(2000, len(mw) - 1, 3)] = np.nan
    return mw


# Each takes frequency, power and the random numbers.
LOGGERS = {
    "clean": lambda hz, mw, r: (hz, mw.round(4)),
    "filtered meter": lambda hz, mw, r: (hz, filtered(mw, r.integers(2, 6))),
    "rounded": lambda hz, mw, r: (hz, (mw / (q := r.choice([0.01, 0.05, 0.1]))).round() * q),
    "on exception": lambda hz, mw, r: on_exception(hz, mw, r.uniform(0.03, 0.2)),
    "slow meter": lambda hz, mw, r: (
        hz,
        r.choice([held, interpolated])(mw, r.choice([5, 10, 20])).round(3),
    ),
    "slow frequency": lambda hz, mw, r: (
        held(hz, 10)
        if r.random() < 0.5
        else np.convolve(hz - 50, np.ones(12) / 12)[: len(hz)] + 50,
        mw,
    ),
    "wandering load": lambda hz, mw, r: (hz, mw + wander(r, len(mw))),
    "lost rows": lambda hz, mw, r: (hz, with_dropouts(mw, r)),
}
NOISES_OF_PN = (0.0002, 0.0005, 0.001, 0.003)


class Trial(NamedTuple):
    dynamics: str
    logger: str
    noise: float
    is_sound: bool  # It meets every limit of the procedure.
    may_pass: bool  # And it stays in our envelope, to within 5 points.
    is_well_inside: bool
    verdict: str
    covered: dict[str, bool]
    objections: dict[str, str]


def truth_of(share, dead_s, step_mw):
    """Each figure, and whether the plant is sound, inside our envelope, and well inside it all."""
    t = np.arange(0, HOLD_S, 0.02)
    y = share(t)
    minutes = np.convolve(y[t >= 30][::50], np.ones(60) / 60, "valid")
    figures = {
        "dead_time": dead_s,
        "activation": t[(y >= 0.95).argmax()] if y.max() >= 0.95 else math.inf,
        "at_15_s": 100 * y[750],
        "at_30_s": 100 * y[1500],
        "mobilised": 100 * y[t >= 60].mean(),
        "hold": 100 * minutes.min(),
    }
    floor = np.interp(t, (2, 15, 30), (0, 0.5, 0.95))

    def meets(points, seconds):
        return (
            dead_s < 2 - seconds / 10
            and figures["activation"] < 30 - seconds
            and all(abs(figures[key] - 100) <= 5 - points for key in ("at_30_s", "mobilised"))
            and figures["hold"] >= 95 + points
            and (y - floor)[(t >= 15) & (t <= 30)].min() >= points / 100
            and y[t >= 15].min() >= 0.5
            and np.convolve(y[1500:3000], np.ones(250) / 250, "valid").max() <= 1.05 - points / 100
            and np.abs(y[t >= 30] - 1).max() * OWED_MW <= 1
            and step_mw <= 0.5 - points / 50
        )

    outside = max((floor - 0.05 * (t < 15) - y).max(), y.max() - 1.05)
    return figures, meets(0, 0), outside <= 0.05, meets(2.5, 5) and outside <= -0.015


def trial(seed):
    random = np.random.default_rng(seed)
    dynamics = list(DYNAMICS)[seed % len(DYNAMICS)]
    # Half of the plants are logged cleanly.
    logger = [*LOGGERS, *["clean"] * 6][seed // len(DYNAMICS) % (len(LOGGERS) + 6)]
    shape, *ranges = DYNAMICS[dynamics]
    parameters = [random.uniform(*each) for each in ranges]
    dead_s = random.uniform(0.1, 1.5) if random.random() < 0.65 else random.uniform(1.5, 4)
    gain = random.uniform(0.99, 1.01) if random.random() < 0.8 else random.uniform(0.9, 1.1)
    fault = random.choice(list(FAULTS)) if random.random() < 0.15 else None

    def rise(t):
        return gain * np.where(t >= dead_s, shape(np.maximum(t - dead_s, 0), *parameters), 0)

    def share(t):
        sound = rise(t) - rise(t - HOLD_S)
        return FAULTS[fault](t, sound, np.random.default_rng(seed)) if fault else sound

    step_mw = gain * OWED_MW / int(parameters[1]) if dynamics == "relay" else 0
    # A token is no real movement, and what follows it is late.
    real_s = 8 if fault == "token" else dead_s
    figures, is_sound, is_inside, is_well_inside = truth_of(share, real_s, step_mw)
    t = np.arange(0, LEAD_S + 2 * HOLD_S + 5, 0.1) - LEAD_S - random.uniform(0, 2)
    sign, noise = random.choice([-1, 1]), random.choice(NOISES_OF_PN)
    hz = 50 + 0.2 * sign * ((t >= 0) & (t < HOLD_S)) + random.normal(0, 0.002, len(t))
    mw = random.uniform(5, 15) + sign * OWED_MW * share(t) + random.normal(0, noise * 20, len(t))
    recording = Recording.of(t - t[0], *LOGGERS[logger](hz, mw, random))
    found = assess_steps(recording, SETTING, CONTROLS.get(dynamics))
    covered = {
        c.rule.key: c.estimate.low - 1e-6 <= figures[c.rule.key] <= c.estimate.high + 1e-6
        for c in found.criteria
        if c.rule.key in figures and c.estimate and not fault
    }
    objections = {
        c.rule.key: f"{c.verdict} {c.reason}" for c in found.criteria if c.verdict != "pass"
    }
    truth = is_sound, is_sound and is_inside, is_well_inside
    return Trial(dynamics, logger, noise, *truth, found.verdict, covered, objections)


def summary(trials):
    """Plants, false passes, sound plants, false fails, coverage by figure, and the pass rate."""
    covered = defaultdict(list)
    for key, holds in (pair for each in trials for pair in each.covered.items()):
        covered[key].append(holds)
    inside = [each.verdict == "pass" for each in trials if each.is_well_inside]
    return {
        "plants": len(trials),
        "false_passes": sum(each.verdict == "pass" and not each.may_pass for each in trials),
        "sound": sum(each.is_sound for each in trials),
        "false_fails": sum(each.verdict == "fail" and each.is_sound for each in trials),
        "t1_held_pct": round(100 * np.mean(covered["dead_time"] or [1])),
        "worst_held_pct": round(100 * min(map(np.mean, covered.values()), default=1)),
        "well_inside": len(inside),
        "of_them_pass_pct": round(100 * np.mean(inside or [0])),
    }


def group_of(each):
    if each.logger != "clean":
        return each.logger
    return "clean" if each.noise <= 0.001 else "clean, but noise of 0.3 %"


def main(plants="2800"):
    with Pool() as pool:
        trials = pool.map(trial, range(FIRST_SEED, FIRST_SEED + int(plants)))
    groups = {name: [t for t in trials if group_of(t) == name] for name in map(group_of, trials)}
    rows = [(name, *summary(some).values()) for name, some in (*groups.items(), ("all", trials))]
    print_table(("logger", *summary(trials)), rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
