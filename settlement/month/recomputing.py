"""What a ledger's files do not hold, worked out again from the signals that are stored."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby

import numpy as np

from connectors.inputs.directions import ENERGIES
from connectors.model.columns import Int64s, Mask
from connectors.model.names import positions
from connectors.storage.store import Store
from connectors.words import InputError, Message, Words
from realtime.kernel.rules import Method
from realtime.replay.revise import compute_each
from realtime.results.band_minimum import SETTING, SOLD_FROM_1_MW_SINCE_MS, ZeroedTally
from realtime.results.columns import HEADER
from realtime.results.manifest import sha256
from realtime.results.publish import Computed
from realtime.results.reader import ResultTable, parse_table
from settlement.month.ledger import Ledger


def _computed(
    ledger: Ledger, store: Store, starts: Sequence[int], method: Method | None = None
) -> Iterator[Computed]:
    """Each by its own file's settings."""
    for _, of_day in groupby(filter(ledger.manifests.get, starts), ledger.calendar.day_of):
        with suppress(InputError):  # `agc verify` names what is damaged.
            rules = {start: ledger.manifests[start].rules().with_method(method) for start in of_day}
            yield from compute_each(store, rules, set())


def _starts_with(ledger: Ledger, chosen: Mask) -> list[int]:
    starts: list[int] = np.array(ledger.starts)[chosen.any(axis=0)].tolist()
    return starts


def by_mean(ledger: Ledger, store: Store, wanted: Mask) -> Int64s:
    """The ledger's energies, with those of the `wanted` intervals by method `mean` (8.4)."""
    energies_wh = ledger.energies_wh.copy()
    computed = _computed(ledger, store, _starts_with(ledger, wanted), "mean")
    bodies = [one.content[len(HEADER) :] for one in computed]
    table = ResultTable.of(parse_table(bodies, ("unit", "start", *ENERGIES))).of_units(ledger.units)
    names, codes = table.texts("unit")
    unit, at = positions(names, ledger.units)[codes], ledger.interval_at(table.integers("start"))
    energies_wh[:, unit, at] = list(map(table.integers, ENERGIES))
    return energies_wh


def below_the_minimum(ledger: Ledger, store: Store) -> Iterator[Words]:
    """A file has only the zero."""
    flagged = _starts_with(ledger, ledger.has_word("flags", "band_below_minimum"))
    starts = [start for start in flagged if start >= SOLD_FROM_1_MW_SINCE_MS]
    zeroed, units, unknown = ZeroedTally(), set(ledger.units), len(starts)
    for computed in _computed(ledger, store, starts):
        if sha256(computed.content) == ledger.manifests[computed.start_ms].sha256:
            zeroed.add(one for one in computed.zeroed if one.unit in units)
            unknown -= 1
    yield from zeroed.warnings()
    if unknown:
        yield Message("month.minimum_unknown", count=unknown, setting=SETTING)
