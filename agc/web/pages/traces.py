"""Signals as lines to draw: the fleet's last hour, and one unit's day. For one thread."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s
from connectors.model.fixed_point import MICRO
from connectors.model.market_time import HOUR_MS, INTERVAL_MS, ceil_interval, floor_interval
from connectors.model.signals import N_PCT, NO_VALUE, OUT_OF_REGULATION, Signals
from connectors.storage.store import EMS, PLANT, Store
from realtime.archive.export import stored_rows
from realtime.archive.history import rows_before
from realtime.kernel.fast.figures import bands_w
from realtime.kernel.fast.pieces import N_FULL, N_NEUTRAL
from realtime.kernel.fast.plan import Plan, plan_for
from realtime.kernel.fast.sampling import Sampled, sampled
from realtime.kernel.rules import Rules
from realtime.replay.period import Period
from realtime.results.files import ResultFiles
from reserves.fcr.series import runs
from settlement.explain.stored_inputs import require_known
from settlement.month.ledger import read_ledger

Floats = NDArray[np.float64]
_SPARK_STEP_MS, _DAY_STEP_MS = 30_000, 4000


class LastHour(NamedTuple):
    until_ms: int
    # By unit: its place in its band, from 0 at the bottom to 1 at the top. NaN where unknown.
    places: dict[str, Floats]


def last_hour(store: Store, rules: Rules, units: Sequence[str], now_ms: int) -> LastHour:
    instants_ms = np.arange(now_ms - HOUR_MS, now_ms, _SPARK_STEP_MS) + _SPARK_STEP_MS
    signal = _sampled(store, rules, units, instants_ms, EMS)
    plan = _planned(store, units, instants_ms)
    with np.errstate(divide="ignore", invalid="ignore"):
        in_band = (signal.value - plan.nfa_w + plan.rrss_w) / np.where(
            plan.brs_w, plan.brs_w, np.nan
        )
    place = np.where(signal.kind == N_PCT, signal.value / (100 * MICRO), in_band)
    place = np.where(signal.kind == NO_VALUE, np.nan, place.clip(0, 1))
    return LastHour(now_ms, dict(zip(units, place, strict=True)))


def unit_day(store: Store, rules: Rules, unit: str, day: date, now_ms: int) -> dict[str, Any]:
    """As `day.js` draws it. A point every 4 s, and the interval files' own figures."""
    period = Period(store.calendar.day_start(day), store.calendar.day_end(day))
    ledger = read_ledger(ResultFiles(store.folder), period, now_ms, only=[unit])
    if not ledger.has_rows.any():
        require_known(store, unit, min(max(now_ms, period.start_ms), period.end_ms - 1), ())
    instants_ms = np.arange(period.start_ms, period.end_ms, _DAY_STEP_MS)
    per_interval = INTERVAL_MS // _DAY_STEP_MS
    signal = _sampled(store, rules, [unit], instants_ms, EMS)
    if (by_plant := ledger.has_word("source", PLANT).repeat(per_interval, axis=1)).any():
        recorded = _sampled(store, rules, [unit], instants_ms, PLANT)
        pairs: Iterable[tuple[Any, Any]] = zip(recorded, signal, strict=True)
        signal = Sampled._make(np.where(by_plant, *pair) for pair in pairs)
    plan = _planned(store, [unit], instants_ms)
    held, past = (signal.kind != NO_VALUE) & (instants_ms <= now_ms), instants_ms <= now_ms
    is_n = signal.kind == N_PCT
    asked_w = np.where(is_n, plan.nfa_w + n_deviation_w(signal.value, plan, rules), signal.value)
    flags, codes = ledger.open_flags

    def mw(power_w: NDArray[Any], known: NDArray[np.bool_], step: int = 1) -> list[float]:
        """NaN becomes null in JSON."""
        return list(np.where(known, (power_w / MICRO).round(3), np.nan)[0, ::step].tolist())

    return {
        "start_s": period.start_ms // 1000,
        "step_s": _DAY_STEP_MS // 1000,
        "zone": store.calendar.zone.key,
        "request": mw(asked_w, held & (plan.scheduled | ~is_n)),
        "gaps": runs((past & ~held & (plan.brs_w > 0))[0]),
        "idle": runs((past & (signal.state == OUT_OF_REGULATION))[0]),
        "nfa": mw(plan.nfa_w, plan.scheduled, per_interval),
        "top": mw(plan.nfa_w + plan.rrsc_w, plan.scheduled, per_interval),
        "bottom": mw(plan.nfa_w - plan.rrss_w, plan.scheduled, per_interval),
        "up": mw(ledger.energies_wh[0], ledger.has_energy),
        "down": mw(ledger.energies_wh[1], ledger.has_energy),
        "flags": [flags[code] for code in (codes * ledger.flagged)[0].tolist()],
    }


def n_deviation_w(n: Int64s, plan: Plan, rules: Rules) -> Floats:
    up_w, down_w = bands_w(plan, rules)
    share: Floats = (n - N_NEUTRAL) / N_FULL
    return share * np.where(share > 0, up_w, down_w)


def _sampled(
    store: Store, rules: Rules, units: Sequence[str], instants_ms: Int64s, source: str
) -> Sampled:
    first_ms, stop_ms = int(instants_ms[0]), int(instants_ms[-1]) + 1
    parts = [
        rows_before(store, first_ms, units, source),
        *stored_rows(store, units, first_ms, stop_ms, source),
    ]
    return sampled(Signals.concat(parts).of_units(units).in_order(), instants_ms, rules)


def _planned(store: Store, units: Sequence[str], instants_ms: Int64s) -> Plan:
    """By unit and instant."""
    calendar, parts = store.calendar, []
    first_ms, stop_ms = floor_interval(int(instants_ms[0])), ceil_interval(int(instants_ms[-1]) + 1)
    for day in calendar.days(first_ms, stop_ms):
        span = max(first_ms, calendar.day_start(day)), min(stop_ms, calendar.day_end(day))
        plan = plan_for(store.schedule_log(*span).schedule(), units, *span)
        parts.append([column.reshape(len(units), -1) for column in vars(plan).values()])
    interval = (instants_ms - first_ms) // INTERVAL_MS
    return Plan(*(np.hstack(columns)[:, interval] for columns in zip(*parts, strict=True)))
