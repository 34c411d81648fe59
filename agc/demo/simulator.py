"""A made-up fleet. Its signals are a function of the seed and the time, so a rerun repeats them."""

import numpy as np

from connectors.model.fixed_point import MICRO, to_micro
from connectors.model.schedules import Schedule
from connectors.model.signals import IN_REGULATION, N_PCT, OUT_OF_REGULATION, SETPOINT, Signals

CYCLE_MS = 4000

# A controller's output wanders at every scale from its own cycle to the hour.
_WAVE_PERIODS_S = np.array([23, 61, 149, 347, 769, 1931, 4273])
_WAVE_AMPLITUDES_PCT = np.array([1.5, 4, 8, 13, 16, 14, 9])
_DROPOUT_EVERY_MS, _DROPOUT_MS = 6 * 3_600_000, 120_000


class SimulatedFleet:
    """Every third unit takes a set-point, the rest N. Each leaves regulation for two minutes in
    every six hours."""

    def __init__(self, unit_count: int, seed: int) -> None:
        random = np.random.default_rng(seed)
        digits = max(2, len(str(unit_count)))
        self.units = [f"SIM-{number:0{digits}d}" for number in range(1, unit_count + 1)]
        self._phases = random.uniform(0, 2 * np.pi, len(_WAVE_PERIODS_S))
        self._gain = random.uniform(0.7, 1.2, unit_count)
        self._nf_mw = random.integers(8, 31, unit_count) * 10
        self._reserve_mw = random.integers(2, 9, unit_count) * 5
        self._dropout_at_ms = random.integers(0, _DROPOUT_EVERY_MS, unit_count)
        self._by_setpoint = np.arange(unit_count) % 3 == 2

    def schedule(self, start_ms: int, end_ms: int) -> Schedule:
        count, reserve_w = len(self.units), self._reserve_mw * MICRO
        return Schedule(
            units=self.units,
            unit=np.arange(count, dtype=np.int32),
            start_ms=np.full(count, start_ms),
            end_ms=np.full(count, end_ms),
            nf_w=self._nf_mw * MICRO,
            dispatch_w=np.zeros(count, np.int64),
            rrsc_w=reserve_w,
            rrss_w=reserve_w,
        )

    def signals(self, start_ms: int, end_ms: int) -> Signals:
        """The cycles in the half-open range, in order of time."""
        cycles_ms = np.arange(-(-start_ms // CYCLE_MS) * CYCLE_MS, end_ms, CYCLE_MS)[:, None]
        waves = np.sin(2 * np.pi * cycles_ms / 1000 / _WAVE_PERIODS_S + self._phases)
        demand_pct = (waves * _WAVE_AMPLITUDES_PCT).sum(axis=1, keepdims=True)
        n_pct = np.clip(50 + demand_pct * self._gain, 0, 100).round(2)
        setpoint_mw = (self._nf_mw + self._reserve_mw * (n_pct - 50) / 50).round(3)
        dropped = (cycles_ms - self._dropout_at_ms) % _DROPOUT_EVERY_MS < _DROPOUT_MS
        count = n_pct.size
        kind = np.where(self._by_setpoint, SETPOINT, N_PCT).astype(np.uint8)
        return Signals(
            units=self.units,
            unit=np.tile(np.arange(len(self.units), dtype=np.int32), len(cycles_ms)),
            time_ms=np.repeat(cycles_ms, len(self.units)),
            kind=np.tile(kind, len(cycles_ms)),
            value=to_micro(np.where(self._by_setpoint, setpoint_mw, n_pct)).ravel(),
            state=np.where(dropped, OUT_OF_REGULATION, IN_REGULATION).astype(np.uint8).ravel(),
            quality=np.zeros(count, np.uint8),
            origins=[""],
            origin=np.zeros(count, np.uint16),
        )
