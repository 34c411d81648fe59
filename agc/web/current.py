"""The fleet's current interval, from the service's memory: it needs no disk."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from agc.web.paging import Page
from connectors.model.fixed_point import format_fixed, trimmed
from connectors.model.market_time import floor_interval
from connectors.model.signals import IN_REGULATION, OUT_OF_REGULATION
from realtime.kernel.rules import Rules
from realtime.live.metrics.unit_status import UnitStatus
from realtime.live.snapshot import FleetSnapshot
from realtime.results.doubts import DOUBTS

# The checks behind the alerts, gravest first.
_FINDINGS = {
    "silent": "Silent",
    **{flag: doubt.title for flag, doubt in DOUBTS.items()},
    "not_in_regulation": "Selected, not in regulation",
    "not_selected": "In regulation, not selected",
    "no_schedule": "No schedule",
    "band_differs": "Band differs from the schedule",
}
_STATES = {IN_REGULATION: "yes", OUT_OF_REGULATION: "no"}


class UnitNow(NamedTuple):
    """A figure that is not known is None."""

    name: str
    problems: Sequence[str]
    selected: bool
    in_regulation: str | None
    last_sample_age_ms: int | None
    uncovered_s: int | None
    nfa_mw: str | None
    brs_mw: str | None
    ersc_mwh: str | None
    ersr_mwh: str | None


class CurrentInterval:
    def __init__(
        self, fleet: FleetSnapshot, bands: Mapping[str, tuple[int, float]], rules: Rules
    ) -> None:
        self.fleet, self.start_ms = fleet, floor_interval(fleet.as_of_ms)
        status, running = UnitStatus(fleet, bands, rules), fleet.running
        found = status.findings(None)
        self._findings = {text: found[name] for name, text in _FINDINGS.items()}
        self._selected = status.selected == 1
        self._uncovered_ms = fleet.as_of_ms - self.start_ms - status.covered_ms
        self._row_of = np.full(len(fleet.units), -1)
        self._row_of[running.unit] = np.arange(len(running))
        conditions = [*self._findings.values(), self._selected]
        rank = np.select(conditions, list(range(len(conditions))), len(conditions))
        self._order = np.argsort(rank, kind="stable")

        self.selected_count = int(self._selected.sum())
        self.problem_count = int((rank < len(_FINDINGS)).sum())
        self.energy_count = int(running.has_energy.sum())
        self.ersc_mwh, self.ersr_mwh = (
            format_fixed(int(energy_wh[running.has_energy].sum())) if self.energy_count else None
            for energy_wh in (running.ersc_wh, running.ersr_wh)
        )

    def page(self, containing: str, number: int) -> tuple[Page, list[UnitNow]]:
        """Units with a problem come first, then the selected ones."""
        order = self._order
        if wanted := containing.lower():
            matches = np.fromiter((wanted in unit.lower() for unit in self.fleet.units), np.bool_)
            order = order[matches[order]]
        page = Page.nearest(number, len(order))
        return page, [self._unit(code) for code in order[page.rows].tolist()]

    def _unit(self, code: int) -> UnitNow:
        fleet, row = self.fleet, int(self._row_of[code])
        running = fleet.running.take(slice(row, row + 1) if row >= 0 else slice(0))
        scheduled, has_energy = running.scheduled.any(), running.has_energy.any()
        last_ms = int(fleet.last_sample_ms[code])
        return UnitNow(
            name=fleet.units[code],
            problems=[text for text, found in self._findings.items() if found[code]],
            selected=bool(self._selected[code]),
            in_regulation=_STATES.get(int(fleet.state[code])),
            last_sample_age_ms=fleet.as_of_ms - last_ms if last_ms else None,
            uncovered_s=max(round(self._uncovered_ms[code] / 1000), 0) if row >= 0 else None,
            nfa_mw=trimmed(int(running.nfa_w[0])) if scheduled else None,
            brs_mw=trimmed(int(running.brs_w[0])) if scheduled else None,
            ersc_mwh=format_fixed(int(running.ersc_wh[0])) if has_energy else None,
            ersr_mwh=format_fixed(int(running.ersr_wh[0])) if has_energy else None,
        )
