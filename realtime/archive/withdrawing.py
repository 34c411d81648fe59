"""Taking an import, a void or a replacement back, whole."""

from collections.abc import Sequence

import msgspec

from connectors.host.clock import Clock
from connectors.host.user import current_user
from connectors.model.market_time import ceil_interval, floor_interval, to_datetime
from connectors.storage.import_files import tidy
from connectors.storage.journal import Mark
from connectors.storage.receipts import Receipt, receipts, save_receipt
from connectors.storage.store import Store
from connectors.words import InputError, Message
from realtime.archive.imports import write_rows
from realtime.archive.spans import edges_without
from realtime.kernel.rules import Rules
from realtime.results.reasons import Reason


def withdraw(
    store: Store,
    numbers: Sequence[int],
    clock: Clock,
    rules: Rules,
    *,
    reason: str = "",
    void: bool = False,
    dry_run: bool = False,
) -> list[Receipt]:
    """Their files move to `withdrawn/`, as evidence.

    The person has named them as a `void`, or else as imports. A replacement is both.
    """
    if not dry_run:
        store.upgrade()
    with store.folder.lock("imports"):
        named = _named(store, numbers, void)
        signed = {"withdrawn_by": current_user(), "withdrawal_reason": reason}
        taken = [
            msgspec.structs.replace(receipt, withdrawn_at=to_datetime(clock()), **signed)
            for receipt in named
            if receipt.withdrawn_at is None
        ]
        if not dry_run:
            if taken:
                _mend_later_edges(store, taken, rules, clock())
            for receipt in taken:
                save_receipt(store.folder, receipt)
            tidy(store)
    return list({receipt.number: receipt for receipt in (*named, *taken)}.values())


def _named(store: Store, numbers: Sequence[int], void: bool) -> list[Receipt]:
    """A range of imports may have voids among its numbers."""
    known, kept_from_ms = {r.number: r for r in receipts(store.folder)}, store.folder.kept_from_ms()
    named = [r for r in map(known.get, numbers) if r and (r.void if void else r.rows)]
    if unknown := {numbers[0], numbers[-1]} - {receipt.number for receipt in named}:
        problem = "corrections.no_such_void" if void else "corrections.no_such_import"
        raise InputError(Message(problem, number=min(unknown)))
    for receipt in named:
        if receipt.span[0] < kept_from_ms:
            raise InputError(Message("corrections.reaches_pruned", name=receipt.name))
    return named


def _mend_later_edges(store: Store, taken: Sequence[Receipt], rules: Rules, now_ms: int) -> None:
    """A later replacement may have ended in agreement with these rows, and with no others."""
    numbers, units = {r.number for r in taken}, {unit for r in taken for unit in r.value_units}
    from_ms, first = min(r.span[0] for r in taken), taken[0]
    for later in store.receipts():
        is_replacement = later.void and later.rows and not later.withdrawn_at
        follows = later.number > first.number and later.span[1] >= from_ms
        if not is_replacement or not follows or later.number in numbers:
            continue
        if units.intersection(later.value_units) and len(
            edges := edges_without(store, later, numbers, rules, now_ms)
        ):
            start_ms, last_ms = floor_interval(int(edges.time_ms.min())), int(edges.time_ms.max())
            span, why = (start_ms, ceil_interval(last_ms + 1)), str(Reason.of(first))
            mark = Mark(*span, why, later.source, edges.units, edges.units)
            # Marked twice: a service may revise between the two, and a crash may fall there.
            _mark(store, mark)
            write_rows(store, later, [edges])
            _mark(store, mark)


def _mark(store: Store, mark: Mark) -> None:
    with store.journal.transaction(write=True) as journal:
        journal.mark(mark)
