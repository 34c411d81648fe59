"""The worst errors over many random plants, for docs/fcr.md. Too slow for the test suite.

    python -m tests.reserves.fcr.accuracy shapes|conditions|staircase [PLANTS]

Responses are written out here, and share no code with the shapes that the product fits.
"""

import sys

import numpy as np

from agc.output import print_table
from reserves.fcr.droop import assess_droop
from reserves.fcr.limits import Setting
from reserves.fcr.programmes import Programme, levels
from reserves.fcr.recording import Recording
from reserves.fcr.step import assess_steps
from tests.reserves.fcr.plants import RESERVE_MW, SETTING, criterion, plant, recorded

FIRST_SEED = 70_000
NOISES = (0.01, 0.02, 0.0375)  # Of the reserve. The last is 0.3 % of Pn at a droop of 5 %.


def lag(t, tau):
    return 1 - np.exp(-t / tau)


def swing(t, tau, damping, lead=0):
    angle, ratio = t / tau * np.sqrt(1 - damping**2), damping / np.sqrt(1 - damping**2)
    return 1 - np.exp(-damping * t / tau) * (np.cos(angle) + (ratio - lead) * np.sin(angle))


# Each has the ranges of its parameters.
FITTED = {
    "lag": (lag, (1, 10)),
    "ramp": (lambda t, rise: np.minimum(t / rise, 1), (2, 32)),
    "overshoot": (swing, (1, 5), (0.3, 0.75)),
    "PI loop": (swing, (2, 5), (0.5, 0.8), (0.3, 1)),
    "relay": (lambda t, p, n: np.minimum((t // p + 1) / int(n), 1), (0.7, 3), (2, 11)),
    "two lags": (lambda t, a, b: (a * lag(t, a) - b * lag(t, b)) / (a - b), (3, 8), (0.3, 2)),
}
# The product fits nothing of these forms.
FOREIGN = {
    "bent ramp": (lambda t, a, b: np.interp(t, [0, a, a + b], [0, 0.6, 1]), (2, 10), (8, 18)),
    "uneven relay": (
        lambda t, p: np.searchsorted([0, p, 2.7 * p, 3.3 * p], t, "right") / 4,
        (1, 5),
    ),
    "three sites": (
        lambda t, a, p: sum(lag(np.maximum(t - i * p, 0), a * (1 + i / 2)) for i in range(3)) / 3,
        (1, 4),
        (0.5, 3),
    ),
    "parabola": (lambda t, rise: 1 - np.maximum(1 - t / rise, 0) ** 2, (5, 35)),
    "kick and ramp": (lambda t, k, rise: np.minimum(k + t / rise, 1), (0.05, 0.4), (8, 30)),
    "three lags": (lambda t, a: 1 - np.exp(-t / a) * (1 + t / a + (t / a) ** 2 / 2), (0.7, 4)),
}
CONDITIONS = (
    "baseline of 5 to 10 s",
    "no return",
    "drift",
    "drift and no return",
    "meter rounds to 10 kW",
    "filtered meter",
    "jitter of 30 ms",
    "sampled at 20 ms",
    "step of 100 mHz",
)


def random_response(shape, random):
    function, *ranges = shape
    parameters = [random.uniform(*each) for each in ranges]
    return lambda t: np.where(t >= 0, function(np.maximum(t, 0), *parameters), 0)


def step_errors(shape, noise, condition, seed):
    """Of t1 and t2, and how many of their two verdicts are wrong by more than a sample."""
    random = np.random.default_rng(seed)
    response, dead_s = random_response(shape, random), random.uniform(0.2, 3)
    step_s = random.uniform(5, 10) if "baseline" in condition else random.uniform(60, 120)
    size = random.choice([-1, 1]) * (0.5 if "100 mHz" in condition else 1)
    end_s = step_s + (900 if "no return" in condition else 1800)
    t = np.arange(0, end_s, 0.02 if "20 ms" in condition else 0.1) - step_s
    t += random.uniform(-0.03, 0.03, len(t)) * ("jitter" in condition)
    hz = 50 + 0.2 * size * ((t >= 0) & (t < 900)) + random.normal(0, 0.003, len(t))
    scatter = random.normal(0, noise, len(t))
    if "filtered" in condition:
        memory = np.exp(-np.arange(30) / 3)
        scatter = np.convolve(scatter, memory / np.linalg.norm(memory), "same")
    shares = size * (response(t - dead_s) - response(t - dead_s - 900)) + scatter
    mw = random.uniform(4, 6) + RESERVE_MW * shares
    mw += random.uniform(-0.5, 0.5) * t / 3600 * ("drift" in condition)
    mw = mw.round(2) if "rounds" in condition else mw

    assessment = assess_steps(Recording.of(t - t[0], hz, mw), SETTING)
    fine_s = np.arange(0, 100, 0.005)
    truths = {
        "dead_time": dead_s,
        "activation": dead_s + fine_s[(response(fine_s) >= 0.95).argmax()],
    }
    errors, wrong = [], 0
    for key, truth in truths.items():
        found = criterion(assessment, key)
        errors.append(found.estimate.value - truth)
        beyond_s = truth - found.rule.limit.high
        wrong += {"pass": beyond_s > 0.1, "fail": beyond_s < -0.1}.get(found.verdict, False)
    return *errors, wrong


def step_row(shapes, noise, condition, seeds):
    runs = [step_errors(shapes[seed % len(shapes)], noise, condition, seed) for seed in seeds]
    t1, t2, wrong = np.abs(runs).T
    return f"{t1.max():.2f}", sum(t1 > 0.4), f"{t2.max():.2f}", sum(t2 > 1.5), int(wrong.sum())


def staircase_row(hold_s, noise, seeds):
    shapes, errors = [*FITTED.values(), *FOREIGN.values()], []
    for seed in seeds:
        random = np.random.default_rng(seed)
        load = plant(
            setting=Setting(10, random.uniform(2, 12)),
            response=random_response(shapes[seed % len(shapes)], random),
            gain=random.uniform(0.8, 1.2),
            backlash_mhz=random.uniform(0, 20),
            drift_mw_per_h=random.uniform(-0.5, 0.5),
        )
        noise_mw = noise * load.setting.reserve_mw(200)
        recording = recorded(
            load, levels(Programme.STAIRCASE, hold_s), noise_mw=noise_mw, seed=seed
        )
        found = assess_droop(recording, load.setting)
        if found.insensitivity_mhz is not None:
            droop_pct = 100 * (found.droop_pct * load.gain / load.setting.droop_pct - 1)
            errors.append((droop_pct, found.insensitivity_mhz - load.backlash_mhz))
    return *(f"{worst:.2f}" for worst in np.abs(errors).max(axis=0)), len(seeds) - len(errors)


def main(study, plants="100"):
    seeds = range(FIRST_SEED, FIRST_SEED + int(plants))
    results = ("t1_worst_s", "t1_over_0.4", "t2_worst_s", "t2_over_1.5", "wrong_verdicts")
    if study == "shapes":
        shapes = (FITTED | FOREIGN).items()
        rows = ((name, n, *step_row([s], n, "", seeds)) for name, s in shapes for n in NOISES)
        print_table(("shape", "noise", *results), rows)
    elif study == "conditions":
        rows = ((c, *step_row(list(FITTED.values()), NOISES[0], c, seeds)) for c in CONDITIONS)
        print_table(("condition", *results), rows)
    else:
        rows = ((s, n, *staircase_row(s, n, seeds)) for s in (30, 60, 120) for n in NOISES)
        print_table(
            ("stair_s", "noise", "droop_worst_pct", "insensitivity_worst_mhz", "refused"), rows
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
