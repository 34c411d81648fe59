"""`agc replay`, `agc gaps` and `agc quarantine`."""

from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from agc.commands.common import ConfigFile, From, To, opened, parse_range
from agc.output import note, print_table, printable, progress
from connectors.host.clock import system_clock
from connectors.host.memory import share_memory_with_arrow
from connectors.model.errors import InputError
from connectors.model.market_time import Calendar, format_utc
from connectors.model.wording import counted

if TYPE_CHECKING:
    from realtime.results.publish import Outcome

OUTCOME_COLUMNS = ("start", "day", "interval", "action", "revision", "unit", "detail")


def replay(
    config: ConfigFile = None,
    start: From = None,
    end: To = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Recompute existing results too, by today's settings.")
    ] = False,
    method: Annotated[
        Literal["time", "mean"] | None,
        typer.Option(help="Default: time, and mean for a plant's recording."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only show what would change.")
    ] = False,
    accept_loss: Annotated[
        bool, typer.Option("--accept-loss", help="Write results that lost data has made poorer.")
    ] = False,
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the days on this Dask scheduler.")
    ] = None,
) -> None:
    """Fill missing intervals from what is stored. Safe beside the service."""
    share_memory_with_arrow()
    from realtime.replay.cluster import dask_cluster, local_processes
    from realtime.replay.replay import Replay, ReplayOptions

    if dask and dry_run:
        raise InputError("--dry-run does not run on a cluster: leave out --dask")
    actions: Counter[str] = Counter()
    workers = dask_cluster(dask) if dask else local_processes()
    with opened(config) as (settings, store), nullcontext() if dry_run else workers as cluster:
        from_ms, to_ms = parse_range(start, end, store.calendar)
        options = ReplayOptions(
            from_ms=from_ms,
            to_ms=to_ms,
            everything=everything,
            method=method,
            dry_run=dry_run,
            accept_loss=accept_loss,
        )
        job = Replay(store, settings, options)

        def rows() -> Iterator[tuple[object, ...]]:
            with progress("replayed", len(job.days)) as done:
                for day, outcomes in job.run(cluster):
                    actions.update(outcome.action for outcome in outcomes)
                    yield from outcome_rows(outcomes, store.calendar)
                    done(str(day))

        print_table(OUTCOME_COLUMNS, rows())
    if job.skips_pruned:
        note("Pruned days were left as they are: their signals are gone.")
    if dry_run:
        note("Dry run: nothing was written.")
    conclude(actions, job.refused_schedules)


def conclude(actions: Counter[str], refused_schedules: list[str]) -> None:
    counts = (f"{actions[action]} {action}" for action in ("written", "revised", "unchanged"))
    note(f"Intervals: {', '.join(counts)}.")
    if actions["held"]:
        raise InputError(
            f"{counted(actions['held'], 'result')} held back, because stored data is damaged or "
            "missing. Restore it, or run `agc replay --all --accept-loss`"
        )
    if refused_schedules:
        raise InputError(f"done, but without this schedule: {refused_schedules[0]}")


def outcome_rows(outcomes: "list[Outcome]", calendar: Calendar) -> Iterator[tuple[object, ...]]:
    for outcome in outcomes:
        if outcome.action == "unchanged":
            continue
        interval = (format_utc(outcome.start_ms), *calendar.interval_of(outcome.start_ms))
        lead = (*interval, outcome.action, outcome.revision)
        if outcome.action == "held" or not outcome.differences:
            yield (*lead, None, outcome.detail)
        for difference in outcome.differences:
            yield (*lead, difference.unit, difference.described())


def gaps(config: ConfigFile = None, start: From = None, end: To = None) -> None:
    """List missing and incomplete intervals. Exit 1 if there are any."""
    from realtime.replay.gaps import find_gaps
    from realtime.replay.period import closed_period, closed_until

    problems: Counter[str] = Counter()
    with opened(config) as (settings, store):
        until_ms = closed_until(store, settings, system_clock())
        period = closed_period(store, until_ms, *parse_range(start, end, store.calendar))

        def rows() -> Iterator[tuple[object, ...]]:
            for gap in find_gaps(store, period, settings.rules):
                problems[gap.problem] += 1
                times = format_utc(gap.start_ms), format_utc(gap.end_ms)
                day, number = store.calendar.interval_of(gap.start_ms)
                yield *times, day, number, gap.unit, gap.problem, gap.coverage_pct

        print_table(("start", "end", "day", "interval", "unit", "problem", "coverage_pct"), rows())
    note(f"{counted(problems.total(), 'gap')} in {period.described()}.")
    if problems["missing"]:
        note(f"`agc replay` can fill the {problems['missing']} missing.")
    if problems["edited"]:
        note("An edited file may hide gaps. `agc replay --all` writes it again.")
    if problems:
        raise typer.Exit(1)


def quarantine(config: ConfigFile = None) -> None:
    """List the latest refused messages, each with its reason."""
    with opened(config) as (_, store), store.journal.transaction() as journal:
        entries = journal.quarantined()
    rows = (
        (format_utc(received_ms), *texts, excerpt.decode(errors="backslashreplace"))
        for received_ms, *texts, excerpt in entries
    )
    header = ("received", "topic", "reason", "detail", "payload")
    print_table(header, (list(map(printable, row)) for row in rows))
