"""The tables of `agc report`: totals that say what they lack, and the intervals behind them."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s, Mask
from connectors.model.fixed_point import EMPTY
from connectors.model.market_time import INTERVAL_MS, format_utc
from connectors.tables.writing.listing import Figures, Labels, Listing
from realtime.results.columns import DECIMALS
from settlement.month.ledger import FULL_COVERAGE, Ledger, Status

TableName = Literal["days", "period", "intervals", "flagged"]
Places = tuple[NDArray[Any], ...]  # Each row's unit and interval, as indices into a ledger.

_TITLES = {
    "ersc_mwh": "ERSC [MWh]",
    "ersr_mwh": "ERSR [MWh]",
    "regulation_pct": "Regulation [%]",
    "coverage_pct": "Coverage [%]",
    "nfa_mw": "NFa [MW]",
    "brs_mw": "BRS [MW]",
    "pp_mw": "Pp [MW]",
    "samples": "Samples",
}


def report_table(ledger: Ledger, name: TableName) -> Listing:
    if name == "days":
        return totals_by_day(ledger)
    if name == "period":
        return totals_for_period(ledger)
    if name == "flagged":
        return intervals(ledger, ledger.flagged | ~ledger.has_energy)
    return intervals(ledger, np.ones(ledger.status.shape, np.bool_))


def totals_by_day(ledger: Ledger) -> Listing:
    days, firsts = ledger.days
    unit, day = np.indices((len(ledger.units), len(days))).reshape(2, -1)
    keys = Labels("unit", "Unit", ledger.units, unit), Labels("day", "Day", days, day)
    return [*keys, *_totals(ledger, firsts)]


def totals_for_period(ledger: Ledger) -> Listing:
    days, count = ledger.days[0], len(ledger.units)
    return [
        Labels("unit", "Unit", ledger.units, np.arange(count)),
        Labels("first_day", "First day", days[:1], np.zeros(count, np.intp)),
        Labels("last_day", "Last day", days[-1:], np.zeros(count, np.intp)),
        *_totals(ledger, np.zeros(1, np.intp)),
    ]


def _totals(ledger: Ledger, firsts: NDArray[np.intp]) -> list[Figures]:
    """For each unit, one row for each range of intervals that begins at one of `firsts`."""

    def summed(values: NDArray[Any]) -> Int64s:
        return np.add.reduceat(values, firsts, axis=1, dtype=np.int64).ravel()

    def energy(name: str) -> Figures:
        total_wh = summed(np.where(ledger.has_energy, ledger.figures[name], 0))
        return Figures(name, _TITLES[name], np.where(present > 0, total_wh, EMPTY), 6)

    def count(status: Status) -> Figures:
        title = status.name.replace("_", " ").capitalize()
        return Figures(status.name, title, counts[status], highlight=status != Status.complete)

    counts = {status: summed(ledger.status == status) for status in Status}
    present, missing = summed(ledger.has_energy), summed(~ledger.has_energy)
    uncovered_ms = summed(ledger.uncovered_ms)
    # Rounded up, so that 0.000 means that nothing at all is missing.
    missing_ms = missing * INTERVAL_MS + np.maximum(uncovered_ms, counts[Status.partial] > 0)
    missing_share = -(-missing_ms * FULL_COVERAGE // ((present + missing) * INTERVAL_MS))
    return [
        energy("ersc_mwh"),
        energy("ersr_mwh"),
        Figures("missing_pct", "Time missing [%]", missing_share, 3, highlight=True),
        Figures("intervals", "Intervals", present + missing),
        count(Status.complete),
        count(Status.partial),
        Figures("uncovered_s", "Uncovered in partial [s]", uncovered_ms // 10, 2, highlight=True),
        *(count(status) for status in Status if status > Status.partial),
        Figures("flagged", "Flagged", summed(ledger.flagged), highlight=True),
    ]


def intervals(ledger: Ledger, chosen: Mask) -> Listing:
    """By unit, then time. An interval without a row is listed too, with its status."""
    places = np.nonzero(chosen)
    revisions = [m.revision if (m := ledger.manifests.get(s)) else EMPTY for s in ledger.starts]
    return [
        *place_columns(ledger, places),
        status_column(ledger, places),
        *(figure_column(ledger, places, name) for name in DECIMALS),
        *(text_column(ledger, places, name) for name in ledger.texts),
        Figures("revision", "Revision", np.array(revisions, np.int64)[places[1]]),
    ]


def place_columns(ledger: Ledger, places: Places) -> Listing:
    unit, interval = places
    days, firsts = ledger.days
    day = np.searchsorted(firsts, interval, side="right") - 1
    numbers = np.array([ledger.calendar.interval_of(start)[1] for start in ledger.starts])
    return [
        Labels("unit", "Unit", ledger.units, unit),
        Labels("start", "Start (UTC)", [format_utc(start) for start in ledger.starts], interval),
        Labels("day", "Day", days, day),
        Figures("interval", "Interval", numbers[interval]),
    ]


def status_column(ledger: Ledger, places: Places) -> Labels:
    return Labels("status", "Status", [status.name for status in Status], ledger.status[places])


def figure_column(ledger: Ledger, places: Places, name: str) -> Figures:
    return Figures(name, _TITLES[name], ledger.figures[name][places], DECIMALS[name])


def text_column(ledger: Ledger, places: Places, name: str) -> Labels:
    values, codes = ledger.texts[name]
    return Labels(name, name.capitalize(), values, codes[places])
