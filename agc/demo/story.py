"""`agc demo`: the real service, an embedded broker and the simulator, on a clock that runs fast
until it has caught up with the real one."""

import asyncio
import shlex
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from agc.demo.playback import play_fleet
from agc.demo.simulator import SimulatedFleet
from agc.demo.statement import write_prices, write_statement
from agc.logs import configure_logs
from agc.output import aligned, voice
from agc.settings.loading import load_settings
from agc.stopping import on_stop_signal
from agc.web.server import serving
from connectors.host.clock import fast_clock, system_clock
from connectors.model.fixed_point import MICRO
from connectors.model.market_time import HOUR_MS, INTERVAL_MS, floor_interval
from connectors.model.schedules import Schedule
from connectors.model.signals import Signals
from connectors.mqtt.embedded import embedded_broker, free_port
from connectors.mqtt.publisher import Publisher, publishing
from connectors.storage.outputs import refuse_managed
from connectors.words import InputError, Message, Words
from realtime.live.service import Service
from realtime.replay.period import Period
from realtime.results.columns import Row
from realtime.results.files import ResultFiles
from settlement.month.ledger import read_ledger

_SPEED = 450
_INTERVALS = 4
_PATIENCE_S = 60
_SHOWN = (
    "unit",
    "interval",
    "ersc_mwh",
    "ersr_mwh",
    "regulation_pct",
    "coverage_pct",
    "pp_mw",
    "flags",
)
_SETTINGS = """\
# Written by `agc demo`. The signals in this folder are simulated.
[mqtt]
port = {mqtt_port}
client_id = "simulated-demo"
[http]
port = {http_port}
[integration]
grace_s = 270       # 0.6 s on the fast clock
repair_quiet_s = 1
"""


def run_demo(folder: Path | None, keep_running: bool) -> None:
    folder = folder or Path(tempfile.mkdtemp(prefix="agc-demo-"))
    refuse_managed(folder)
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise InputError(Message("demo.not_empty", folder=folder))
    settings_file = folder / "agc.toml"
    ports = {"mqtt_port": free_port(), "http_port": free_port(9464 if keep_running else 0)}
    settings_file.write_text(_SETTINGS.format(**ports))
    configure_logs("warning")
    with suppress(asyncio.CancelledError):
        asyncio.run(_Demo(settings_file).run(keep_running))


def _say(words: Words, before: str = "", after: str = "") -> None:
    print(before + voice()(words) + after, flush=True)


def _show(rows: Iterable[Row]) -> None:
    _say(aligned(_SHOWN, [[row[column] for column in _SHOWN] for row in rows]), "\n", "\n")


def _flawed_history(
    fleet: SimulatedFleet, start_ms: int, end_ms: int
) -> tuple[list[Schedule], Signals]:
    """Each of the four units gets a flaw of its own, in the last six hours."""
    rows = fleet.signals(start_ms, end_ms)
    intervals_left = (end_ms - rows.time_ms) / INTERVAL_MS

    def during(unit: int, first: float, last: float) -> NDArray[np.bool_]:
        chosen: NDArray[np.bool_] = rows.unit == unit
        return chosen & (intervals_left <= first) & (intervals_left > last)

    # A SCADA's sentinel in place of N, a long outage, and a short one.
    rows = replace(rows, value=np.where(during(0, 5.6, 5.5), 32767 * MICRO, rows.value))
    rows = rows.take(~(during(2, 19.4, 15.7) | during(1, 22.5, 22.3)))
    # The last unit's schedule lacks half an hour.
    hole = end_ms - 11 * INTERVAL_MS, end_ms - 9 * INTERVAL_MS
    spans = [(start_ms, hole[0]), (hole[1], end_ms)]
    parts = [fleet.schedule(*hole).take(slice(3)), *(fleet.schedule(*span) for span in spans)]
    return parts, rows


class _Demo:
    def __init__(self, settings_file: Path) -> None:
        self._settings_file = settings_file
        # No AGC_ variable may point the demo at a real broker or data folder.
        self._settings = load_settings(settings_file, environment={})
        self._config = self._settings.config()
        self._store = self._config.open_store(create=True)
        self._files = ResultFiles(self._store.folder)
        self._fleet = SimulatedFleet(4, seed=1)
        self._start_ms = floor_interval(system_clock()) - (_INTERVALS + 1) * INTERVAL_MS
        self._clock: Callable[[], int] = lambda: self._start_ms
        self._broken_ms = self._start_ms + INTERVAL_MS
        self._outage = self._broken_ms + 300_000, self._broken_ms + 600_000
        self._cut_off = 1
        midnight_ms = self._store.calendar.day_start(self._store.calendar.day_of(self._start_ms))
        self._history_start_ms = min(midnight_ms, self._start_ms - 6 * HOUR_MS)

    async def run(self, keep_running: bool) -> None:
        if task := asyncio.current_task():
            on_stop_signal(task.cancel)
        _say(Message("demo.opening", speed=_SPEED, seconds=900 // _SPEED), after="\n")
        mqtt = self._config.mqtt
        with self._store:
            async with embedded_broker(mqtt.port), publishing(mqtt, 500) as publisher:
                service = Service(self._store, self._config, lambda: self._clock())
                self._tasks = [asyncio.create_task(service.run(serving(service, self._settings)))]
                try:
                    await self._until(lambda: not service.problems())
                    await self._tell_the_story(publisher)
                    if keep_running:
                        await self._fill_the_day(publisher, service)
                        address = f"http://127.0.0.1:{service.http_port}"
                        self._write_statement(address)
                        _say(Message("demo.running", address=address), "\n")
                        await asyncio.wait(self._tasks, return_when=asyncio.FIRST_COMPLETED)
                finally:
                    for playing in self._tasks[1:]:
                        playing.cancel()
                    service.stop()
                    await self._tasks[0]

    async def _tell_the_story(self, publisher: Publisher) -> None:
        fast = fast_clock(self._start_ms, _SPEED)
        self._clock = lambda: min(fast(), system_clock())
        playing = play_fleet(publisher, self._fleet, self._clock, self._start_ms, sift=self._online)
        self._tasks.append(asyncio.create_task(playing))
        starts = [self._start_ms + number * INTERVAL_MS for number in range(_INTERVALS)]
        for start_ms in starts:
            path = self._files.path(start_ms)
            await self._until(path.exists)
            _say(Message("demo.closed", file=path.name))
            if start_ms == self._broken_ms:
                await self._repair(publisher)
        _say(Message("demo.results"), "\n")
        _show(row for start_ms in starts for row in self._rows(start_ms).values())
        folder = self._store.folder
        places = {name: getattr(folder, name) for name in ("intervals", "superseded", "archive")}
        _say(Message("demo.places", **places))
        moment = f"{self._store.calendar.local(self._broken_ms).isoformat(timespec='minutes')}"
        unit = self._fleet.units[self._cut_off]
        settings = shlex.quote(str(self._settings_file))
        _say(Message("demo.try_explain", unit=unit, moment=moment, settings=settings))

    async def _fill_the_day(self, publisher: Publisher, service: Service) -> None:
        """Give the status page a day to show, as a bridge's backlog would."""
        _say(Message("demo.filling"), "\n")
        start_ms, end_ms = self._history_start_ms, self._start_ms
        schedules, signals = _flawed_history(self._fleet, start_ms, end_ms)
        # An hour at a time, so that the live signals get their turn.
        for hour_ms in range(start_ms, end_ms, HOUR_MS):
            await publisher.signals(signals.between(hour_ms, hour_ms + HOUR_MS))
        for schedule in schedules:
            await publisher.schedule(schedule)
        first, edges_ms = self._fleet.units[0], (start_ms, end_ms - INTERVAL_MS)
        await self._until(
            lambda: all(self._rows(ms).get(first, {}).get("ersc_mwh") for ms in edges_ms)
        )
        await self._add_faulty_sender(publisher)
        # Until the fast clock has caught up, the page would flicker.
        closer = service.pipeline.closer
        await self._until(
            lambda: closer.snapshot is not None and system_clock() - closer.snapshot.as_of_ms < 5000
        )

    async def _add_faulty_sender(self, publisher: Publisher) -> None:
        """A fifth unit is selected, but its sender writes its times with no zone."""
        now_ms = floor_interval(system_clock())
        schedule = self._fleet.schedule(now_ms, now_ms + 24 * HOUR_MS).take(slice(1))
        await publisher.schedule(replace(schedule, units=["SIM-05"]))

        async def send() -> None:
            while True:
                stamp = f"{self._store.calendar.local(system_clock()):%Y-%m-%dT%H:%M:%S}"
                await publisher.records([{"unit": "SIM-05", "time": stamp, "n_pct": 55}])
                await asyncio.sleep(4)

        configure_logs("error")  # The page tells of these refusals.
        self._tasks.append(asyncio.create_task(send()))

    def _write_statement(self, address: str) -> None:
        folder = self._settings_file.parent
        period = Period(self._history_start_ms, self._start_ms)
        ledger = read_ledger(self._files, period, self._start_ms)
        write_statement(folder / "statement.csv", ledger)
        write_prices(folder / "prices.csv", ledger.starts)
        page = f"{address}/month?day={ledger.days[0][-1]}"
        _say(Message("demo.statement", page=page))
        _say(f"  {folder / 'statement.csv'}\n  {folder / 'prices.csv'}")

    async def _repair(self, publisher: Publisher) -> None:
        unit = self._fleet.units[self._cut_off]
        _say(Message("demo.link_down", unit=unit), "\n")
        _show([self._rows(self._broken_ms)[unit]])
        late = self._fleet.signals(*self._outage).of_units([unit])
        await publisher.signals(late)
        await self._until(lambda: "incomplete" not in self._rows(self._broken_ms)[unit]["flags"])
        manifest = self._files.manifest(self._broken_ms)
        revision = manifest.revision if manifest else "?"
        _say(Message("demo.repaired", count=len(late), revision=revision))
        _show([self._rows(self._broken_ms)[unit]])

    def _online(self, rows: Signals) -> Signals:
        during = (rows.time_ms >= self._outage[0]) & (rows.time_ms < self._outage[1])
        return rows.take(~(during & (rows.unit == self._cut_off)))

    def _rows(self, start_ms: int) -> dict[str, Row]:
        return self._files.current(start_ms).rows_as_found()

    async def _until(self, happened: Callable[[], bool]) -> None:
        for _ in range(_PATIENCE_S * 20):
            if happened():
                return
            done, _ = await asyncio.wait(self._tasks, timeout=0.05)
            for task in done:
                task.result()
        raise TimeoutError(f"the demo made no progress for {_PATIENCE_S} s")
