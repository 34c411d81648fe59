"""What a command did to the results: a summary, a table, and its exit code."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from agc.commands.common import conclude
from agc.holding import is_for_a_person
from agc.output import note, print_table, progress, say_verdict
from connectors.host.clock import system_clock
from connectors.model.market_time import Calendar, format_utc
from connectors.words import Joined, Message, Words, sentences

if TYPE_CHECKING:
    from connectors.storage.receipts import Receipt
    from connectors.storage.store import Store
    from realtime.config import Config
    from realtime.replay.cluster import Cluster
    from realtime.replay.revise import DayRequest
    from realtime.results.publish import Publication

_DAYS_WITHOUT_PROGRESS = 3
_MOST_PASSED_OVER = 5
_COLUMNS = ("start", "day", "interval", "action", "revision", "unit", "detail")


def report_outcomes(
    outcomes: "Iterable[Publication]",
    calendar: Calendar,
    refused_schedules: Sequence[Words],
    dry_run: bool,
    remark: Words = "",
    passed_over: Sequence[Words] = (),
) -> None:
    from realtime.results.band_minimum import ZeroedTally
    from realtime.results.doubts import DoubtTally

    actions, doubts, zeroed = Counter[str](), DoubtTally(), ZeroedTally()

    # The summary counts these. A person needs no line for each, but a program gets them all.
    routine = {"unchanged"}
    if is_for_a_person():
        routine |= {"written"} if dry_run else {"written", "revised"}

    def rows() -> Iterator[tuple[object, ...]]:
        for outcome in outcomes:
            actions[outcome.action] += 1
            doubts.add(outcome.doubted)
            zeroed.add(outcome.zeroed)
            if outcome.action in routine:
                continue
            interval = (format_utc(outcome.start_ms), *calendar.interval_of(outcome.start_ms))
            lead = (*interval, outcome.action, outcome.revision)
            if outcome.action == "held" or not outcome.differences:
                yield (*lead, None, outcome.detail)
            for difference in outcome.differences:
                yield (*lead, difference.unit, difference.described())

    print_table(_COLUMNS, rows(), alike_by="action")
    faults = [Message("results.held", count=actions["held"])] if actions["held"] else []
    if refused_schedules:
        faults.append(Message("results.without_schedule", cause=Joined(refused_schedules, "\n")))
    counts = {name: actions[name] for name in ("written", "revised", "unchanged")}
    summary = sentences(
        Message("results.dry_run") if dry_run else None, Message("results.summary", **counts)
    )
    more = len(passed_over) - _MOST_PASSED_OVER
    told = list(passed_over[:_MOST_PASSED_OVER])
    told += [Message("archive.more_passed_over", count=more)] if more > 0 else []
    conclude(summary, *doubts.warnings(), *zeroed.warnings(), *told, remark, faults=faults)


def revise(
    store: "Store",
    settings: "Config",
    receipts: Sequence["Receipt"],
    dry_run: bool,
    cluster: "Cluster | None" = None,
    verdict: Sequence[Words] = (),
    details: Sequence[object] = (),
) -> None:
    """Bring the results up to date or, in a dry run, show what the receipts would change.

    The command's own `verdict` comes before the summary, and its `details` after the warnings.
    """
    from realtime.replay.catch_up import preview, revise_now, take_in_waiting

    say_verdict(*verdict)
    note(*details)
    passed_over: list[Words] = []
    if dry_run:
        refused, outcomes = [], preview(store, settings, receipts, system_clock)
    else:
        refused = take_in_waiting(store, settings, system_clock, passed_over.append)
        outcomes = revise_now(store, settings, system_clock, cluster, _with_progress)
    report_outcomes(outcomes, store.calendar, refused, dry_run, passed_over=passed_over)


def _with_progress(requests: Sequence["DayRequest"]) -> Iterator["DayRequest"]:
    if len(requests) <= _DAYS_WITHOUT_PROGRESS:
        yield from requests
        return
    with progress(Message("results.computed"), len(requests)) as done:
        for request in requests:
            yield request
            done(str(request.day))
