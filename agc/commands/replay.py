"""`agc replay` and `agc gaps`."""

from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from agc.commands.common import opened, printing, unit_names
from agc.commands.flags import ConfigFile, Day, From, Month, Output, To, Units
from agc.commands.outcomes import report_outcomes
from agc.output import print_table, progress, say_verdict
from connectors.host.clock import system_clock
from connectors.host.memory import share_memory_with_arrow
from connectors.model.market_time import format_utc
from connectors.model.periods import parse_range
from connectors.tables.writing.csv_text import Dialect
from connectors.words import InputError, Message

if TYPE_CHECKING:
    from realtime.results.publish import Publication


def replay(
    config: ConfigFile = None,
    start: From = None,
    end: To = None,
    everything: Annotated[bool, typer.Option("--all")] = False,
    method: Literal["time", "mean"] | None = None,
    dry_run: bool = False,
    accept_loss: bool = False,
    dask: Annotated[str | None, typer.Option(metavar="ADDRESS")] = None,
    day: Day = None,
    month: Month = None,
) -> None:
    share_memory_with_arrow()
    from realtime.replay.cluster import dask_cluster, local_processes
    from realtime.replay.replay import Replay, ReplayOptions

    if dask and dry_run:
        raise InputError(Message("results.dry_cluster"))
    workers = dask_cluster(dask) if dask else local_processes()
    with opened(config) as (settings, store), nullcontext() if dry_run else workers as cluster:
        from_ms, to_ms = parse_range(start, end, store.calendar, day, month)
        options = ReplayOptions(
            from_ms=from_ms,
            to_ms=to_ms,
            everything=everything,
            method=method,
            dry_run=dry_run,
            accept_loss=accept_loss,
        )
        job = Replay(store, settings, options)

        def outcomes() -> "Iterator[Publication]":
            with progress(Message("results.replayed"), len(job.days)) as done:
                for replayed, of_day in job.run(cluster):
                    yield from of_day
                    done(str(replayed))

        pruned = Message("results.pruned_days") if job.skips_pruned else ""
        report_outcomes(
            outcomes(), store.calendar, job.refused_schedules, dry_run, pruned, job.passed_over
        )


def gaps(
    config: ConfigFile = None,
    start: From = None,
    end: To = None,
    day: Day = None,
    month: Month = None,
    units: Units = None,
    output: Output = None,
    csv: Dialect = "standard",
) -> None:
    from realtime.replay.gaps import find_gaps, from_first_result
    from realtime.replay.period import closed_period, closed_until
    from realtime.results.doubts import DoubtTally

    problems, doubts = Counter[str](), DoubtTally()
    with opened(config, output=output) as (settings, store), printing(output, csv):
        until_ms = closed_until(store, settings, system_clock())
        names = unit_names(units, settings, store)
        span = parse_range(start, end, store.calendar, day, month)
        period = closed_period(store, until_ms, *span)
        if span[0] is None:
            period = from_first_result(store, period, settings.rules)

        def rows() -> Iterator[tuple[object, ...]]:
            for gap in find_gaps(store, period, settings.rules):
                if names and gap.unit not in ("", *names):
                    continue
                problems[gap.problem] += 1
                doubts.add({flag: [gap.unit] for flag in gap.problem.split()})
                times = format_utc(gap.start_ms), format_utc(gap.end_ms)
                place = store.calendar.interval_of(gap.start_ms)
                yield *times, *place, gap.unit, gap.problem, gap.coverage_pct

        header = ("start", "end", "day", "interval", "unit", "problem", "coverage_pct")
        print_table(header, rows(), alike_by="problem")
    say_verdict(Message("results.gaps", count=problems.total(), period=period.described()))
    if problems["missing"]:
        say_verdict(Message("results.gaps_missing", count=problems["missing"]))
    if problems["edited"]:
        say_verdict(Message("results.gaps_edited"))
    say_verdict(*doubts.warnings())
    if problems:
        raise typer.Exit(1)
