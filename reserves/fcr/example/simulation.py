"""Simulated plants and meters, for the example campaign, the tests and the benchmark."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from reserves.fcr.analysis import shapes
from reserves.fcr.limits import FULL_ACTIVATION_MHZ, NOMINAL_HZ, Setting
from reserves.fcr.programmes import Levels
from reserves.fcr.series import TICK_S, Floats, tick_times_s, ticks

# Longer than any response that is simulated takes to settle.
_RESPONSE_S = 300
_USUAL_RESPONSE = partial(shapes.lag, tau_s=4)


@dataclass(frozen=True)
class Plant:
    """A load whose consumption follows the frequency after a dead time."""

    setting: Setting
    baseline_mw: float
    dead_time_s: float = 0.8
    response: Callable[[Floats], Floats] = _USUAL_RESPONSE
    gain: float = 1.0  # Of the reserve owed; negative for the wrong sign.
    backlash_mhz: float = 0.0
    dead_band_mhz: float = 0.0
    drift_mw_per_h: float = 0.0

    def power_mw(self, deviation_mhz: Floats, period_s: float = TICK_S) -> Floats:
        sensed = shapes.with_dead_band(deviation_mhz, self.dead_band_mhz)
        sensed = shapes.with_backlash(sensed, self.backlash_mhz)
        sensed = np.clip(sensed, -FULL_ACTIVATION_MHZ, FULL_ACTIVATION_MHZ)
        since_s = np.arange(0, _RESPONSE_S, period_s) - self.dead_time_s
        followed = shapes.delayed(sensed, self.response(since_s))
        drift_mw = self.drift_mw_per_h * np.arange(len(sensed)) * period_s / 3600
        return self.baseline_mw + drift_mw + self.gain * self.setting.mw_per_mhz * followed


def wandering_mhz(duration_s: float, random: np.random.Generator) -> Floats:
    """A deviation that wanders by some 15 mHz, as the grid's does on a quiet day."""
    memory = np.exp(-np.arange(400) / 60)
    shocks = random.normal(0, 15 / np.linalg.norm(memory), int(duration_s) + len(memory))
    per_second = np.convolve(shocks, memory, "valid")
    time_s = tick_times_s(ticks(duration_s))
    return np.asarray(np.interp(time_s, np.arange(len(per_second)), per_second))


def excursion_mhz(duration_s: float, start_s: float, peak_mhz: float) -> Floats:
    """A sudden loss of generation or load, which the grid makes good within a few minutes."""
    since_s = tick_times_s(ticks(duration_s)) - start_s
    return peak_mhz * shapes.lag(since_s, 5) * (1 - shapes.lag(since_s - 60, 60))


def metered_hz(deviation_mhz: Floats, noise_mhz: float, random: np.random.Generator) -> Floats:
    return NOMINAL_HZ + (deviation_mhz + random.normal(0, noise_mhz, len(deviation_mhz))) / 1000


def write_recording(path: Path, values: Mapping[str, Floats], period_s: float = TICK_S) -> Path:
    """A CSV file of the columns, after `time` in elapsed seconds."""
    table = np.column_stack(list(values.values()))
    np.savetxt(
        path,
        np.column_stack((np.arange(len(table)) * period_s, table)),
        fmt="%.7g",
        delimiter=",",
        header=",".join(("time", *values)),
        comments="",
    )
    return path


def programmed_mhz(levels: Levels, period_s: float = TICK_S) -> Floats:
    counts = [round(duration_s / period_s) for _, duration_s in levels]
    return np.repeat([float(deviation_mhz) for deviation_mhz, _ in levels], counts)


def site_powers_mw(
    sites: Sequence[Plant], deviation_mhz: Floats, lost_s: float, noticed_s: float | None
) -> list[Floats]:
    """The first site stops responding at `lost_s`. From `noticed_s` the others share its part."""
    time_s = tick_times_s(len(deviation_mhz))
    lost, *others = sites
    extra = lost.setting.mw_per_mhz / sum(site.setting.mw_per_mhz for site in others)
    asked_mhz = deviation_mhz * (1 if noticed_s is None else 1 + extra * (time_s >= noticed_s))
    return [
        np.where(time_s < lost_s, lost.power_mw(deviation_mhz), lost.baseline_mw),
        *(site.power_mw(asked_mhz) for site in others),
    ]
