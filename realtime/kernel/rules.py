"""The settings that a result depends on, and the version of the rules. Manifests record both."""

from typing import Annotated, Any, Literal, cast

import msgspec

Method = Literal["time", "mean"]
# What N = 100 % and N = 0 ask for where RRSC and RRSS differ: half their sum, or each its own.
UnequalBand = Literal["symmetric", "per_direction"]
# A year. Longer holds would serve no one, and this keeps times far from overflow.
HoldSeconds = Annotated[float, msgspec.Meta(ge=0.001, le=31_622_400)]

# A result keeps the version that wrote it, so the kernels can still work by each earlier one.
RULES_VERSION = 4

# The limits of the checks on a signal. docs/calculation.md has the reasons.
# "Long" is more than this share of the covered time, and more than the shortest.
LONG_S_OF_900, SHORTEST_LONG_MS = 120, 30_000
# In millionths of a percent, either side of 0.
FRACTION_RANGE, FRACTION_FLOOR, FRACTION_BEYOND_NOISE = 1_020_000, 50_000, 400_000
NEAR_LOWER_LIMIT = 20_000_000
RAMP_MS, BEYOND_ANY_RAMP_MW = 300_000, 2000
MATERIAL_WH = 10_000
# An hourly bid can hold for four. With fewer samples in each, the source does not send every cycle.
FROZEN_INTERVALS, FROZEN_SAMPLES = 5, 80
FROZEN_LOOK_BACK_MS = (FROZEN_INTERVALS - 1) * 900_000
# Positions are millionths of the band.
SAME_POSITION, NEAR_POSITION = 10_000, 20_000
GRAINS_W = (100_000, 500_000, 1_000_000)  # That a copy of a set-point may be rounded to.
CROWDED_MS, ROUND_TRIP_MS, ROUND_TRIPS = 3000, 12_000, 10
LONGEST_MEAN_MS = 60_000  # That a resampled copy may be taken over.
DOUBTED_MS = 10_000


class _Unchosen(str):
    """The default reading, where nobody has said that it is the right one."""


UNCHOSEN = cast(UnequalBand, _Unchosen("symmetric"))


def unequal_band_rules(given: UnequalBand) -> dict[str, Any]:
    """The two fields of `Rules` that say it."""
    return {"unequal_band": str(given), "unequal_band_chosen": given is not UNCHOSEN}


class Rules(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    method: Method = "time"
    plant_method: Method = "mean"
    max_hold_s: HoldSeconds = 10
    hold_s_by_origin: dict[str, HoldSeconds] = {}
    hold_s_by_unit: dict[str, HoldSeconds] = {}
    min_band_mw: Annotated[float, msgspec.Meta(ge=0, le=100_000)] = 10
    min_coverage_pct: Annotated[float, msgspec.Meta(ge=0, le=100)] = 95
    unequal_band: UnequalBand = "symmetric"
    unequal_band_chosen: bool = False
    version: Annotated[int, msgspec.Meta(ge=1, le=RULES_VERSION)] = RULES_VERSION

    @property
    def checks_signal(self) -> bool:
        return self.version >= 2

    @property
    def sees_through_silence(self) -> bool:
        """Time with no value is known to earn nothing if the unit has no band or has left."""
        return self.version >= 3

    @property
    def weighs_doubts(self) -> bool:
        """The checks judge by energy, see a frozen signal, and know rests and rounded copies."""
        return self.version >= 4

    @property
    def doubts_unequal_band(self) -> bool:
        is_chosen = self.unequal_band_chosen or self.unequal_band != UNCHOSEN
        return not (is_chosen and self.weighs_doubts)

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
