"""The settings that a result depends on. Each manifest records them."""

from typing import Annotated, Literal

import msgspec

Method = Literal["time", "mean"]
# A year. Longer holds would serve no one, and this keeps times far from overflow.
HoldSeconds = Annotated[float, msgspec.Meta(ge=0.001, le=31_622_400)]


class Rules(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    method: Method = "time"
    plant_method: Method = "mean"
    max_hold_s: HoldSeconds = 10
    hold_s_by_origin: dict[str, HoldSeconds] = {}
    hold_s_by_unit: dict[str, HoldSeconds] = {}
    min_band_mw: Annotated[float, msgspec.Meta(ge=0, le=100_000)] = 10
    min_coverage_pct: Annotated[float, msgspec.Meta(ge=0, le=100)] = 95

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
