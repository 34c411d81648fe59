"""`agc backup`: whatever the service does meanwhile, a restored copy gives the right results."""

import itertools
import shutil
import threading
from pathlib import Path

import pytest

from connectors.storage import durable
from connectors.words import InputError
from realtime.archive import backup
from realtime.archive.backup import back_up
from tests.support.bench import Bench
from tests.support.rows import FILE_49, T0, planned, sample, steady
from tests.support.service import RunningService

NEXT_DAY_MS = T0 + 86_400_000


def restored(copy, folder, now_ms):
    """As docs/operations.md says: copy it back, and start the service."""
    shutil.copytree(copy, folder / "data")
    bench = Bench(folder, now_ms)
    bench.repair()
    return bench


def recomputed_differently(bench):
    return [o for o in bench.replay(everything=True, dry_run=True) if o.action != "unchanged"]


@pytest.fixture
def yesterday(bench):
    """Three intervals of a day that is over: one in Parquet parts, two in the journal."""
    bench.send_schedule(planned(intervals=3))
    bench.feed(steady(75, 100))
    bench.pipeline.archiver.flush()
    bench.feed(steady(25, 900, 2700))
    bench.advance_to(NEXT_DAY_MS)
    bench.repair()
    bench.send([sample(2600.5, 25)])
    return bench


def work_during(monkeypatch, step, work):
    """Do `work` just before the backup's `step`, a method of its copier, first runs."""
    original, pending = getattr(backup._Copier, step), [work]

    def interrupted(*args, **options):
        while pending:
            pending.pop()()
        return original(*args, **options)

    monkeypatch.setattr(backup._Copier, step, interrupted)


@pytest.mark.parametrize("step", ["journal", "tree"])
@pytest.mark.parametrize("repaired", [False, True])
def test_late_rows_that_come_during_a_backup_are_in_its_results(
    yesterday, tmp_path, monkeypatch, step, repaired
):
    def work():
        yesterday.send(steady(75, 0, 100))
        if repaired:
            yesterday.repair()
        yesterday.pipeline.archiver.flush()

    work_during(monkeypatch, step, work)
    copy = back_up(yesterday.store, tmp_path / "backups", NEXT_DAY_MS).path
    yesterday.repair()
    assert restored(copy, tmp_path / "new", NEXT_DAY_MS).results() == yesterday.results()


def test_compaction_waits_for_the_day_that_is_being_copied(yesterday, tmp_path, monkeypatch):
    original, locked_out = backup._Copier.file, set()

    def watched(copier, file, **options):
        if file.name.endswith(".parquet"):
            with pytest.raises(BlockingIOError), durable.locked(Path(file.name).parent, wait=False):
                pass
            locked_out.add(Path(file.name).parents[1].name)
        original(copier, file, **options)

    monkeypatch.setattr(backup._Copier, "file", watched)
    back_up(yesterday.store, tmp_path / "backups", NEXT_DAY_MS)
    assert locked_out == {"archive", "schedule-archive"}


def test_a_schedule_file_corrected_during_a_backup_stays_corrected(
    yesterday, tmp_path, monkeypatch
):
    def put(band_mw):
        text = f"unit,start,nfa_mw,brs_mw\nU1,2026-03-02T10:00:00Z,100,{band_mw}\n"
        (yesterday.data / "schedules" / "today.csv").write_text(text)
        yesterday.pipeline.inbox.take_all()

    put(60)
    work_during(monkeypatch, "journal", lambda: put(80))
    copy = back_up(yesterday.store, tmp_path / "backups", NEXT_DAY_MS).path
    assert restored(copy, tmp_path / "new", NEXT_DAY_MS).row(FILE_49)["brs_mw"] == "80.000000"


def test_a_backup_disturbed_by_pruning_leaves_nothing(yesterday, tmp_path, monkeypatch):
    day = yesterday.store.calendar.day_of(NEXT_DAY_MS)
    work_during(monkeypatch, "tree", lambda: yesterday.store.folder.record_pruning(day))
    with pytest.raises(InputError, match="run it again"):
        back_up(yesterday.store, tmp_path / "backups", NEXT_DAY_MS)
    assert list((tmp_path / "backups").iterdir()) == []


def test_a_second_backup_copies_only_the_journal_and_outlives_the_first(yesterday, tmp_path):
    first, second = (back_up(yesterday.store, tmp_path / "b", NEXT_DAY_MS + ms) for ms in (0, 1000))
    assert second.copied_bytes == (second.path / "journal.sqlite").stat().st_size
    shutil.rmtree(first.path)
    yesterday.repair()
    assert restored(second.path, tmp_path / "new", NEXT_DAY_MS).results() == yesterday.results()


def test_a_backup_into_the_data_folder_is_refused(bench):
    refused = bench.agc("backup", bench.data / "copies")
    assert (refused.returncode, "inside the data folder" in refused.stderr) == (2, True)


def test_backups_taken_beside_intake_repair_and_compaction_restore_whole(yesterday, tmp_path):
    committed, stop, copies = [0], threading.Event(), []

    def serve():
        for count in itertools.count(1):
            yesterday.send([sample(count / 1000, 75)])
            committed.append(count)
            (yesterday.repair, yesterday.archive, yesterday.archive)[count % 3]()
            if stop.is_set():
                return

    worker = threading.Thread(target=serve)
    worker.start()
    while worker.is_alive() and (len(copies) < 8 or committed[-1] < 12):
        before = committed[-1]
        made = back_up(yesterday.store, tmp_path / "backups", NEXT_DAY_MS + 1000 * len(copies))
        copies.append((before, made.path))
    survived = worker.is_alive()
    stop.set()
    worker.join()
    assert survived
    for before, copy in copies[:: len(copies) // 8]:
        bench = restored(copy, tmp_path / copy.name, NEXT_DAY_MS)
        assert int(bench.row(FILE_49)["samples"]) >= 200 + before
        assert recomputed_differently(bench) == []


def test_a_backup_of_a_running_service_restores_to_the_same_files(tmp_path, broker):
    due_ms = T0 + 905_000
    with RunningService(tmp_path / "old", broker.port, now_ms=T0 + 900_000) as service:
        broker.publish("agc-schedule/all", [planned()])
        broker.publish_all(("agc/U1", row) for row in steady(75))
        service.wait_for_metric("agc_samples_total", 225, outcome="accepted")
        copy = service.agc("backup", tmp_path / "backups").stdout.strip()
        service.set_clock(due_ms)
        service.wait_for(service.results, "the file")
    assert restored(copy, tmp_path / "new", due_ms).results() == service.results()
