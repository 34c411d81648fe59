"""Each unit at this moment, and the dispatcher's checks on it (DN/257, 9.3.1)."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.fixed_point import MICRO
from connectors.model.market_time import INTERVAL_MS, floor_interval
from connectors.model.signals import IN_REGULATION, NO_STATE
from realtime.kernel.fast.result_arrays import Flag
from realtime.kernel.rules import Rules
from realtime.live.metrics.schedule_ahead import ScheduleAhead
from realtime.live.snapshot import FleetSnapshot
from realtime.results.doubts import DOUBTS

Column = NDArray[np.float64]

# A band read back from a unit is an analogue value.
BAND_TOLERANCE_MW = 0.1
_MS_PER_MILLIPCT = INTERVAL_MS // 100_000


class UnitStatus:
    """Columns in the order of `units`. An unknown figure is NaN, which fails every comparison."""

    def __init__(
        self, fleet: FleetSnapshot, bands: Mapping[str, tuple[int, float]], rules: Rules
    ) -> None:
        self.units, self._fleet, self._rules = fleet.units, fleet, rules
        running = fleet.running
        self.ersc_mwh = self._per_unit(running.ersc_wh, running.has_energy) / MICRO
        self.ersr_mwh = self._per_unit(running.ersr_wh, running.has_energy) / MICRO
        self.brs_mw = self._per_unit(running.brs_w, running.scheduled) / MICRO
        self.regulation_ms = self._per_unit(running.regulation_millipct) * _MS_PER_MILLIPCT
        self.covered_ms = self._per_unit(running.coverage_millipct) * _MS_PER_MILLIPCT
        self.selected = np.sign(self.brs_mw)
        self.in_regulation = np.where(fleet.state == NO_STATE, np.nan, fleet.state == IN_REGULATION)
        self.last_sample_ms = np.where(fleet.last_sample_ms > 0, fleet.last_sample_ms, np.nan)
        self.reported_band_mw = np.full(len(self.units), np.nan)
        if bands:
            self.reported_band_mw[:] = [bands.get(unit, (0, np.nan))[1] for unit in self.units]

    @property
    def scheduled(self) -> NDArray[np.bool_]:
        return self.brs_mw >= 0

    @cached_property
    def live(self) -> NDArray[np.bool_]:
        """The unit's last value still holds, judged by its own time and never by its arrival."""
        fleet, rules = self._fleet, self._rules
        hold_ms = np.full(len(self.units), rules.hold_ms("", ""))
        if rules.hold_s_by_unit:
            hold_ms[:] = [rules.hold_ms(unit, "") for unit in self.units]
        overdue_ms = fleet.as_of_ms - self.last_sample_ms - hold_ms
        # A unit's source may have a longer hold. Then the overdue time shows as covered.
        elapsed_ms = fleet.as_of_ms - floor_interval(fleet.as_of_ms)
        uncovered_ms = elapsed_ms - self.covered_ms + _MS_PER_MILLIPCT
        live: NDArray[np.bool_] = (overdue_ms <= 0) | (
            uncovered_ms < np.minimum(overdue_ms, elapsed_ms)
        )
        return live

    def findings(self, ahead: ScheduleAhead | None) -> dict[str, NDArray[np.bool_]]:
        selected, unselected = self.selected == 1, self.selected == 0
        band_error_mw = np.abs(self.reported_band_mw - self.brs_mw).round(6)
        found = {
            "silent": selected & ~self.live,
            "not_in_regulation": selected & (self.in_regulation == 0),
            # A state stands for ever, so a unit that has gone quiet says nothing of the present.
            "not_selected": unselected & (self.in_regulation == 1) & self.live,
            "band_differs": selected & (band_error_mw > BAND_TOLERANCE_MW),
            "no_schedule": ~self.scheduled & self.live & (self.in_regulation != 0),
        }
        flags = np.zeros(len(self.units), np.int64)
        flags[self._fleet.running.unit] = self._fleet.running.flags
        found |= {name: flags & Flag[name] != 0 for name in DOUBTS}
        if ahead and ahead.start_ms == floor_interval(self._fleet.as_of_ms) + INTERVAL_MS:
            goes_on = np.fromiter(map(ahead.units.__contains__, self.units), np.bool_)
            found["schedule_ends"] = selected & ~goes_on
        return found

    def _per_unit(self, values: NDArray[Any], known: NDArray[np.bool_] | bool = True) -> Column:
        column = np.full(len(self.units), np.nan)
        column[self._fleet.running.unit] = np.where(known, values, np.nan)
        return column
