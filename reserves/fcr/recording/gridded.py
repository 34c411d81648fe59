"""A test recording on the 0.1 s grid, and whether it was sampled well enough (8.3)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from connectors.inputs.signal_quality import marked_bad
from connectors.tables.table import Table
from connectors.words import Ask, Message
from reserves.fcr.limits import NOMINAL_HZ, SAMPLE_PERIOD_S
from reserves.fcr.recording import columns
from reserves.fcr.recording.metering import GAP_PERIODS, Grain, refresh_s, without_dropouts
from reserves.fcr.series import TICK_S, Floats, bin_means, bridged, runs
from reserves.fcr.verdicts import Criterion, Limit, Rule

# A day. A longer span comes from a wrong date or unit, and its grid would fill the memory.
_MAX_SPAN_S = 86_400
_MIN_ROWS = 10
# A gap this short hardly moves a mean over a minute.
HARMLESS_GAP_S = 2.0
_MAX_BRIDGED_SHARE = 0.01  # Of the whole recording.

_SAMPLING = Rule("sampling", "8.3", "s", Limit(high=SAMPLE_PERIOD_S), decimals=3)
_GAPS = Rule("gaps", "8.3", "", Limit(high=0))


@dataclass(frozen=True)
class Recording:
    """Frequency and consumption at each tick from the first row. Gaps are bridged, and listed."""

    deviation_mhz: Floats
    power_mw: Floats
    period_s: float
    refresh_s: float  # Longer than the period where the logger fills in for a slower meter.
    gaps: list[tuple[int, int]]  # From the last tick with a sample to the next one.
    grain: Grain

    @classmethod
    def of(cls, time_s: Floats, frequency_hz: Floats, power_mw: Floats) -> "Recording":
        """From rising times that start at 0, and values with NaN where they are missing."""
        power_mw = without_dropouts(time_s, power_mw)
        known = np.isfinite(frequency_hz) & np.isfinite(power_mw)
        spacing_s = np.diff(time_s[known])
        usual_s = max(float(np.median(spacing_s)), SAMPLE_PERIOD_S)
        is_gap = spacing_s > GAP_PERIODS * usual_s
        row_ticks = _ticks_of(time_s)
        known_ticks = row_ticks[known].tolist()
        gaps = [(known_ticks[i], known_ticks[i + 1]) for i in np.flatnonzero(is_gap)]
        period_s = float(spacing_s[~is_gap].mean())
        slower_s = (refresh_s(time_s[known], each[known]) for each in (power_mw, frequency_hz))
        # Empty cells at the start are a gap, and at the end they shorten the recording.
        gaps += [(0, known_ticks[0])] if known_ticks[0] > 1 else []
        count = known_ticks[-1] + 1
        return cls(
            deviation_mhz=_gridded(row_ticks, (frequency_hz - NOMINAL_HZ) * 1000)[:count],
            power_mw=_gridded(row_ticks, power_mw)[:count],
            period_s=period_s,
            refresh_s=max(period_s, *slower_s),
            gaps=gaps,
            grain=Grain.of(power_mw[known]),
        )

    @property
    def duration_s(self) -> float:
        return (len(self.power_mw) - 1) * TICK_S + self.period_s

    @property
    def is_coarse(self) -> bool:
        return round(self.refresh_s, 3) > SAMPLE_PERIOD_S

    def longest_gap_s(self, start: int, end: int) -> float:
        """Of the gaps that reach into these ticks."""
        lengths = [after - before for before, after in self.gaps if before < end and after > start]
        return max(lengths, default=0) * TICK_S

    def unrecorded_s(self, tick: int) -> float:
        """How long a change of frequency at `tick` may have waited for the power to cause a row.

        That is so where rows are written on exception, and the time between is filled forward.
        """
        changed = np.diff(self.power_mw[: tick + 1]) != 0
        if not changed[-1]:
            return 0.0
        changed |= np.diff(self.deviation_mhz[: tick + 1]) != 0
        return (tick - int(np.flatnonzero(changed[:-1]).max(initial=-1)) - 1) * TICK_S

    def criteria(self) -> list[Criterion]:
        too_slow = "repeated_readings" if self.refresh_s > self.period_s else "too_coarse"
        lengths_s = np.array([after - before for before, after in self.gaps]) * TICK_S
        are_few = (lengths_s - TICK_S).sum() <= _MAX_BRIDGED_SHARE * self.duration_s
        gaps = _GAPS.require(int((lengths_s > HARMLESS_GAP_S * are_few).sum()), "gap")
        return [
            _SAMPLING.require(round(self.refresh_s, 3), too_slow),
            replace(gaps, reason=gaps.reason or "bridged" * bool(self.gaps)),
        ]


@dataclass(frozen=True)
class Source:
    """A recording's file: the recording, and its further columns on the same grid."""

    table: Table
    frequency_column: str
    injection: bool

    @cached_property
    def time_s(self) -> Floats:
        table = self.table
        if len(table) < _MIN_ROWS:
            raise table.error(None, None, Message("fcr.too_few_rows", count=len(table)))
        time_s = table.elapsed_or_times(columns.TIME)
        table.refuse(~(np.diff(time_s, prepend=-1) > 0), columns.TIME, Message("fcr.time_stalls"))
        table.refuse(time_s > _MAX_SPAN_S, columns.TIME, Message("fcr.over_a_day"))
        return time_s

    @cached_property
    def recording(self) -> Recording:
        time_s = self.time_s
        frequency_hz = self.table.numbers(self.frequency_column)
        span = {"least": columns.MIN_HZ, "most": columns.MAX_HZ}
        self.table.refuse(
            (frequency_hz < columns.MIN_HZ) | (frequency_hz > columns.MAX_HZ),
            self.frequency_column,
            Message("fcr.not_a_frequency", scale=Ask("scale"), offset=Ask("offset"), **span),
        )
        power_mw = np.where(marked_bad(self.table), np.nan, self._consumption_mw(columns.POWER))
        if (np.isfinite(frequency_hz) & np.isfinite(power_mw)).sum() < _MIN_ROWS:
            raise self.table.error(None, None, Message("fcr.too_few_whole_rows"))
        return Recording.of(time_s, frequency_hz, power_mw)

    def power_mw(self, name: str) -> Floats:
        """Another power column, as consumption. See `on_grid`."""
        return self.on_grid(self._consumption_mw(name))

    def on_grid(self, values: Floats) -> Floats:
        """A value for each tick of the recording, or NaN within a gap that is not harmless."""
        count = len(self.recording.power_mw)
        row_ticks = _ticks_of(self.time_s)
        means = bin_means(row_ticks, values, int(row_ticks[-1]) + 1)[:count]
        if np.isnan(means).all():
            return means
        gridded = bridged(means)
        for start, end in runs(np.isnan(means)):
            if (end - start) * TICK_S > max(HARMLESS_GAP_S, self.recording.period_s):
                gridded[start:end] = np.nan
        return gridded

    def _consumption_mw(self, name: str) -> Floats:
        return self.table.numbers(name) * (-1 if self.injection else 1)


def _ticks_of(time_s: Floats) -> NDArray[np.int64]:
    # The nudge keeps rows that fall halfway between two ticks on the same side.
    return np.floor(time_s / TICK_S + 0.499).astype(np.int64)


def _gridded(row_ticks: NDArray[np.int64], values: Floats) -> Floats:
    return bridged(bin_means(row_ticks, values, int(row_ticks[-1]) + 1))
