"""Raw signals for a period, as the TSO may ask for them (DN/257, 10.2.2)."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain

from connectors.model.errors import InputError
from connectors.model.fixed_point import format_fixed
from connectors.model.limits import MAX_TIME_MS, MIN_TIME_MS
from connectors.model.market_time import ceil_interval, floor_interval, format_utc
from connectors.model.signals import N_PCT, SETPOINT, Signals
from connectors.storage.store import Store
from connectors.storage.voids import Voids
from connectors.words.controls import Ask
from connectors.words.message import Joined, Message, Words
from realtime.archive.history import rows_before

COLUMNS = ("unit", "time", "n_pct", "setpoint_mw", "in_regulation", "quality", "origin")


class Export:
    """The job `export`. Either end of the span may be open."""

    def __init__(
        self, store: Store, units: Sequence[str], span: tuple[int | None, int | None], source: str
    ) -> None:
        self._store, self._units, self._source = store, sorted(units), source
        self._from_ms, self._kept_from_ms = span[0] or 0, store.folder.kept_from_ms()
        self._span = max(span[0] or MIN_TIME_MS, self._kept_from_ms), span[1] or MAX_TIME_MS
        self.counts = Counter[str]()  # By unit. Whole once `cells` has run out.

    def warnings(self, *, voided: bool) -> Iterator[Words]:
        if self._from_ms < self._kept_from_ms:
            yield Message("archive.export_pruned", time=format_utc(self._kept_from_ms))
        for receipt in () if voided else Voids(self._store.receipts()).reaching(*self._span):
            if receipt.source == self._source and set(self._units) & set(receipt.value_units):
                yield Message("archive.export_voided", name=receipt.name, option=Ask("voided"))

    def cells(self, *, lead_in: bool, voided: bool) -> Iterator[tuple[str, ...]]:
        store, units, source = self._store, self._units, self._source
        earlier = [rows_before(store, self._span[0], units, source)] if lead_in else []
        blocks = stored_rows(store, units, *self._span, source, voided=voided)
        for row in chain.from_iterable(map(as_cells, chain(earlier, blocks))):
            self.counts[row[0]] += 1
            yield row

    def refuse_silent_units(self) -> None:
        if silent := Joined(unit for unit in self._units if not self.counts[unit]):
            raise InputError(Message("archive.export_empty", source=self._source, units=silent))


def stored_rows(
    store: Store,
    units: Sequence[str],
    start_ms: int,
    end_ms: int,
    source: str,
    *,
    voided: bool = False,
) -> Iterator[Signals]:
    """Block by block, in order of time. Contradicting rows are there, the one that counts first."""
    calendar = store.calendar
    for day in store.days(start_ms, end_ms):
        first_ms = max(floor_interval(start_ms), calendar.day_start(day))
        stop_ms = min(ceil_interval(end_ms), calendar.day_end(day))
        with store.window(first_ms, stop_ms, voided=voided, units=units) as window:
            for block in window.blocks():
                rows = window.rows(*block, source).of_units(units).between(start_ms, end_ms)
                yield rows.without_exact_repeats()


def as_cells(rows: Signals) -> Iterator[tuple[str, ...]]:
    in_time_order = rows.take(rows.time_ms.argsort(kind="stable"))
    for unit, time_ms, kind, value, state, *rest in in_time_order.one_by_one():
        values = (format_fixed(value) if kind == column else "" for column in (N_PCT, SETPOINT))
        yield unit, format_utc(time_ms), *values, "" if state is None else str(state).lower(), *rest
