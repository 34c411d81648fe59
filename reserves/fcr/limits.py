"""The figures of TEL-07.V OS-DN/41, and the setting that a plant is tested at. Light to import."""

import math
from dataclasses import dataclass

from connectors.words import InputError, Message

NOMINAL_HZ = 50.0
FULL_ACTIVATION_MHZ = 200.0  # 8.17 c i
GENERATOR_ACCURACY_MHZ = 5.0  # 8.3
SAMPLE_PERIOD_S = 0.1  # 8.3
BAND_LOW, BAND_HIGH = 0.95, 1.05  # 8.10 a, as shares of the reserve owed
DEAD_TIME_S = 2.0  # 8.10 b
HALF_ACTIVATION_S = 15.0  # 8.17 c iv 1
ACTIVATION_S = 30.0  # 8.10 a
HOLD_S = 900.0  # 8.9 c v, 8.11
RELAY_STEP_MW = 0.5  # 8.17 a
STAIR_MHZ = 50.0  # 8.12 c
STAIR_DIRECTIONS = (1,) * 4 + (-1,) * 8 + (1,) * 4  # 8.12 c
USUAL_DROOP_PCT = 5.0  # 8.12 b
MIN_DROOP_PCT, MAX_DROOP_PCT = 2.0, 12.0  # 8.12 b
DROOP_ERROR_PCT = 10.0  # 8.12 e
INSENSITIVITY_MHZ = 10.0  # 8.13
LONG_RUN_S = 1800.0  # 8.14
EXCURSION_MHZ = 50.0  # 8.14
EXCURSIONS = 2  # 8.14
REPLACEMENT_MHZ = -100.0  # 8.15


@dataclass(frozen=True)
class Setting:
    """Installed power and the droop that was set for a test."""

    pn_mw: float
    droop_pct: float

    def __post_init__(self) -> None:
        if not (math.isfinite(self.pn_mw) and self.pn_mw > 0):
            raise InputError(Message("fcr.no_installed_power", given=self.pn_mw))
        if not MIN_DROOP_PCT <= self.droop_pct <= MAX_DROOP_PCT:
            span = {"least": MIN_DROOP_PCT, "most": MAX_DROOP_PCT}
            raise InputError(Message("fcr.droop_out_of_range", given=self.droop_pct, **span))

    @property
    def mw_per_mhz(self) -> float:
        """ΔP / Δf, from s = (Δf / fn) / (ΔP / Pn) (8.12 a). Consumption rises with frequency."""
        return self.pn_mw / (NOMINAL_HZ * 1000) / (self.droop_pct / 100)

    @property
    def precision_mw(self) -> float:
        """5 % of the installed power, and at most 1 MW (8.17 c iii)."""
        return min(0.05 * self.pn_mw, 1.0)

    def reserve_mw(self, delta_f_mhz: float) -> float:
        """The change of consumption owed. All of it is owed from 200 mHz on (8.17 c iv)."""
        return self.mw_per_mhz * max(-FULL_ACTIVATION_MHZ, min(FULL_ACTIVATION_MHZ, delta_f_mhz))
