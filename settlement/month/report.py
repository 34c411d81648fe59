"""The tables of `agc report`: totals that say what they lack, and the intervals behind them."""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s, Mask
from connectors.model.fixed_point import EMPTY
from connectors.model.market_time import INTERVAL_MS, format_utc
from connectors.model.money import CENT_DECIMALS
from connectors.tables.writing.listing import Figures, Labels, Listing
from realtime.results.columns import DECIMALS
from settlement.month.ledger import FULL_COVERAGE, Ledger, Status
from settlement.month.prices import net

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


class Valuation(NamedTuple):
    """By direction, unit and interval."""

    values: Int64s  # Cents; EMPTY where there is no energy figure, or energy with no price.
    unpriced_wh: Int64s
    currency: str


def report_table(ledger: Ledger, name: TableName, valuation: Valuation | None = None) -> Listing:
    days, firsts = ledger.days
    count = len(ledger.units)
    if name == "days":
        unit, day = np.indices((count, len(days))).reshape(2, -1)
        keys = [Labels("unit", "Unit", ledger.units, unit), Labels("day", "Day", days, day)]
    elif name == "period":
        firsts = firsts[:1]
        keys = [
            Labels("unit", "Unit", ledger.units, np.arange(count)),
            Labels("first_day", "First day", days[:1], np.zeros(count, np.intp)),
            Labels("last_day", "Last day", days[-1:], np.zeros(count, np.intp)),
        ]
    else:
        chosen = ledger.flagged | ~ledger.has_energy | (name == "intervals")
        listing = intervals(ledger, chosen)
        if valuation:
            values = valuation.values[:, chosen]
            return [*listing, *value_columns(values, net(values), valuation.currency)]
        return listing
    return [*keys, *_totals(ledger, firsts), *(_values(valuation, firsts) if valuation else ())]


def value_columns(values: Int64s, net_values: Int64s, currency: str) -> list[Figures]:
    titles = {"value_up": "Value up", "value_down": "Value down", "value_net": "Net value"}
    columns = zip(titles.items(), (*values, net_values), strict=True)
    return [Figures(n, f"{title} [{currency}]", v, CENT_DECIMALS) for (n, title), v in columns]


def _values(valuation: Valuation, firsts: NDArray[np.intp]) -> list[Figures]:
    """Totals add the rounded figures. Where energy has no price, a further column says how much."""

    def summed(figures: NDArray[Any]) -> Int64s:
        return np.add.reduceat(figures, firsts, axis=2, dtype=np.int64).reshape(2, -1)

    known, unpriced_wh = valuation.values != EMPTY, summed(valuation.unpriced_wh)
    totals = summed(valuation.values * known)
    # Zeros beside energy that has no price are no total.
    has_total = (summed(known) > 0) & (
        (unpriced_wh == 0) | (summed(known & (valuation.values != 0)) > 0)
    )
    totals = np.where(has_total, totals, EMPTY)
    columns = value_columns(totals, net(totals), valuation.currency)
    unpriced = Figures("unpriced_mwh", "No price [MWh]", unpriced_wh.sum(axis=0), 6, highlight=True)
    return [*columns, unpriced] if unpriced_wh.any() else columns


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
    return Labels(
        "status",
        "Status",
        [status.name for status in Status],
        ledger.status[places],
        are_words=True,
    )


def figure_column(ledger: Ledger, places: Places, name: str) -> Figures:
    return Figures(name, _TITLES[name], ledger.figures[name][places], DECIMALS[name])


def text_column(ledger: Ledger, places: Places, name: str) -> Labels:
    values, codes = ledger.texts[name]
    return Labels(name, name.capitalize(), values, codes[places])
