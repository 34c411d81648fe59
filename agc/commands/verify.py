"""`agc verify`."""

import typer

from agc.commands.common import opened, printing
from agc.commands.flags import ConfigFile, Day, From, Month, Output, To
from agc.output import print_table, progress, said, say_verdict
from connectors.host.clock import system_clock
from connectors.model.limits import MAX_TIME_MS
from connectors.model.periods import parse_range
from connectors.tables.writing.csv_text import Dialect
from connectors.words import Message


def verify(
    config: ConfigFile = None,
    start: From = None,
    end: To = None,
    day: Day = None,
    month: Month = None,
    output: Output = None,
    csv: Dialect = "standard",
) -> None:
    from realtime.archive.schedule_cautions import schedule_cautions
    from realtime.replay.period import closed_period, closed_until
    from realtime.replay.verify import (
        OUTDATED,
        Verifier,
        damage_findings,
        journal_findings,
        premature_findings,
    )
    from realtime.replay.wrong_clock import clock_fault, heard_until

    with opened(config, output=output) as (settings, store), printing(output, csv):
        span = parse_range(start, end, store.calendar, day, month)
        findings, scope = journal_findings(store), Message("results.verify.nothing_else")
        cautions = []
        if not findings:
            period = closed_period(store, closed_until(store, settings, system_clock()), *span)
            verifier, days = Verifier(store, period, settings.rules), period.stored_days(store)
            with progress(Message("results.verify.verified"), len(days)) as done:
                for stored_day in days:
                    findings += verifier.check_day(stored_day)
                    done(str(stored_day))
            findings += damage_findings(store, period.end_ms if span[1] else MAX_TIME_MS)
            findings += premature_findings(store, settings, system_clock())
            asked = span[0] or 0, span[1] or MAX_TIME_MS
            cautions = [c.text for c in schedule_cautions(store, settings, system_clock, *asked)]
            if fault := clock_fault(system_clock(), heard_until(store), settings):
                cautions.append(Message("results.verify.later_unchecked", cause=fault))
            count, hashed = verifier.recomputed, verifier.hashed_only
            scope = Message("results.verify.recomputed", count=count, period=period.described())
            if hashed:
                scope = Message("results.verify.hashed_only", recomputed=scope, count=hashed)
        rows = ((f.path.relative_to(store.folder.root), f.problem, f.detail) for f in findings)
        print_table(("file", "problem", "detail"), rows, alike_by="problem")
    faults = sum(finding.problem != OUTDATED for finding in findings)
    say_verdict(Message("results.verify.findings", count=faults, scope=scope))
    if outdated := len(findings) - faults:
        say_verdict(Message("results.verify.sound_outdated", count=outdated))
    say_verdict(*map(said, cautions))
    if faults:
        raise typer.Exit(1)
