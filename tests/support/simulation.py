"""The whole pipeline under seeded faults.

Each seed draws signals across a midnight, schedules and their corrections, and then mistreats them:
repeats, disorder, delays, a clock that steps either way, a full disk and crashes.
"""

import itertools
import json
import os
import random
from contextlib import contextmanager
from types import SimpleNamespace
from unittest import mock

import pyarrow.parquet as pq

from connectors.model.market_time import INTERVAL_MS
from connectors.mqtt.message import MqttMessage
from realtime.kernel.rules import Rules
from realtime.replay.period import closed_period
from realtime.replay.verify import Verifier
from tests.support.bench import Bench
from tests.support.faults import Crash, Faults
from tests.support.rows import T0, planned

SEEDS = int(os.environ.get("SIMULATION_SEEDS", "120"))
FIRST = 46  # Intervals after T0: local midnight comes two later.
START_MS, END_MS = T0 + FIRST * INTERVAL_MS, T0 + (FIRST + 4) * INTERVAL_MS
LONGEST_STEP_MS = 20 * 60_000


def draw_row(rng):
    boundary_ms = START_MS + rng.randrange(4) * INTERVAL_MS
    offset_ms = rng.choice([0, 4000, 896_000, 899_000, rng.randrange(INTERVAL_MS)])
    row = {"unit": rng.choice("ABC"), "time": boundary_ms + offset_ms}
    shape = rng.random()
    if shape < 0.15:
        return row | {"unit": rng.choice("BC"), "in_regulation": rng.random() < 0.5}
    if row["unit"] == "C":
        row["setpoint_mw"] = rng.randrange(70_000, 130_000) / 1000
    else:
        row["n_pct"] = rng.randrange(-400, 10_400) / 100
    if row["unit"] == "A":
        row["in_regulation"] = rng.random() < 0.8
    return row | ({"quality": "bad"} if shape > 0.92 else {})


def draw_messages(rng, trouble):
    """(when it reaches the broker, topic, rows), in that order."""
    messages = []
    for row in (draw_row(rng) for _ in range(36)):
        for _ in range(rng.choice([1, 1, 1, 2])):
            state_only = len(row) == 3 and "in_regulation" in row
            late = rng.random() < (0.6 if state_only else 0.25 * trouble)
            delay_ms = rng.randrange(5 * INTERVAL_MS) if late else rng.choice([0, 3000])
            messages.append((row["time"] + delay_ms, "agc/fleet", [row]))
    for number in range(5):
        first, reserve = FIRST + rng.randrange(4), rng.choice([0, 10, 20, 30])
        rows = [
            planned(unit, first, rng.randint(1, FIRST + 4 - first), 100 + number, up=reserve)
            for unit in rng.sample("ABC", 2)
        ]
        arrival_ms = START_MS - INTERVAL_MS + int(rng.randrange(6 * INTERVAL_MS) * trouble)
        messages.append((arrival_ms, f"agc-schedule/{rng.choice('xy')}", rows))
    return sorted(messages, key=lambda message: message[0])


class World:
    def __init__(self, folder, seed, crashed_at):
        self.rng = rng = random.Random(seed)
        # Much trouble revises every interval anyway, and would hide a revision that was forgotten.
        self.trouble = rng.choice([0.1, 1])
        self.messages = draw_messages(rng, self.trouble)
        self.hold_s = rng.choice([10, 300, 1200])
        self.settings = {
            "rules": Rules(max_hold_s=self.hold_s),
            "max_future_ms": LONGEST_STEP_MS + 5000,
        }
        self.bench = Bench(folder / "faulty", START_MS - INTERVAL_MS, **self.settings)
        self.faults, self.crashed_at = Faults(self.choose_fault), crashed_at
        self.faults_left = 12 if self.trouble == 1 else 1
        self.unacknowledged, self.packet_ids = [], itertools.count(1)
        self.ever_current = set()

    def choose_fault(self, boundary):
        """Every boundary gets its crash the first time that it is reached."""
        if self.faults_left and (boundary not in self.crashed_at or self.rng.random() < 0.01):
            self.faults_left -= 1
            if boundary in self.crashed_at and self.rng.random() < 0.4:
                return "full"
            self.crashed_at.add(boundary)
            return "crash"
        return None

    def attempt(self, action):
        """As the service would: wait out a disk error; after a crash, start again."""
        try:
            action()
        except OSError:
            pass
        except Crash:
            self.inspect()
            while self.faults.dead:
                self.faults.dead = False
                try:
                    self.restart()
                except (Crash, OSError):
                    self.faults.dead = True
        self.ever_current.update(self.bench.results().items())

    def inspect(self):
        for path in self.bench.data.glob("*archive/*/*.parquet"):
            assert pq.read_metadata(path).num_rows > 0

    def arrive(self, topic, rows):
        message = MqttMessage(topic, json.dumps(rows).encode(), packet_id=next(self.packet_ids))
        self.unacknowledged.append(message)

    def restart(self):
        self.bench.restart()

    def deliver_some(self):
        count = self.rng.randint(1, 8)
        batch = self.unacknowledged[:count]
        self.unacknowledged[:count] = [message._replace(redelivered=True) for message in batch]
        self.bench.deliver(*batch)
        self.faults.reach("before acknowledging")
        del self.unacknowledged[:count]

    def run(self):
        bench, rng, waiting, skew_ms = self.bench, self.rng, list(self.messages), 0
        true_ms = bench.now_ms
        chores = [bench.repair, bench.archive, lambda: bench.pipeline.closer.update_snapshot()]
        while waiting or self.unacknowledged:
            true_ms += rng.randrange(600_000)
            if rng.random() < 0.2 * self.trouble:
                skew_ms = rng.choice(
                    [0, rng.randint(-LONGEST_STEP_MS, LONGEST_STEP_MS), 9 * INTERVAL_MS]
                )
            bench.now_ms = true_ms + skew_ms
            while waiting and waiting[0][0] <= true_ms:
                self.arrive(*waiting.pop(0)[1:])
            steps = [self.deliver_some, self.deliver_some, lambda: bench.advance_to(bench.now_ms)]
            steps += [chore for chore in chores if rng.random() < 0.2]
            rng.shuffle(steps)
            if self.trouble < 1:
                steps = [self.deliver_some] * 3 + [
                    lambda: bench.advance_to(bench.now_ms),
                    bench.repair,
                ]
            for step in steps:
                self.attempt(step)
        self.faults_left = 0
        bench.advance_to(END_MS + 20 * INTERVAL_MS)
        bench.repair()
        bench.archive()

    def clean_run(self, folder):
        settings = self.settings | {"max_future_ms": 10**9}
        clean = Bench(folder / "clean", START_MS, **settings)
        clean.deliver(
            *(MqttMessage(topic, json.dumps(rows).encode()) for _, topic, rows in self.messages)
        )
        clean.advance_to(END_MS + INTERVAL_MS)
        clean.store.journal.close()
        return clean.results()

    def rows_on(self, prefix):
        return [row for _, topic, rows in self.messages if topic.startswith(prefix) for row in rows]


@contextmanager
def running(kind, folder, seed, crashed_at):
    # The closer paces its chores by real time, which would make a seed unrepeatable.
    ticks = SimpleNamespace(monotonic=itertools.count(step=0.1).__next__)
    with mock.patch("realtime.live.closer.time", ticks):
        world = kind(folder, seed, crashed_at)
        with world.faults.installed():
            world.run()
            yield world
    world.bench.store.journal.close()


def assert_sound(world, seed):
    """Every file that was ever current is kept, and `agc verify` finds nothing."""
    bench, results = world.bench, world.bench.results()
    kept = {path.read_bytes() for path in bench.data.glob("superseded/*/*.csv")}
    assert all(results[name] == old or old in kept for name, old in world.ever_current), seed
    period = closed_period(bench.store, bench.store.closed_until(), None, None)
    verifier = Verifier(bench.store, period, bench.config.rules)
    findings = [f for day in period.stored_days(bench.store) for f in verifier.check_day(day)]
    assert not findings, (seed, findings)
