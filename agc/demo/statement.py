"""A made-up statement of the TSO's, with mistakes to find, and made-up prices."""

import csv
from pathlib import Path

import numpy as np

from connectors.model.fixed_point import MICRO
from connectors.model.market_time import format_utc
from settlement.month.ledger import Ledger, Status

_RUN = 10  # Intervals that a mistake lasts: enough to show a pattern.


def write_statement(path: Path, ledger: Ledger) -> None:
    """Unit by unit: a fifth short, a shift, a run left out, and MW in place of MWh."""
    stated = np.where(ledger.has_energy, ledger.energies_wh / MICRO, np.nan)
    for unit in range(len(ledger.units)):
        selected = (ledger.status[unit] == Status.complete) & (ledger.figures["brs_mw"][unit] > 0)
        run, own = np.flatnonzero(selected)[1:][-_RUN:], stated[:, unit]
        mistakes = own[:, run] * 0.8, own[:, run - 1], np.nan, own[:, run] * 4
        own[:, run] = mistakes[unit % len(mistakes)]
        # The TSO has the signal where we lost it.
        own[:, ledger.status[unit] == Status.partial] *= 1.05
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, delimiter=";")
        writer.writerow(["UD", "Ziua de livrare", "Interval", "Creștere [MWh]", "Reducere [MWh]"])
        for unit, at in np.argwhere(stated.sum(axis=0) > 0).tolist():
            day, number = ledger.calendar.interval_of(ledger.starts[at])
            energies = (f"{mwh:.3f}".replace(".", ",") for mwh in stated[:, unit, at])
            writer.writerow([ledger.units[unit], f"{day:%d.%m.%Y}", number, *energies])


def write_prices(path: Path, starts_ms: range) -> None:
    random = np.random.default_rng(1)
    prices = random.normal((900, 150), (180, 220), (len(starts_ms), 2))
    rows = (
        f"{format_utc(ms)},{up:.2f},{down:.2f}\n"
        for ms, (up, down) in zip(starts_ms, prices, strict=True)
    )
    path.write_text("start,price_up,price_down\n" + "".join(rows))
