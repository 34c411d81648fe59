"""The settings that a result depends on, and the version of the rules. Manifests record both."""

from typing import Annotated, Literal

import msgspec

Method = Literal["time", "mean"]
# What N = 100 % and N = 0 ask for where RRSC and RRSS differ: half their sum, or each its own.
UnequalBand = Literal["symmetric", "per_direction"]
# A year. Longer holds would serve no one, and this keeps times far from overflow.
HoldSeconds = Annotated[float, msgspec.Meta(ge=0.001, le=31_622_400)]

# A result keeps the version that wrote it, so the kernels can still work by each earlier one.
RULES_VERSION = 3

# The limits of the checks on a signal. docs/calculation.md has the reasons.
# "Long" is more than this share of the covered time, and more than the shortest.
LONG_S_OF_900, SHORTEST_LONG_MS = 120, 30_000
# In millionths of a percent, either side of 0.
FRACTION_RANGE, FRACTION_FLOOR, FRACTION_BEYOND_NOISE = 1_020_000, 50_000, 400_000
RAMP_MS, BEYOND_ANY_RAMP_MW = 300_000, 2000
# Positions are millionths of the band.
SAME_POSITION = 10_000
CROWDED_MS, ROUND_TRIP_MS, ROUND_TRIPS = 3000, 12_000, 10
DOUBTED_MS = 10_000


class Rules(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    method: Method = "time"
    plant_method: Method = "mean"
    max_hold_s: HoldSeconds = 10
    hold_s_by_origin: dict[str, HoldSeconds] = {}
    hold_s_by_unit: dict[str, HoldSeconds] = {}
    min_band_mw: Annotated[float, msgspec.Meta(ge=0, le=100_000)] = 10
    min_coverage_pct: Annotated[float, msgspec.Meta(ge=0, le=100)] = 95
    unequal_band: UnequalBand = "symmetric"
    version: Annotated[int, msgspec.Meta(ge=1, le=RULES_VERSION)] = RULES_VERSION

    @property
    def checks_signal(self) -> bool:
        return self.version >= 2

    @property
    def sees_through_silence(self) -> bool:
        """Time with no value is known to earn nothing if the unit has no band or has left."""
        return self.version >= 3

    @property
    def up_to_date(self) -> "Rules":
        """The same settings, under today's rules."""
        return msgspec.structs.replace(self, version=RULES_VERSION)

    def hold_ms(self, unit: str, origin: str) -> int:
        """How long a value holds: the unit's own limit, else its source's, else the general one."""
        general_s = self.hold_s_by_origin.get(origin, self.max_hold_s)
        return round(self.hold_s_by_unit.get(unit, general_s) * 1000)

    @property
    def shortest_hold_ms(self) -> int:
        return round(min(self._holds_s) * 1000)

    @property
    def longest_hold_ms(self) -> int:
        return round(max(self._holds_s) * 1000)

    @property
    def _holds_s(self) -> tuple[float, ...]:
        return self.max_hold_s, *self.hold_s_by_origin.values(), *self.hold_s_by_unit.values()

    def with_method(self, method: Method | None) -> "Rules":
        """These rules with one method for every source, if one is asked for."""
        if method is None:
            return self
        return msgspec.structs.replace(self, method=method, plant_method=method)
