"""Recomputing chosen intervals of one day, and publishing what changed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from connectors.host.clock import Clock
from connectors.model.market_time import INTERVAL_MS
from connectors.storage.damage import setting_damage_aside
from connectors.storage.store import Store
from connectors.storage.voids import Voids
from realtime.archive.withdrawals import Withdrawals
from realtime.kernel.rules import Rules
from realtime.replay.compute import compute
from realtime.replay.marks import Reasons
from realtime.results.columns import HEADER, is_worth_a_file
from realtime.results.files import ResultFiles
from realtime.results.publish import Computed, Publication, Publisher
from realtime.results.reasons import Reason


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
) -> list[Publication]:
    """`checkpoint` is called between intervals, and may raise to give up."""
    files = ResultFiles(store.folder, sync_later=True)
    publisher = Publisher(files, clock, "replay", request.dry_run, request.accept_loss)
    outcomes: dict[int, Publication] = {}

    def revise_the_rest() -> None:
        rules = {start: request.rules for start in sorted(request.reasons) if start not in outcomes}
        if not request.apply_rules_to_all:
            rules = {start: files.rules_of(start, request.rules) for start in rules}
        withdrawals, with_file = Withdrawals(store, request.day), set(files.starts(request.day))
        # A newer rule alone changes no result until a person asks for that.
        old = {start: found for start, found in rules.items() if found != found.up_to_date}
        for start_ms, content, *_ in compute_each(store, old, set(old)):
            current, reasons = files.current(start_ms), request.reasons[start_ms]
            if (manifest := current.manifest) and current.intact and current.content == content:
                outcomes[start_ms] = Publication(start_ms, reasons, "unchanged", manifest.revision)
        rules = {start: found.up_to_date for start, found in rules.items() if start not in outcomes}
        for computed in compute_each(store, rules, with_file):
            checkpoint()
            start_ms, reasons = computed.start_ms, request.reasons[computed.start_ms]
            accounted = withdrawals.accounting(_taking_back(files, computed, reasons), start_ms)
            outcomes[start_ms] = publisher.publish(computed, rules[start_ms], reasons, accounted)

    # Reading and publishing under one lock keeps an older view from overwriting a newer one.
    with store.folder.lock(f"recompute-{request.day}"):
        if request.dry_run:
            revise_the_rest()
        else:
            setting_damage_aside(store, revise_the_rest)
            files.sync(request.day)
    return [outcomes[start_ms] for start_ms in sorted(outcomes)]


def _taking_back(files: ResultFiles, computed: Computed, reasons: Sequence[Reason]) -> set[int]:
    """The receipts' numbers. A void that has only just been made is not yet among the reasons."""
    manifest = files.manifest(computed.start_ms) if computed.voids else None
    noted = {void.number for void in manifest.voids} if manifest else set()
    new_voids = {receipt.number for receipt in computed.voids} - noted
    return new_voids | {reason.import_number for reason in reasons if reason.takes_back}


def compute_each(
    store: Store, rules: Mapping[int, Rules], with_file: set[int]
) -> Iterator[Computed]:
    """Intervals of one day, each by its own rules. One with a file but no rows left is empty."""
    for starts in _with_same_rules(rules):
        emptied = with_file.intersection(starts)
        for computed in compute(store, starts[0], starts[-1] + INTERVAL_MS, rules[starts[0]]):
            emptied.discard(computed.start_ms)
            if computed.start_ms in with_file or is_worth_a_file(computed.content):
                yield computed
        for start_ms in sorted(emptied):
            voids = Voids(store.receipts()).reaching(start_ms, start_ms + INTERVAL_MS)
            yield Computed(start_ms, HEADER, (), voids)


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
