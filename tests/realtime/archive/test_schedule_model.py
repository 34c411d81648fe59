"""A person handles schedule files at random. What they last meant counts, or is in doubt.

SCHEDULE_SEEDS=3000 runs more.
"""

import os
import random
from itertools import count

import numpy as np

from connectors.model.market_time import INTERVAL_MS
from realtime.archive.schedule_inbox import ScheduleInbox
from realtime.config import Config
from tests.support.rows import T0, planned, schedule_text

SEEDS = int(os.environ.get("SCHEDULE_SEEDS", "24"))
QUARTERS, TOMORROW = range(4), 96


class Person:
    def __init__(self, folder, seed):
        self.folder, self.rng, self.now_ms = folder, random.Random(seed), T0
        self.dating = self.rng.choice([0, 0, 0.5, 1])  # How often they give `issued`.
        self.files = {}  # Name -> quarter -> (MW, issued).
        self.meant, self.before = {}, {}  # By quarter: the MW, and every (name, MW) so far.
        self.numbers, self.deleted = count(1), []

    def save(self, name, rows):
        self.files[name] = rows
        records = [
            planned(first=quarter, nf=self.rng.choice([mw, float(mw)]))
            | ({"issued": issued} if issued else {})
            for quarter, (mw, issued) in rows.items()
        ]
        (self.folder / name).write_text(schedule_text(*records) + "\n")
        os.utime(self.folder / name, ns=(self.now_ms * 10**6,) * 2)

    def say(self, name, figures, beside=None, issued=None):
        if issued is None and self.rng.random() < self.dating:
            issued = self.now_ms - self.now_ms % self.rng.choice([1000, 60_000])
        self.meant |= figures
        for quarter, mw in figures.items():
            self.before.setdefault(quarter, []).append((name, mw))
        self.save(name, (beside or {}) | {q: (mw, issued) for q, mw in figures.items()})

    def some(self, of):
        return self.rng.sample(list(of), self.rng.randint(1, len(of)))

    def new_name(self):
        return f"{next(self.numbers)}.csv"

    def write(self, _):
        reuses = self.deleted and self.rng.random() < 0.5
        name = self.deleted.pop() if reuses else self.new_name()
        self.say(name, {quarter: next(self.numbers) for quarter in self.some(QUARTERS)})

    def edit(self, name):
        self.say(name, {self.rng.choice(QUARTERS): next(self.numbers)}, self.files[name])

    def add_tomorrow(self, name):
        self.say(name, {TOMORROW: next(self.numbers)}, self.files[name])

    def take_back_an_edit(self, name):
        """Of a quarter on which this file has the last word."""
        for quarter, (mw, issued) in self.files[name].items():
            *earlier, last = self.before[quarter]
            if last == (name, mw) and (others := [old for _, old in earlier if old != mw]):
                figures = {quarter: self.rng.choice(others)}
                self.say(name, figures, self.files[name], self.rng.choice([issued, None]))
                return

    def rename(self, name):
        self.files[new := self.new_name()] = self.files.pop(name)
        (self.folder / name).rename(self.folder / new)

    def save_again(self, name):
        self.save(
            name, dict(self.rng.sample(list(self.files[name].items()), len(self.files[name])))
        )

    def delete(self, name):
        del self.files[name]
        (self.folder / name).unlink()
        self.deleted.append(name)

    def edit_and_leave_issued(self, name):
        quarter, (_, issued) = self.rng.choice(list(self.files[name].items()))
        self.say(name, {quarter: next(self.numbers)}, self.files[name], issued)

    def cut_down(self, name):
        today = {q: mw for q, (mw, _) in self.files[name].items() if q != TOMORROW}
        if len(today) > 1:
            self.say(name, {q: today[q] for q in self.some(today)[: len(today) - 1]})

    def go_back(self, _):
        reuses = self.deleted and self.rng.random() < 0.5
        name = self.deleted.pop() if reuses else self.new_name()
        self.say(name, {q: self.rng.choice(self.before[q])[1] for q in self.some(self.before)})

    def copy(self, name):
        self.save(self.new_name(), self.files[name])

    ORDINARY = (write, edit, add_tomorrow, take_back_an_edit, rename, save_again, delete)
    UNUSUAL = (edit_and_leave_issued, cut_down, go_back, copy)


def in_force(store, quarter):
    start_ms = T0 + quarter * INTERVAL_MS
    rows = store.schedule_log(start_ms, start_ms + INTERVAL_MS).schedule()
    cover = rows.cover(["U1"], np.array([start_ms, start_ms + INTERVAL_MS]))
    (row,), (doubted,) = cover.in_force(rows)
    return rows.nf_w[row] / 1e6, doubted


def live_through(folder, seed):
    config, is_ordinary = Config(data_dir=folder), seed % 3 == 0
    store = config.open_store(create=True)
    person, done = Person(folder / "schedules", seed), []
    acts = Person.ORDINARY + (() if is_ordinary else Person.UNUSUAL * 2)
    for _ in range(8):
        person.now_ms += person.rng.choice([1300, 20_000, 3_600_000])
        act = person.rng.choice(acts) if person.files else Person.write
        act(person, name := person.rng.choice(list(person.files) or [None]))
        done.append((act.__name__, name, dict(person.files)))
        ScheduleInbox(
            store, config.schedule_options, config.unit_gate(), lambda: person.now_ms
        ).take_all()
        for quarter, meant in person.meant.items():
            mw, doubted = in_force(store, quarter)
            assert not is_ordinary if doubted else mw == meant, (seed, quarter, done)
    store.journal.close()


def test_what_was_last_meant_counts_or_is_in_doubt_and_ordinary_acts_raise_none(tmp_path):
    for seed in range(SEEDS):
        live_through(tmp_path / str(seed), seed)
