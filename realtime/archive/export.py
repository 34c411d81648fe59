"""Raw signals for a period, as the TSO may ask for them (DN/257, 10.2.2)."""

from collections.abc import Iterator, Sequence

from connectors.model.fixed_point import format_fixed
from connectors.model.market_time import ceil_interval, floor_interval, format_utc
from connectors.model.signals import N_PCT, SETPOINT, Signals
from connectors.storage.store import Store

COLUMNS = ("unit", "time", "n_pct", "setpoint_mw", "in_regulation", "quality", "origin")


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
