"""A folder that cannot be written reads as any other, and stays as it is."""

import os
import shutil
import subprocess
from dataclasses import replace

import pytest

from connectors.words import InputError
from realtime.archive.backup import back_up
from realtime.archive.schedule_cautions import schedule_cautions
from realtime.config import Config
from tests.realtime.test_formats import SETTINGS, frozen
from tests.support.cli import AGC, csv_rows
from tests.support.rows import T0, steady


def read_only(config):
    """Root may write anywhere, so it is told otherwise."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "access", lambda *_: False)
        return config.open_store()


def rows(store):
    return len(store.journal_rows(0, 2**62))


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("version", SETTINGS)
def test_a_folder_of_each_format_is_read_and_refuses_a_write(tmp_path, version):
    frozen(version, tmp_path)
    before = contents(tmp_path)
    with read_only(Config(data_dir=tmp_path / "data")) as store:
        with store.folder.lock("imports"), store.journal.transaction() as journal:
            journal.check()
            journal.lapses()
        with pytest.raises(InputError, match="cannot be written"):
            store.upgrade()
    assert contents(tmp_path) == before


@pytest.mark.parametrize("left_out", ["nothing", "*-shm"])
def test_the_rows_in_a_plain_copys_wal_count(bench, tmp_path, left_out):
    bench.feed(steady(75))
    copy = shutil.copytree(bench.data, tmp_path / "copy", ignore=shutil.ignore_patterns(left_out))
    assert (copy / "journal.sqlite-wal").stat().st_size
    with read_only(Config(data_dir=copy)) as store:
        assert rows(store) == 225


def test_a_reader_follows_a_service_that_starts_and_stops(bench):
    bench.store.journal.close()
    with read_only(bench.config) as store:
        assert rows(store) == 0
        bench.feed(steady(75, 0, 40))
        bench.store.journal.close()
        assert rows(store) == 10
        for step in (1, 2):
            bench.feed(steady(75, 40 * step, 40 * step + 40))
            assert rows(store) == 10 + 10 * step


def test_only_a_backup_that_was_restored_may_lack_schedules(bench, tmp_path):
    backup = back_up(bench.store, tmp_path / "backups", T0).path
    for folder, problems in ((backup, []), (shutil.copytree(backup, tmp_path / "new"), ["lapse"])):
        with read_only(config := replace(bench.config, data_dir=folder)) as store:
            assert [c.problem for c in schedule_cautions(store, config, lambda: T0)] == problems


def test_verify_reports_damage_where_it_lies(tmp_path):
    frozen(2, tmp_path)
    (damaged,) = tmp_path.glob("data/archive/*/ems-*-whole-*")
    damaged.write_bytes(damaged.read_bytes()[:-9])
    next(tmp_path.glob("data/archive/*/import-*")).unlink()
    subprocess.run(["chmod", "-R", "a-w", tmp_path / "data"], check=True)
    heeding_modes = ["setpriv", "--bounding-set", "-dac_override", "--inh-caps", "-dac_override"]
    command = [*(() if os.getuid() else heeding_modes), *AGC, "verify"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    found = [(row["file"], row["problem"]) for row in csv_rows(done.stdout)]
    assert found == [
        (str(damaged.relative_to(tmp_path / "data")), "damaged"),
        ("imports/000003.json", "missing"),
    ]
    assert done.returncode == 1
