"""Voids: a person stops stored signals from counting. The rows stay, and it can be undone."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from connectors.host.clock import Clock, system_clock
from connectors.host.user import current_user
from connectors.model.market_time import ceil_interval, floor_interval, to_datetime
from connectors.model.signals import IN_REGULATION, Signals
from connectors.storage.import_files import next_number, tidy
from connectors.storage.receipts import Receipt, Span, Void, save_receipt
from connectors.storage.store import Store
from connectors.storage.voids import covered
from connectors.words import InputError, Message, Words, some_of
from realtime.archive.export import stored_rows
from realtime.archive.history import rows_before
from realtime.kernel.fast.events import last_winners
from realtime.kernel.rules import Rules

_LONG_HOLD_S = 60


def void_and_warn(
    store: Store,
    rules: Rules,
    units: Sequence[str],
    span: Span,
    source: str,
    reason: str,
    *,
    dry_run: bool,
) -> tuple[Receipt, list[Words]]:
    """The job `void`. After a dry run, this `store` reads as if the void were there."""
    before = _standing_states(store, units, span[1], source)
    receipt = void_signals(store, units, span, source, reason, system_clock, dry_run=dry_run)
    store.previewed_receipts = [receipt] if dry_run else []
    after = _standing_states(store, list(before), span[1], source)
    warnings: list[Words] = [Message("corrections.later_rows")]
    if (hold_s := rules.longest_hold_ms // 1000) > _LONG_HOLD_S:
        warnings.append(Message("corrections.long_hold", seconds=hold_s))
    if changed := [unit for unit, state in before.items() if after.get(unit, True) != state]:
        warnings.append(Message("corrections.lost_states", units=some_of(changed)))
    return receipt, warnings


def void_signals(
    store: Store,
    units: Sequence[str],
    span: Span,
    source: str,
    reason: str,
    clock: Clock,
    *,
    dry_run: bool = False,
) -> Receipt:
    """It ends now at the latest: a void of the future would silence signals yet unseen."""
    start_ms, end_ms = span[0], min(span[1], clock())
    if start_ms >= end_ms:
        raise InputError(Message("corrections.void_ahead", time=to_datetime(start_ms)))
    spans = dict.fromkeys(sorted(units), (start_ms, end_ms))
    void = Void(values=spans, states=spans)
    if not dry_run:
        store.upgrade()
    with store.folder.lock("imports"):
        if start_ms < (kept_from_ms := store.folder.kept_from_ms()):
            raise InputError(Message("corrections.void_pruned", time=to_datetime(kept_from_ms)))
        counts = rows_covered(store, void, source)
        if without := [unit for unit in spans if not counts[unit]]:
            where = {"source": source, "start": to_datetime(start_ms), "end": to_datetime(end_ms)}
            raise InputError(Message("corrections.void_empty", units=some_of(without), **where))
        receipt = Receipt(
            number=next_number(store),
            source=source,
            file="",
            rows_sha256="",
            rows=0,
            first_ms=start_ms,
            last_ms=end_ms - 1,
            value_units=list(spans),
            state_units=list(spans),
            imported_at=to_datetime(clock()),
            user=current_user(),
            reason=reason,
            voided_rows=counts.total(),
            void=void,
        )
        if not dry_run:
            tidy(store)
            save_receipt(store.folder, receipt)
    return receipt


def rows_covered(store: Store, void: Void, source: str) -> Counter[str]:
    """By unit, the rows that count now and would lose a value or a state to it."""
    counts, units = Counter[str](), void.units
    for rows in stored_rows(store, units, *void.span, source):
        by_code = np.bincount(rows.unit[np.logical_or(*covered(rows, void))], minlength=len(units))
        counts.update(dict(zip(units, by_code.tolist(), strict=True)))
    return counts


def void_for(rows: Signals, rules: Rules) -> Void:
    """What these sorted rows replace. Each unit has its own span, and keeps what they lack.

    So a file of values alone leaves the stored states standing, and the reverse.
    """
    values, states = {}, {}
    for code, first, count in zip(*(column.tolist() for column in rows.groups()), strict=True):
        unit, own = rows.units[code], rows.take(slice(first, first + count))
        if own.about_value.any():
            values[unit] = _span_of(own.time_ms[own.about_value], rules.hold_ms(unit, ""))
        if own.about_state.any():
            states[unit] = _span_of(own.time_ms, rules.hold_ms(unit, ""))
    return Void(values, states)


def _span_of(time_ms: np.ndarray, hold_ms: int) -> Span:
    """With the last row's own cycle, and from the interval's start if the first row opens it."""
    first_ms, last_ms, gaps_ms = int(time_ms[0]), int(time_ms[-1]), np.diff(np.unique(time_ms))
    cycle_ms = min(int(np.median(gaps_ms)), hold_ms) if len(gaps_ms) else 1
    opens = first_ms - floor_interval(first_ms) < cycle_ms
    return (
        floor_interval(first_ms) if opens else first_ms,
        min(last_ms + cycle_ms, ceil_interval(last_ms + 1)),
    )


def _standing_states(
    store: Store, units: Sequence[str], time_ms: int, source: str
) -> dict[str, bool]:
    """Each unit's `in_regulation` just before the instant, if it has one."""
    rows = rows_before(store, time_ms, sorted(units), source)
    last = rows.take(last_winners(rows).states)
    names = (last.units[code] for code in last.unit.tolist())
    return dict(zip(names, (last.state == IN_REGULATION).tolist(), strict=True))
