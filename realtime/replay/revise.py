"""Recomputing chosen intervals of one day, and publishing what changed."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from connectors.host.clock import Clock
from connectors.model.errors import InputError
from connectors.model.market_time import INTERVAL_MS
from connectors.storage.store import Store
from realtime.kernel.rules import Rules
from realtime.replay.compute import Computed, compute, setting_damage_aside
from realtime.replay.marks import WITHDRAWAL
from realtime.results.files import ResultFiles
from realtime.results.publish import Outcome, Publisher, recorded_rules
from realtime.results.writer import HEADER


@dataclass(frozen=True)
class DayRequest:
    day: date
    reasons: Mapping[int, str]  # By interval start.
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
    publisher = Publisher(files, clock, "replay", request.dry_run)
    outcomes: dict[int, Outcome] = {}

    def revise_the_rest() -> None:
        starts = [start for start in sorted(request.reasons) if start not in outcomes]
        rules = {start: _rules_for(files, start, request) for start in starts}
        for computed in compute_each(store, rules, set(files.starts(request.day))):
            checkpoint()
            reason = request.reasons[computed.start_ms]
            outcomes[computed.start_ms] = publisher.publish(
                computed,
                rules[computed.start_ms],
                reason,
                despite_damage=request.accept_loss,
                despite_loss=request.accept_loss or WITHDRAWAL in reason,
            )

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
            return recorded_rules(manifest)
    return request.rules


def compute_each(
    store: Store, rules: Mapping[int, Rules], with_file: set[int]
) -> Iterator[Computed]:
    """Intervals of one day, each by its own rules. One with a file but no rows left is empty."""
    for run in _runs(rules):
        emptied = with_file.intersection(run)
        for computed in compute(store, run[0], run[-1] + INTERVAL_MS, rules[run[0]]):
            emptied.discard(computed.start_ms)
            yield computed
        yield from (Computed(start_ms, HEADER) for start_ms in sorted(emptied))


def _runs(rules: Mapping[int, Rules]) -> list[list[int]]:
    """Consecutive intervals with the same rules."""
    runs: list[list[int]] = []
    for start_ms in sorted(rules):
        previous_ms = start_ms - INTERVAL_MS
        if previous_ms in rules and rules[previous_ms] == rules[start_ms]:
            runs[-1].append(start_ms)
        else:
            runs.append([start_ms])
    return runs
