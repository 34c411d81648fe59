"""The tables of `agc report`: totals that say what they lack, and the intervals behind them."""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.inputs.directions import VALUES
from connectors.model.columns import Int64s, Mask
from connectors.model.fixed_point import EMPTY
from connectors.model.market_time import INTERVAL_MS, format_utc
from connectors.tables.writing.listing import Figures, Labels, Listing
from realtime.results.columns import DECIMALS
from settlement.month.accepted import accepted_column
from settlement.month.columns import figures, labels, money
from settlement.month.ledger import FULL_COVERAGE, STATUS_WORDS, Ledger, Status
from settlement.month.pricing import net

TableName = Literal["days", "period", "intervals", "flagged"]
Places = tuple[NDArray[Any], ...]  # Each row's unit and interval, as indices into a ledger.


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
        keys = [labels("unit", ledger.units, unit), labels("day", days, day)]
    elif name == "period":
        firsts = firsts[:1]
        keys = [
            labels("unit", ledger.units),
            labels("first_day", days[:1], np.zeros(count, np.intp)),
            labels("last_day", days[-1:], np.zeros(count, np.intp)),
        ]
    else:
        chosen = ledger.flagged | ~ledger.has_energy | (name == "intervals")
        listing = intervals(ledger, chosen)
        if valuation:
            values = valuation.values[:, chosen]
            listing = [*listing, *value_columns(values, net(values), valuation.currency)]
        return [*listing, *accepted_column(ledger, ledger.accepted[chosen])]
    return [*keys, *_totals(ledger, firsts), *(_values(valuation, firsts) if valuation else ())]


def value_columns(values: Int64s, in_all: Int64s, currency: str, title: str = "") -> list[Figures]:
    by_way = (money(name, values[way], currency) for way, name in enumerate(VALUES))
    return [*by_way, money("value_net", in_all, currency, title)]


def _values(valuation: Valuation, firsts: NDArray[np.intp]) -> list[Figures]:
    """Totals add the rounded figures. Where energy has no price, a further column says how much."""

    def summed(values: NDArray[Any]) -> Int64s:
        return np.add.reduceat(values, firsts, axis=2, dtype=np.int64).reshape(2, -1)

    known, unpriced_wh = valuation.values != EMPTY, summed(valuation.unpriced_wh)
    totals = summed(valuation.values * known)
    # Zeros beside energy that has no price are no total.
    has_total = (summed(known) > 0) & (
        (unpriced_wh == 0) | (summed(known & (valuation.values != 0)) > 0)
    )
    totals = np.where(has_total, totals, EMPTY)
    columns = value_columns(totals, net(totals), valuation.currency)
    unpriced = figures("unpriced_mwh", unpriced_wh.sum(axis=0), 6, highlight=True)
    return [*columns, unpriced] if unpriced_wh.any() else columns


def _totals(ledger: Ledger, firsts: NDArray[np.intp]) -> list[Figures]:
    """For each unit, one row for each range of intervals that begins at one of `firsts`."""

    def summed(values: NDArray[Any]) -> Int64s:
        return np.add.reduceat(values, firsts, axis=1, dtype=np.int64).ravel()

    def energy(name: str) -> Figures:
        total_wh = summed(np.where(ledger.has_energy, ledger.figures[name], 0))
        return figures(name, np.where(present > 0, total_wh, EMPTY), 6)

    def count(status: Status) -> Figures:
        return figures(status.name, counts[status], highlight=status != Status.complete)

    counts = {status: summed(ledger.status == status) for status in Status}
    present, missing = summed(ledger.has_energy), summed(~ledger.has_energy)
    uncovered_ms = summed(ledger.uncovered_ms)
    # Rounded up, so that 0.000 means that nothing at all is missing.
    missing_ms = missing * INTERVAL_MS + np.maximum(uncovered_ms, counts[Status.partial] > 0)
    missing_share = -(-missing_ms * FULL_COVERAGE // ((present + missing) * INTERVAL_MS))
    return [
        energy("ersc_mwh"),
        energy("ersr_mwh"),
        figures("missing_pct", missing_share, 3, highlight=True),
        figures("intervals", present + missing),
        count(Status.complete),
        count(Status.partial),
        figures("uncovered_s", uncovered_ms // 10, 2, highlight=True),
        *(count(status) for status in Status if status > Status.partial),
        figures("flagged", summed(ledger.flagged), highlight=True),
    ]


def intervals(ledger: Ledger, chosen: Mask) -> Listing:
    """By unit, then time. An interval without a row is listed too, with its status."""
    places = np.nonzero(chosen)
    revisions = [m.revision if (m := ledger.manifests.get(s)) else EMPTY for s in ledger.starts]
    return [
        *place_columns(ledger, places),
        labels("status", STATUS_WORDS, ledger.status[places]),
        *(figures(name, ledger.figures[name][places], DECIMALS[name]) for name in DECIMALS),
        *(text_column(ledger, places, name) for name in ledger.texts),
        figures("revision", np.array(revisions, np.int64)[places[1]]),
    ]


def place_columns(ledger: Ledger, places: Places) -> Listing:
    unit, interval = places
    days, firsts = ledger.days
    day = np.searchsorted(firsts, interval, side="right") - 1
    numbers = np.array([ledger.calendar.interval_of(start)[1] for start in ledger.starts])
    return [
        labels("unit", ledger.units, unit),
        labels("start", [format_utc(start) for start in ledger.starts], interval),
        labels("day", days, day),
        figures("interval", numbers[interval]),
    ]


def text_column(ledger: Ledger, places: Places, name: str) -> Labels:
    values, codes = ledger.texts[name]
    return labels(name, values, codes[places])
