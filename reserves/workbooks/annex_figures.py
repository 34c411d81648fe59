"""The figures of one participant's month, gathered for the annex."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from connectors.model.columns import Int64s
from connectors.model.market_time import HOUR_MS, INTERVALS_PER_HOUR
from connectors.words import Words
from reserves.arrays import Instants, Mask, Watts
from reserves.products import Service
from reserves.realised.cautions import Cautions
from reserves.realised.hours import involved
from reserves.realised.payments import payments
from reserves.realised.realisation import Realisation
from reserves.realised.settlement import Block, Settlement
from reserves.reasons import Reason

# Reason -> unit -> the number of intervals in which that reason zeroed or limited it.
Losses = dict[Reason, dict[str, int]]
_POWERS = ("contracted_w", "realised_w", "shortfall_w", "undecided_w", "uncapped_w")
_ARRAYS = ("hour_ms", "under_contract", *_POWERS, "payment", "penalty")


@dataclass
class Shortfall:
    """Consecutive short hours of one day, with the same reasons for the same units."""

    service: Service
    start_ms: int
    hours: int
    totals_wh: Int64s  # Contracted, realised and short.
    reason: Reason
    losses: Losses

    def extend(self, later: "Shortfall") -> bool:
        """Takes in the next hour, if it is alike."""
        if later.start_ms != self.start_ms + self.hours * HOUR_MS or later._lost != self._lost:
            return False
        self.hours += later.hours
        self.totals_wh = self.totals_wh + later.totals_wh
        for reason, units in later.losses.items():
            for unit, count in units.items():
                self.losses[reason][unit] += count
        return True

    @property
    def _lost(self) -> set[tuple[Reason, str]]:
        return {(reason, unit) for reason, units in self.losses.items() for unit in units}


@dataclass(frozen=True)
class Month:
    """Arrays have a row per contracted hour and a column per service of the procedure."""

    participant: str
    first_day: date
    unit_names: list[str]
    hour_ms: Instants
    under_contract: Mask
    contracted_w: Watts
    realised_w: Watts
    shortfall_w: Watts
    undecided_w: Watts
    uncapped_w: Watts
    payment: Int64s  # Cents; EMPTY where there is no price.
    penalty: Int64s
    shortfalls: list[Shortfall]
    candidates: list[int]  # Rows among the settlement's candidates.
    notes: list[Words]


def annex_months(settlement: Settlement) -> list[tuple[int, date]]:
    """Each participant and local month that has a contract."""
    contracts = settlement.contracts
    months = settlement.clock.days(contracts.hour_ms).astype("datetime64[M]")
    first = np.ones(len(months), np.bool_)
    first[1:] = (months[1:] != months[:-1]) | (np.diff(contracts.participant) != 0)
    return list(zip(contracts.participant[first].tolist(), months[first].tolist(), strict=True))


def gather_month(settlement: Settlement, participant: int, first_day: date) -> Month:
    contracts = settlement.contracts_of(participant)
    months = settlement.clock.days(contracts.hour_ms).astype("datetime64[M]")
    contracts = contracts.take(months == np.datetime64(first_day, "M"))
    cautions = Cautions(settlement)
    parts, shortfalls, candidates = [], list[Shortfall](), list[int]()
    latest: dict[tuple[Service, date], Shortfall] = {}
    for block in cautions.watch(settlement.blocks_of(participant, contracts)):
        figures = [*(getattr(block.hours, name) for name in _POWERS), *payments(block)]
        parts.append((block.hour_ms, block.under_contract, *(figure.T for figure in figures)))
        candidates += block.candidate.T[block.candidate.T >= 0].tolist()
        for service, realisation in block.realisations.items():
            for hour in _short_hours(block, service, realisation):
                key = (service, settlement.calendar.day_of(hour.start_ms))
                if key not in latest or not latest[key].extend(hour):
                    latest[key] = hour
                    shortfalls.append(hour)

    order = settlement.procedure.services.index
    return Month(
        participant=block.participant,
        first_day=first_day,
        unit_names=block.unit_names,
        **dict(zip(_ARRAYS, map(np.concatenate, zip(*parts, strict=True)), strict=True)),
        shortfalls=sorted(shortfalls, key=lambda s: (s.start_ms, order(s.service))),
        candidates=candidates,
        notes=list(cautions.notes()),
    )


def _short_hours(block: Block, service: Service, realisation: Realisation) -> Iterator[Shortfall]:
    losses: dict[int, Losses] = defaultdict(dict)
    unit, interval = np.nonzero(involved(realisation))
    counted = realisation.counted
    # Sorted so that within an hour the units that count for nothing come before the limited ones.
    shape = (len(block.hour_ms), 2, len(counted.reasons), len(block.unit_names))
    limited, code = counted.power_w[unit, interval] > 0, counted.code[unit, interval]
    cells = np.ravel_multi_index((interval // INTERVALS_PER_HOUR, limited, code, unit), shape)
    cells, counts = np.unique(cells, return_counts=True)
    found = (column.tolist() for column in (*np.unravel_index(cells, shape), counts))
    for hour, _, reason_code, unit_index, count in zip(*found, strict=True):
        if reason := counted.reasons[reason_code]:
            units, name = losses[hour].setdefault(reason, {}), block.unit_names[unit_index]
            units[name] = units.get(name, 0) + count
    hours, row = block.hours, list(block.realisations).index(service)
    totals_wh = np.column_stack([getattr(hours, name)[row] for name in _POWERS[:3]])
    for hour in np.flatnonzero(hours.shortfall_w[row] > 0).tolist():
        start_ms, reason = int(block.hour_ms[hour]), realisation.shortfall_reason
        yield Shortfall(service, start_ms, 1, totals_wh[hour], reason, losses[hour])
