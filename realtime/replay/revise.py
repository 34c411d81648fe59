"""Recomputing chosen intervals of one day, and publishing what changed."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import partial

from connectors.host.clock import Clock
from connectors.model.errors import InputError
from connectors.model.market_time import INTERVAL_MS
from connectors.storage.store import Store
from realtime.archive.withdrawals import Withdrawals
from realtime.kernel.rules import Rules
from realtime.replay.compute import compute, setting_damage_aside
from realtime.replay.marks import Reasons
from realtime.results.columns import HEADER
from realtime.results.files import ResultFiles
from realtime.results.publish import Computed, Outcome, Publisher


@dataclass(frozen=True)
class DayRequest:
    day: date
    reasons: Reasons
    rules: Rules
    # Unless a person asks for it, a revision keeps the settings of the result that it revises.
    apply_rules_to_all: bool = False
    accept_loss: bool = False
    dry_run: bool = False


def revise_day(
    store: Store, request: DayRequest, clock: Clock, checkpoint: Callable[[], None] = lambda: None
) -> list[Outcome]:
    """`checkpoint` is called between intervals, and may raise to give up."""
    files = ResultFiles(store.folder, sync_later=True)
    publisher = Publisher(files, clock, "replay", request.dry_run, request.accept_loss)
    outcomes: dict[int, Outcome] = {}

    def revise_the_rest() -> None:
        starts = [start for start in sorted(request.reasons) if start not in outcomes]
        rules = {start: _rules_for(files, start, request) for start in starts}
        withdrawals = Withdrawals(store, request.day)
        for computed in compute_each(store, rules, set(files.starts(request.day))):
            checkpoint()
            start_ms, reasons = computed.start_ms, request.reasons[computed.start_ms]
            withdrawn = partial(withdrawals.rows_taken, reasons, start_ms)
            outcomes[start_ms] = publisher.publish(computed, rules[start_ms], reasons, withdrawn)

    # Reading and publishing under one lock keeps an older view from overwriting a newer one.
    with store.folder.lock(f"recompute-{request.day}"):
        if request.dry_run:
            revise_the_rest()
        else:
            setting_damage_aside(store, revise_the_rest)
            files.sync(request.day)
    return list(outcomes.values())


def _rules_for(files: ResultFiles, start_ms: int, request: DayRequest) -> Rules:
    if not request.apply_rules_to_all and (manifest := files.manifest(start_ms)):
        # A manifest beyond reading must not stop the repair of everything else.
        with suppress(InputError):
            return manifest.rules()
    return request.rules


def compute_each(
    store: Store, rules: Mapping[int, Rules], with_file: set[int]
) -> Iterator[Computed]:
    """Intervals of one day, each by its own rules. One with a file but no rows left is empty."""
    for starts in _with_same_rules(rules):
        emptied = with_file.intersection(starts)
        for computed in compute(store, starts[0], starts[-1] + INTERVAL_MS, rules[starts[0]]):
            emptied.discard(computed.start_ms)
            yield computed
        yield from (Computed(start_ms, HEADER) for start_ms in sorted(emptied))


def _with_same_rules(rules: Mapping[int, Rules]) -> list[list[int]]:
    """The starts of consecutive intervals that have the same rules."""
    groups: list[list[int]] = []
    for start_ms in sorted(rules):
        previous_ms = start_ms - INTERVAL_MS
        if previous_ms in rules and rules[previous_ms] == rules[start_ms]:
            groups[-1].append(start_ms)
        else:
            groups.append([start_ms])
    return groups
