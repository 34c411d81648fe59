"""The fleet's current interval, from a snapshot in memory: it needs no disk."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from agc.web.pages.attention import Attention, remedy_for
from agc.web.pages.paging import Page
from connectors.model.fixed_point import MICRO
from connectors.model.market_time import floor_interval
from connectors.model.signals import IN_REGULATION, N_PCT, NO_VALUE, OUT_OF_REGULATION
from connectors.model.spelling import nearest
from connectors.words import Message, Words, sentences, some_of
from realtime.config import Config
from realtime.kernel.plain import Row, Scheduled, deviation_mw
from realtime.live.metrics.unit_status import UnitStatus
from realtime.live.snapshot import FleetSnapshot
from realtime.results.doubts import DOUBTS, Doubt

# The checks behind the alerts, gravest first.
_FINDINGS = {
    "silent": Doubt(Message("pages.problem.silent"), ""),
    **DOUBTS,
    **{
        name: Doubt(Message(f"pages.problem.{name}"), Message(f"pages.cause.{name}"))
        for name in ("not_in_regulation", "not_selected", "no_schedule", "band_differs")
    },
}
_STATES = {IN_REGULATION: Message("words.yes"), OUT_OF_REGULATION: Message("words.no")}
# Comparing names is slow, so with more candidates none is suggested.
_MOST_TO_COMPARE = 200


class Problem(NamedTuple):
    title: Words
    causes: Words  # With their remedies.


class UnitNow(NamedTuple):
    """Figures are millionths. One that is not known is None."""

    name: str
    problems: Sequence[Problem]
    selected: bool
    in_regulation: Words
    last_sample_age_ms: int | None
    n_pct: int | None
    asked_w: int | None
    band_w: tuple[int, int, int] | None  # Pminf, NFa and Pmaxf.
    running_wh: tuple[int, int] | None


class CurrentInterval:
    def __init__(
        self, fleet: FleetSnapshot, bands: Mapping[str, tuple[int, float]], config: Config
    ) -> None:
        self.fleet, self.start_ms, self._config = fleet, floor_interval(fleet.as_of_ms), config
        status, running = UnitStatus(fleet, bands, config.rules), fleet.running
        found = status.findings(None)
        self._findings = {name: found[name] for name in _FINDINGS}
        self._selected, self._live = status.selected == 1, status.live
        self._row_of = np.full(len(fleet.units), -1)
        self._row_of[running.unit] = np.arange(len(running))
        conditions = [*self._findings.values(), self._selected]
        rank = np.select(conditions, list(range(len(conditions))), len(conditions))
        self._order = np.argsort(rank, kind="stable")

        self.selected_count = int(self._selected.sum())
        self.problem_count = int((rank < len(_FINDINGS)).sum())
        energies_wh = np.stack([running.ersc_wh, running.ersr_wh])[:, running.has_energy]
        self.running_wh = tuple(energies_wh.sum(axis=1).tolist()) if energies_wh.size else None

    def page(
        self, containing: str, number: int, attention: Attention
    ) -> tuple[Page, list[UnitNow]]:
        """Units with a problem come first, then the selected ones."""
        order = self._order
        if wanted := containing.lower():
            matches = np.fromiter((wanted in unit.lower() for unit in self.fleet.units), np.bool_)
            order = order[matches[order]]
        page = Page.nearest(number, len(order))
        return page, [self._unit(code, attention) for code in order[page.rows].tolist()]

    def _unit(self, code: int, attention: Attention) -> UnitNow:
        fleet, row = self.fleet, int(self._row_of[code])
        running = fleet.running.take(slice(row, row + 1) if row >= 0 else slice(0))
        kind = fleet.kind[code] if self._live[code] else NO_VALUE
        value, last_ms = int(fleet.value[code]), int(fleet.last_sample_ms[code])
        band_w, asked_w = None, None if kind in (NO_VALUE, N_PCT) else value
        if running.scheduled.any():
            nfa_w, up_w, brs_w = (int(w[0]) for w in (running.nfa_w, running.rrsc_w, running.brs_w))
            scheduled = Scheduled._make(map(Fraction, (nfa_w, 0, up_w, brs_w - up_w)))
            band_w = int(scheduled.pminf_mw), nfa_w, int(scheduled.pmaxf_mw)
            if kind == N_PCT:
                reading = self._config.rules.unequal_band
                asked_w = nfa_w + round(
                    deviation_mw(Row(0, Fraction(value, MICRO)), scheduled, reading)
                )
        has_energy = running.has_energy.any()
        return UnitNow(
            name=fleet.units[code],
            problems=[
                Problem(doubt.title, sentences(doubt.cause, *self._causes(name, code, attention)))
                for name, doubt in _FINDINGS.items()
                if self._findings[name][code]
            ],
            selected=bool(self._selected[code]),
            in_regulation=_STATES.get(int(fleet.state[code]), Message("pages.never_sent")),
            last_sample_age_ms=fleet.as_of_ms - last_ms if last_ms else None,
            n_pct=value if kind == N_PCT else None,
            asked_w=asked_w,
            band_w=band_w,
            running_wh=(int(running.ersc_wh[0]), int(running.ersr_wh[0])) if has_energy else None,
        )

    def _named(self, finding: str) -> list[str]:
        codes = self._findings[finding].nonzero()[0].tolist()
        return [self.fleet.units[code] for code in codes] if len(codes) <= _MOST_TO_COMPARE else []

    @cached_property
    def _names(self) -> frozenset[str]:
        return frozenset(self.fleet.units)

    def _causes(self, finding: str, code: int, attention: Attention) -> Iterator[Words]:
        unit, last_ms = self.fleet.units[code], int(self.fleet.last_sample_ms[code])
        if finding == "no_schedule" and (near := nearest(unit, self._named("silent"))):
            yield Message("pages.near_silent", near=near)
        if finding not in ("silent", "state_doubtful"):
            return
        strangers = [name for name in attention.by_name if name not in self._names]
        near = nearest(unit, [*self._named("no_schedule"), *strangers[:_MOST_TO_COMPARE]])
        refusal = attention.by_name.get(unit) or attention.by_word.get(unit)
        # One from before the unit's last good value does not explain its silence.
        if refusal and (finding != "silent" or refusal.received_ms >= last_ms):
            yield Message("pages.its_refusal", topic=refusal.topic, problem=refusal.problem)
            yield remedy_for(refusal.reason)
        elif finding != "silent":
            return
        elif near:
            yield Message("pages.near_name", near=near, unit=unit)
        elif last_ms and self.fleet.kind[code] == NO_VALUE:
            yield Message("pages.last_value_bad")
        elif last_ms:
            yield Message("pages.values_stopped")
        else:
            yield Message("pages.nothing_came", topic=self._config.mqtt.signal_topic)
            if unscheduled := self._named("no_schedule"):
                yield Message("pages.unscheduled_signals", units=some_of(unscheduled))
            yield Message("pages.another_topic")
