"""Series per unit, within their limit, and the fleet's totals, which have none."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from prometheus_client.core import GaugeMetricFamily

from realtime.live.instruments import figure, figures
from realtime.live.metrics.schedule_ahead import ScheduleAhead
from realtime.live.metrics.unit_status import Column, UnitStatus
from realtime.results.doubts import DOUBTS
from realtime.results.files import ResultFiles
from realtime.results.reader import read_results

Families = Iterator[GaugeMetricFamily]

_FIGURES = ("ersc_mwh", "ersr_mwh", "pp_mw", "brs_mw", "regulation_pct", "coverage_pct")


class LastClosed(NamedTuple):
    """The last closed interval, from its file, which outlives restarts and takes revisions."""

    start_ms: int | None = None  # None without a file.
    units: Sequence[str] = ()
    figures: Mapping[str, Column] = dict.fromkeys(_FIGURES, np.empty(0))  # NaN for an empty cell.


def read_last_closed(files: ResultFiles, start_ms: int) -> LastClosed:
    if (current := files.current(start_ms)).content is None:
        return LastClosed()
    table = read_results([current], ("unit", *_FIGURES))
    columns = {name: table.floats(name) for name in _FIGURES}
    return LastClosed(start_ms, table.arrow["unit"].to_pylist(), columns)


class _Listing:
    """Those of some units that have series of their own."""

    def __init__(self, units: Sequence[str], listed: Collection[str]) -> None:
        self.mask = np.fromiter(map(listed.__contains__, units), np.bool_)
        self._names = list(compress(units, self.mask))

    def gauge(self, name: str, text: str, column: Column) -> GaugeMetricFamily:
        pairs = zip(self._names, column[self.mask].tolist(), strict=True)
        known = compress(pairs, ~np.isnan(column[self.mask]))
        return figures(f"agc_unit_{name}", text, "unit", known)

    def having(self, found: NDArray[np.bool_]) -> Iterator[str]:
        return compress(self._names, found[self.mask])


def unit_families(
    status: UnitStatus | None,
    closed: LastClosed,
    ahead: ScheduleAhead | None,
    doubts: Mapping[str, Collection[str]],
    known: Collection[str],
    limit: int,
) -> Families:
    everyone = {*known, *closed.units, *(status.units if status else ())}.union(*doubts.values())
    scheduled = set(compress(closed.units, closed.figures["brs_mw"] >= 0))
    if status:
        scheduled.update(compress(status.units, status.scheduled))
    # A flood of strange names must not cost the real units their series.
    choices = (everyone, scheduled.union(known), scheduled)
    listed = next((units for units in choices if len(units) <= limit), set())
    yield figure("agc_units", "Units known to this run.", len(everyone))
    yield figure(
        "agc_units_without_series",
        "Units left out of the agc_unit_ series by http.max_unit_series.",
        len(everyone) - len(listed),
    )

    findings: dict[str, tuple[_Listing, NDArray[np.bool_]]] = {}
    if status:
        listing = _Listing(status.units, listed)
        yield from _running(status, listing)
        findings |= {name: (listing, found) for name, found in status.findings(ahead).items()}
    if closed.start_ms is not None:
        listing = _Listing(closed.units, listed)
        yield from _closed(closed, listing)
        # Selected, and not covered throughout: its energies may be too low.
        incomplete = (closed.figures["brs_mw"] > 0) & (closed.figures["coverage_pct"] < 100)
        findings["incomplete"] = listing, incomplete
    for flag in DOUBTS:
        running = compress(status.units, findings[flag][1]) if status else ()
        units = sorted({*running, *doubts.get(flag, ())})
        findings[flag] = _Listing(units, listed), np.ones(len(units), np.bool_)
    yield from _findings(findings)


def _running(status: UnitStatus, listing: _Listing) -> Families:
    for name, text, column in (
        ("running_ersc_mwh", "ERSC so far in the open interval.", status.ersc_mwh),
        ("running_ersr_mwh", "ERSR so far in the open interval.", status.ersr_mwh),
        ("selected_band_mw", "BRS of the open interval.", status.brs_mw),
    ):
        yield listing.gauge(name, text, column)
        yield _total(name, text, column)
    for name, text, column in (
        ("running_regulation_seconds", "Time in regulation so far.", status.regulation_ms / 1000),
        ("running_covered_seconds", "Time with a held value so far.", status.covered_ms / 1000),
        ("selected", "1 if the open interval's BRS is above 0.", status.selected),
        ("in_regulation", "The latest in_regulation received.", status.in_regulation),
        ("reported_band_mw", "The latest band_mw received.", status.reported_band_mw),
        (
            "last_sample_timestamp_seconds",
            "The newest good value's own time.",
            status.last_sample_ms / 1000,
        ),
    ):
        yield listing.gauge(name, text, column)
    counts = {
        "live": status.live,
        "scheduled": status.scheduled,
        "selected": status.selected == 1,
        "in_regulation": status.live & (status.in_regulation == 1),
    }
    totals = ((name, int(units.sum())) for name, units in counts.items())
    yield figures("agc_fleet_units", "Units by status. One can have several.", "status", totals)


def _closed(closed: LastClosed, listing: _Listing) -> Families:
    for energy in ("ersc", "ersr"):
        name, text = f"closed_{energy}_mwh", f"{energy.upper()} of the last closed interval."
        yield listing.gauge(name, text, closed.figures[f"{energy}_mwh"])
        yield _total(name, text, closed.figures[f"{energy}_mwh"])
    pp_mw = closed.figures["pp_mw"]
    yield listing.gauge("closed_planned_power_mw", "Pp of the last closed interval.", pp_mw)
    for name, text in (("regulation", "in regulation"), ("coverage", "with a held value")):
        share = (closed.figures[f"{name}_pct"] / 100).round(5)
        yield listing.gauge(
            f"closed_{name}_ratio", f"Share of the last closed interval {text}.", share
        )


def _total(name: str, text: str, column: Column) -> GaugeMetricFamily:
    total = None if np.isnan(column).all() else round(float(np.nansum(column)), 6)
    return figure(f"agc_fleet_{name}", f"{text} Sum over the units that have one.", total)


def _findings(findings: dict[str, tuple[_Listing, NDArray[np.bool_]]]) -> Families:
    named = GaugeMetricFamily(
        "agc_unit_finding", "1 while the unit fails this check.", labels=["unit", "finding"]
    )
    for name, (listing, found) in findings.items():
        for unit in listing.having(found):
            named.add_metric([unit, name], 1)
    yield named
    yield figures(
        "agc_fleet_findings",
        "Units that fail each check.",
        "finding",
        ((name, int(found.sum())) for name, (_, found) in findings.items()),
    )
    yield figures(
        "agc_fleet_unnamed_findings",
        "Units that fail each check and have no series of their own.",
        "finding",
        ((name, int(found[~listing.mask].sum())) for name, (listing, found) in findings.items()),
    )
