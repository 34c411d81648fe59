"""Findings as HTML needs them, for a contest's annex and for the pages."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from connectors.model.fixed_point import EMPTY, MICRO
from connectors.model.market_time import INTERVAL_MS
from connectors.storage.store import Store
from connectors.tables.writing.listing import Listing
from connectors.words import InputError, Words
from realtime.config import Config
from settlement.explain.arithmetic import Line, arithmetic
from settlement.explain.chart import chart_of
from settlement.explain.drawing import Drawing
from settlement.explain.explanation import explain
from settlement.month.accepted import accepted_within
from settlement.month.findings import Finding

# More figures than this are drawn in groups, each as its sum.
_MOST_BARS = 96
_SHOWN = (
    "day",
    "interval",
    "intervals",
    "direction",
    "ours_mwh",
    "statement_mwh",
    "difference_mwh",
    "value_net",
    "price",
)


class Bar(NamedTuple):
    """Ours and the statement's side by side, in MWh. Downward energy is negative."""

    place: int
    ours_mwh: float
    theirs_mwh: float


class ShownFinding(NamedTuple):
    finding: Finding
    bars: Sequence[Bar]
    places: int
    # Of the interval with its largest difference.
    start_ms: int
    drawing: Drawing | None
    lines: Sequence[Line]

    @property
    def acceptances(self) -> list[Words]:
        unit, interval, _ = self.finding.figures.cells()
        return list(accepted_within(self.finding.figures.ledger, unit[0], np.unique(interval)))

    @property
    def listing(self) -> Listing:
        return [c for c in self.finding.figures.listing(in_full=True) if c.name in _SHOWN]


def shown_finding(finding: Finding, store: Store, config: Config, now_ms: int) -> ShownFinding:
    figures, drawing, lines = finding.figures, None, list[Line]()
    largest = int(np.lexsort(figures.sizes)[-1])
    # Within a total, the interval with most energy of ours.
    first, way = figures.interval[largest], figures.direction[largest]
    energies_wh = figures.ledger.energies_wh[
        way, figures.unit[0], first : first + figures.length[largest]
    ]
    start_ms = int(figures.start_ms[largest] + energies_wh.argmax() * INTERVAL_MS)
    with suppress(InputError):  # A unit that only the statement has.
        found = explain(store, config, finding.unit, start_ms, now_ms)
        if (chart := chart_of(found)) and found.calculation and found.calculation.row:
            drawing = Drawing(chart)
            lines = list(arithmetic(found.calculation, found.calculation.row))
    starts, place = np.unique(figures.interval, return_inverse=True)
    places = min(len(starts), _MOST_BARS)
    bars = list(_bars(finding, place * places // len(starts), places))
    return ShownFinding(finding, bars, places, start_ms, drawing, lines)


def _bars(finding: Finding, place: np.ndarray, places: int) -> Iterator[Bar]:
    figures = finding.figures
    for way, sign in enumerate((1, -1)):
        own = figures.direction == way
        ours, theirs = (
            np.bincount(place[own], side[own] * (side[own] != EMPTY), places) * sign / MICRO
            for side in (figures.ours_wh, figures.theirs_wh)
        )
        yield from (Bar(at, ours[at], theirs[at]) for at in np.unique(place[own]).tolist())
