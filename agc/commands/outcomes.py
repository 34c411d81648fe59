"""What a command did to the results: a table, a summary, and its exit code."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from agc.output import note, print_table, progress
from connectors.host.clock import system_clock
from connectors.model.market_time import Calendar, format_utc
from connectors.words import InputError, Joined, Message, Words

if TYPE_CHECKING:
    from connectors.storage.receipts import Receipt
    from connectors.storage.store import Store
    from realtime.config import Config
    from realtime.replay.cluster import Cluster
    from realtime.replay.revise import DayRequest
    from realtime.results.publish import Publication

_DAYS_WITHOUT_PROGRESS = 3
_MOST_LISTED = 20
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

    # A person needs no line for each of a month's first results. A program gets them all.
    is_brief = sys.stdout.isatty()

    def rows() -> Iterator[tuple[object, ...]]:
        for outcome in outcomes:
            actions[outcome.action] += 1
            doubts.add(outcome.doubted)
            zeroed.add(outcome.zeroed)
            is_routine = outcome.action == "written" and actions["written"] > _MOST_LISTED
            if outcome.action == "unchanged" or (is_brief and is_routine):
                continue
            interval = (format_utc(outcome.start_ms), *calendar.interval_of(outcome.start_ms))
            lead = (*interval, outcome.action, outcome.revision)
            if outcome.action == "held" or not outcome.differences:
                yield (*lead, None, outcome.detail)
            for difference in outcome.differences:
                yield (*lead, difference.unit, difference.described())

    print_table(_COLUMNS, rows())
    if is_brief and actions["written"] > _MOST_LISTED:
        note(Message("results.more_written", count=actions["written"] - _MOST_LISTED))
    note(remark, Message("results.dry_run") if dry_run else None)
    counts = {name: actions[name] for name in ("written", "revised", "unchanged")}
    note(Message("results.summary", **counts), *doubts.warnings(), *zeroed.warnings())
    note(*passed_over[:_MOST_PASSED_OVER])
    if (more := len(passed_over) - _MOST_PASSED_OVER) > 0:
        note(Message("archive.more_passed_over", count=more))
    if held := actions["held"]:
        raise InputError(Message("results.held", count=held))
    if refused_schedules:
        raise InputError(Message("results.without_schedule", cause=Joined(refused_schedules, "\n")))


def revise(
    store: "Store",
    settings: "Config",
    receipts: Sequence["Receipt"],
    dry_run: bool,
    cluster: "Cluster | None" = None,
) -> None:
    """Bring the results up to date or, in a dry run, show what the receipts would change."""
    from realtime.replay.catch_up import preview, revise_now, take_in_waiting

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
