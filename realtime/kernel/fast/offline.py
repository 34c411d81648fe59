"""The calculation over rows that are all in memory, as `agc integrate` has them."""

from collections.abc import Iterator, Sequence

import numpy as np

from connectors.model.market_time import INTERVAL_MS
from connectors.model.schedules import Schedule
from connectors.model.signals import Signals
from realtime.kernel.fast.events import merged_tail, tail
from realtime.kernel.fast.integration import Record, integrate
from realtime.kernel.fast.result_arrays import Results
from realtime.kernel.rules import Rules

# Units x intervals worked out at a time; each such cell takes a few hundred bytes.
_CELLS_PER_WINDOW = 250_000
_MAX_INTERVALS_PER_WINDOW = 3000


def integrate_all(signals: Signals, schedule: Schedule, rules: Rules) -> Iterator[Results]:
    """Results for every interval with a signal or a schedule row, in order of time."""
    signals = Signals.concat([signals])
    units = max(len(signals.units), len(schedule.units), 1)
    window_ms = INTERVAL_MS * min(max(_CELLS_PER_WINDOW // units, 1), _MAX_INTERVALS_PER_WINDOW)

    signal_window = signals.time_ms // window_ms
    by_window = np.argsort(signal_window, kind="stable")
    signal_window = signal_window[by_window]
    windows = set(signal_window[np.flatnonzero(np.diff(signal_window, prepend=-1))].tolist())
    spans = zip(
        (schedule.start_ms // window_ms).tolist(),
        ((schedule.end_ms - 1) // window_ms).tolist(),
        strict=True,
    )
    for first, last in set(spans):
        windows.update(range(first, last + 1))

    def rows_of(units: Sequence[str], start_ms: int, end_ms: int) -> Signals:
        return signals.between(start_ms, end_ms).of_units(units).in_order()

    before = Signals.empty()
    for window in sorted(windows):
        first, stop = np.searchsorted(signal_window, [window, window + 1])
        within = signals.take(by_window[first:stop]).in_order()
        start_ms = window * window_ms
        record = Record(within, before, rows_of=rows_of)
        yield integrate(start_ms, start_ms + window_ms, schedule, rules, record)
        before = merged_tail(before, tail(within))
