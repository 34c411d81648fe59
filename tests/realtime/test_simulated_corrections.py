"""The seeded simulation, with people in it: they void, replace and undo, and handle schedule files.

The end must be what they meant, however it was repeated, renamed, delayed or interrupted.
"""

import json
from contextlib import suppress
from functools import partial

import pytest

from connectors.model.market_time import INTERVAL_MS
from connectors.mqtt.message import MqttMessage
from connectors.storage.import_files import tidy
from connectors.storage.segments import segments_of
from connectors.words import InputError
from realtime.archive.corrections import void_signals
from realtime.archive.withdrawing import withdraw
from realtime.replay.catch_up import revise_now, take_in_waiting
from tests.support import by_hand
from tests.support.calculation import figures
from tests.support.rows import planned
from tests.support.simulation import FIRST, SEEDS, START_MS, World, assert_sound, running

BATCHES = 2
DOUBT, NOTHING = "schedule_doubtful", "no_schedule no_data incomplete"


class Staffed(World):
    def __init__(self, folder, seed, crashed_at):
        super().__init__(folder, seed, crashed_at)
        rng, self.dated = self.rng, seed % 3 == 0
        acts = [self.void, self.replace, self.undo, self.correct, self.save_again, self.rename]
        acts += [self.correct_while_stopped]
        times = (START_MS + rng.randrange(6 * INTERVAL_MS) for _ in range(12))
        self.messages += [(time_ms, "person", rng.choice(acts)) for time_ms in times]
        self.messages.sort(key=lambda message: message[0])
        self.meant, self.files, self.retained, self.imported = [], {}, {}, {}
        self.unordered = set()  # Cells of files that came while a message was on its way.

    def arrive(self, topic, content):
        if topic == "person":
            content()
            return
        if topic.startswith("agc-schedule/"):
            content = self.mean(content)
            if self.rng.random() < 0.5:
                self.retained[topic] = MqttMessage(
                    topic, json.dumps(content).encode(), retained=True
                )
        super().arrive(topic, content)

    def mean(self, rows):
        issued = {"issued": START_MS - 10**8 + 1000 * len(self.meant)} if self.dated else {}
        self.meant += [row | issued for row in rows]
        return self.meant[-len(rows) :]

    def restart(self):
        queued = self.unacknowledged
        self.unacknowledged = [message._replace(redelivered=True) for message in queued]
        self.bench.restart(queued=[*queued, *self.retained.values()])
        self.unacknowledged = []

    def surely(self, action):
        """Until it has run to its end once."""
        done = []
        while not done:
            self.attempt(lambda: done.append(action()))

    def command(self, action):
        """It may be killed at any point, and is not run again."""

        def run():
            store, config, clock = self.bench.store, self.bench.config, lambda: self.bench.now_ms
            with suppress(InputError):
                action(store, clock=clock)
                take_in_waiting(store, config, clock)
                with store.folder.owned():
                    list(revise_now(store, config, clock))

        self.attempt(run)

    def void(self):
        start_ms = START_MS + self.rng.randrange(-1, 8) * INTERVAL_MS // 2
        span = start_ms, start_ms + self.rng.choice([4001, INTERVAL_MS, 3 * INTERVAL_MS])
        units = self.rng.sample("ABC", self.rng.randint(1, 2))
        self.command(partial(void_signals, units=units, span=span, source="ems", reason="void"))

    def replace(self):
        rng, name = self.rng, f"{len(self.imported)}.csv"
        row = {"unit": rng.choice("AB"), "n_pct": rng.randrange(100)}
        row |= rng.choice([{}, {"in_regulation": True}])
        start_ms = START_MS + rng.randrange(6) * INTERVAL_MS // 2
        self.imported[name] = [row | {"time": start_ms + n * 150_000} for n in range(5)]
        if self.imported[name][-1]["time"] < self.bench.now_ms:
            rows = self.imported[name]
            self.command(
                lambda *_, **__: self.bench.import_rows(rows, replacing=True, names=[name])
            )

    def undo(self):
        self.command(
            partial(
                withdraw, rules=self.bench.config.rules, numbers=[self.rng.randint(1, 3)], void=True
            )
        )

    def write_correction(self):
        rng, name = self.rng, f"{len(self.meant)}.csv"
        row = planned(rng.choice("ABC"), FIRST + rng.randrange(3), 2, 200 + len(self.meant))
        self.files[name] = self.mean([row])
        self.bench.put_schedule_file(name, *self.files[name], take=False)
        return {
            (row["unit"], start_ms) for start_ms in range(row["start"], row["end"], INTERVAL_MS)
        }

    def correct(self):
        while self.unacknowledged and not self.dated:
            self.attempt(self.deliver_some)
        self.write_correction()
        self.surely(lambda: self.bench.take_schedule_files())

    def correct_while_stopped(self):
        first, level = FIRST + self.rng.randrange(4), 300 + len(self.meant)
        self.arrive("agc-schedule/z", [planned(unit, first, nf=level) for unit in "AB"])
        self.unordered |= self.write_correction()
        self.surely(self.restart)
        self.surely(lambda: self.bench.take_schedule_files())

    def save_again(self):
        if self.files:
            name = self.rng.choice(list(self.files))
            self.files[name] = [*self.files[name], planned("Z", 9000 + len(self.files[name]))]
            self.bench.put_schedule_file(name, *self.files[name], take=False)
            self.surely(lambda: self.bench.take_schedule_files())

    def rename(self):
        if self.files:
            name, folder = self.rng.choice(list(self.files)), self.bench.data / "schedules"
            self.files[f"x{name}"] = self.files.pop(name)
            (folder / name).rename(folder / f"x{name}")
            self.surely(lambda: self.bench.take_schedule_files())

    def counting_rows(self):
        rows = self.rows_on("agc/")
        for receipt in self.bench.store.receipts():
            if not receipt.withdrawn_at:
                rows = [left for row in rows if (left := less(row, receipt.void))]
                rows += self.imported.get(receipt.file, [])
                rows += edges_of(self.bench.store, receipt)
        return rows


def edges_of(store, receipt):
    """As they are stored. tests/realtime/archive/test_spans.py says what they are to do."""
    files = store.signal_files.by_import()[receipt.number]
    for rows in (segment.read() for file in files for segment in segments_of(file)):
        for unit, time_ms, kind, value, state, quality, _ in rows.take(rows.is_edge).one_by_one():
            row = {"unit": unit, "time": time_ms, "quality": quality}
            row |= {("n_pct", "setpoint_mw")[kind - 1]: value / 10**6} if kind else {}
            yield row | ({} if state is None else {"in_regulation": state})


def less(row, void):
    """What a void leaves of a row, if anything."""
    no_value, no_state = (
        row["time"] in range(*spans.get(row["unit"], (0, 0)))
        for spans in (void.values, void.states)
    )
    place, quality = {"unit": row["unit"], "time": row["time"]}, row.get("quality", "good")
    has_state = ("in_regulation" in row or quality == "bad_state") and not no_state
    if not no_value and (row.keys() & {"n_pct", "setpoint_mw"} or quality == "stand_in"):
        return row if has_state else {k: v for k, v in row.items() if k != "in_regulation"}
    if has_state:
        return place | (
            {"in_regulation": row["in_regulation"]}
            if quality == "good"
            else {"quality": "bad_state"}
        )
    return None


@pytest.mark.timeout(SEEDS)
@pytest.mark.parametrize("batch", range(BATCHES))
def test_the_end_is_what_people_meant_or_says_that_it_may_not_be(tmp_path, batch):
    crashed_at, voids, doubts = set(), 0, 0
    for seed in range(batch, SEEDS // 3, BATCHES):
        with running(Staffed, tmp_path / str(seed), seed, crashed_at) as world:
            found = figures(world.bench.results().values())
            expected = by_hand.results(world.counting_rows(), world.meant, world.bench.config.rules)
            # An interval with nothing but the edge of a void gets no file.
            expected = {p: r for p, r in expected.items() if p in found or r["flags"] != NOTHING}
            doubted = {place for place, row in found.items() if DOUBT in row["flags"]}
            assert doubted <= (set() if world.dated else world.unordered), seed
            for place in doubted:
                del found[place], expected[place]
            assert found == expected, seed
            tidy(world.bench.store)  # As the next import does, after one that was killed.
            assert_sound(world, seed)
            voids, doubts = voids + len(world.bench.store.receipts()), doubts + len(doubted)
    assert voids
    assert doubts
    modules = {place.partition(":")[0] for boundary in crashed_at for place in boundary}
    assert modules >= {"imports", "schedule_inbox"}
