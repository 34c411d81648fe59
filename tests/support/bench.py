"""The service's pipeline driven by hand, in the test's process: no broker, threads or waiting."""

import json
import os
from pathlib import Path

from connectors.model.market_time import INTERVAL_MS
from connectors.mqtt.message import MqttMessage
from connectors.mqtt.subscription import Queue
from connectors.tables.options import ReadOptions
from realtime.archive.file_imports import ImportRequest, import_files
from realtime.config import Config
from realtime.live.instruments import Metrics
from realtime.live.pipeline import Pipeline
from realtime.replay.replay import Replay, ReplayOptions
from realtime.results.files import ResultFiles
from tests.support.broker import free_port
from tests.support.cli import agc, csv_rows
from tests.support.rows import T0, schedule_text, signal_file


class Bench:
    def __init__(self, folder, now_ms=T0, config=None, **settings):
        """`folder` gets data/ and an agc.toml with the defaults, for commands."""
        folder.mkdir(parents=True, exist_ok=True)
        self.data, self.settings_file = folder / "data", folder / "agc.toml"
        if not self.settings_file.exists():
            self.settings_file.write_text(f"[mqtt]\nport = {free_port()}\n")
        self.config = config or Config(data_dir=self.data, **settings)
        self.now_ms = now_ms
        self.store, self._saved_s = None, T0 // 1000
        self.restart()

    def restart(self, config=None, queued=()):
        """As after a kill: nothing is flushed first. The broker has `queued` for us."""
        if self.store:
            self.store.journal.close()
        self.config = config or self.config
        self.store, self.metrics = self.config.open_store(create=True), Metrics()
        self.files = ResultFiles(self.store.folder)
        self.pipeline = Pipeline(self.store, self.config, lambda: self.now_ms, self.metrics)
        self.pipeline.start()
        self.deliver(*queued, Queue.DRAINED)

    def deliver(self, *events):
        """Returns those that would be acknowledged."""
        intake = self.pipeline.intake
        admitted = intake.watch.admitted(events)
        intake.commit(intake.decode(admitted))
        return admitted

    def send(self, payload, topic="agc/fleet", **flags):
        body = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        self.deliver(MqttMessage(topic, body, **flags))

    def send_schedule(self, *records, **flags):
        self.send(list(records), "agc-schedule/fleet", **flags)

    def feed(self, samples):
        """Deliver each interval's rows just before it ends, closing those before it."""
        for end_ms in sorted({(row["time"] // INTERVAL_MS + 1) * INTERVAL_MS for row in samples}):
            self.advance_to(max(self.now_ms, end_ms))
            self.send([row for row in samples if end_ms - INTERVAL_MS <= row["time"] < end_ms])

    def put_schedule_file(self, name, *records, ending="\n", take=True):
        path = self.data / "schedules" / name
        path.write_text(schedule_text(*records) + ending)
        # Each is later than the last, however coarse the file system's clock.
        self._saved_s += 1
        os.utime(path, (self._saved_s, self._saved_s))
        if take:
            self.take_schedule_files()
        return path

    def take_schedule_files(self):
        self.pipeline.inbox.take_all()
        self.pipeline.intake.hearing.keep_up()

    def advance_to(self, now_ms):
        self.now_ms = now_ms
        self.pipeline.closer.tick()

    def close(self, intervals=1):
        """Move the clock to where that many intervals after T0 are due."""
        self.advance_to(T0 + intervals * INTERVAL_MS + self.config.grace_ms)

    def repair(self):
        """All that is marked, now."""
        repairer = self.pipeline.repairer
        repairer._add_job(is_retry=True)
        while repairer._jobs:
            repairer._revise_a_day()

    def archive(self):
        """Flush the journal, and compact the days that are over."""
        self.pipeline.archiver.flush()
        self.pipeline.compact_finished_days(settled_s=0)

    def replay(self, **options):
        job = Replay(self.store, self.config, ReplayOptions(**options), lambda: self.now_ms)
        return [outcome for _, outcomes in job.run() for outcome in outcomes]

    def import_rows(self, *files, replacing=False, to_ms=None, names=None, source="ems", **options):
        """As `agc import` does, but without revising. Each of `files` is a list of rows."""
        names = names or [f"rows-{number}.csv" for number in range(len(files))]
        paths = [
            signal_file(self.data.parent / n, rows) for n, rows in zip(names, files, strict=True)
        ]
        request = ImportRequest(ReadOptions(**options), source, "test", replacing, False, to_ms)
        made = import_files(self.store, self.config, paths, request, Path(), lambda: self.now_ms)
        assert not made.refused, made.refused
        return made

    def agc(self, *args):
        return agc(*args, "--config", self.settings_file)

    def results(self):
        return {
            path.name: path.read_bytes() for path in sorted(self.data.glob("intervals/*/*.csv"))
        }

    def row(self, name, unit="U1"):
        return next(row for row in csv_rows(self.results()[name].decode()) if row["unit"] == unit)

    def manifest(self, name):
        return json.loads(
            next(self.data.glob(f"intervals/*/{name}")).with_suffix(".json").read_text()
        )

    def metric(self, name, **labels):
        return self.metrics.registry.get_sample_value(name, labels)

    def quarantined(self):
        with self.store.journal.transaction() as journal:
            return journal.quarantined()
