"""`agc simulate`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from agc.commands.common import read_settings
from agc.commands.flags import ConfigFile, File, From, To, number_option
from agc.commands.table_options import with_table_options
from agc.output import note
from connectors.model.limits import MAX_ROWS_PER_MESSAGE
from connectors.model.periods import parse_range
from connectors.tables.options import ReadOptions
from connectors.words import Ask, InputError, Message


@with_table_options("signals", "intervals", without=["timezone"])
def simulate(
    signals: Annotated[Path | None, typer.Argument(metavar="[SIGNALS]")] = None,
    config: ConfigFile = None,
    schedule: File = None,
    units: Annotated[int, typer.Option(min=1, max=1_000_000)] = 5,
    seed: Annotated[int, typer.Option(min=0)] = 1,
    start: From = None,
    end: To = None,
    duration: Annotated[float | None, number_option("S")] = None,
    per_message: Annotated[int, typer.Option(min=1, max=MAX_ROWS_PER_MESSAGE)] = 500,
    *,
    options: ReadOptions,
) -> None:
    import asyncio

    from agc.demo.playback import play_fleet
    from agc.demo.simulator import SimulatedFleet
    from agc.stopping import on_stop_signal
    from connectors.host.clock import system_clock
    from connectors.inputs.schedules import read_schedule
    from connectors.inputs.signals import read_signals
    from connectors.model.market_time import Calendar
    from connectors.mqtt.publisher import publishing

    settings = read_settings(config)
    if signals and (start or end or duration is not None):
        raise InputError(Message("demo.period_of_file"))
    if (schedule and not signals) or (end and duration is not None):
        raise InputError(Message("demo.flags_clash"))
    if duration is not None and not 0 <= duration <= 1e9:
        raise InputError(Message("demo.duration", option=Ask("duration")))
    options = settings.config().remembering(options).usually_in(settings.timezone)
    rows, of_signals = read_signals(signals, options) if signals else (None, None)
    schedule_rows, of_schedule = read_schedule(schedule, options) if schedule else (None, None)
    options.refuse_unused(accounts := list(filter(None, (of_signals, of_schedule))))
    note(*accounts)
    from_ms, to_ms = parse_range(start, end, Calendar.named(settings.timezone))
    start_ms = from_ms or system_clock()
    end_ms = to_ms if duration is None else start_ms + round(duration * 1000)

    async def publish() -> None:
        async with publishing(settings.mqtt, per_message) as publisher:
            if task := asyncio.current_task():
                on_stop_signal(task.cancel)
            with suppress(asyncio.CancelledError):
                if schedule_rows is not None:
                    await publisher.schedule(schedule_rows)
                if rows is not None:
                    await publisher.signals(rows)
                else:
                    note(Message("demo.publishing", count=units))
                    fleet = SimulatedFleet(units, seed)
                    await play_fleet(publisher, fleet, system_clock, start_ms, end_ms)
        note(Message("demo.published", count=publisher.rows_sent, broker=settings.mqtt.address))

    asyncio.run(publish())
