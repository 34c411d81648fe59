"""Folders of every format open whole, and results of earlier rules stand until they are replayed.

The fixtures are frozen: each was written once, by the program of its format.
"""

import json
import shutil
from contextlib import suppress

import pytest

from connectors.storage.folder import DataFolder
from realtime.config import Config
from realtime.kernel.rules import Rules
from tests.support.bench import Bench
from tests.support.cli import ROOT, agc, csv_rows
from tests.support.faults import Crash, Faults
from tests.support.rows import FILE_49, FILE_50, T0, at, planned, sample, steady

SETTINGS = {1: "[integration]\nmax_hold_s = 60\nunit_hold_s = { U2 = 120 }", 2: ""}
AFTER_THEM = at("2026-03-03T12:00:00Z")


def frozen(version, folder):
    shutil.copytree(ROOT / f"tests/fixtures/format-{version}", folder / "data")
    (folder / "agc.toml").write_text(SETTINGS[version])


def results(folder):
    return {path.name: path.read_bytes() for path in folder.glob("data/intervals/*/*.csv")}


def format_of(folder):
    return json.loads((folder / "data/folder.json").read_text())["format_version"]


def column(name, folder, *command):
    return [row[name] for row in csv_rows(agc(*command, cwd=folder).stdout)]


@pytest.mark.parametrize("version", SETTINGS)
def test_a_frozen_folder_verifies_and_gives_its_results_again(tmp_path, version):
    frozen(version, tmp_path)
    stored, verified = results(tmp_path), agc("verify", cwd=tmp_path)
    assert (verified.returncode, "4 results recomputed" in verified.stderr) == (0, True)
    assert format_of(tmp_path) == version
    shutil.rmtree(tmp_path / "data/intervals")
    assert agc("replay", cwd=tmp_path).returncode == 0
    assert (results(tmp_path), format_of(tmp_path)) == (stored, 3)


def test_format_1_keeps_its_imports_and_quarantine(tmp_path):
    frozen(1, tmp_path)
    assert column("source", tmp_path, "import", "--list") == ["plant", "ems"]
    assert column("reason", tmp_path, "quarantine") == ["malformed"]


def test_format_2_keeps_its_voids_and_what_may_be_missing(tmp_path):
    frozen(2, tmp_path)
    assert column("reason", tmp_path, "void", "--list") == ["test rig", "by mistake", "fractions"]
    assert column("problem", tmp_path, "schedules") == ["lapse"]


def test_a_crash_at_any_step_of_the_first_start_on_format_1_loses_nothing(tmp_path):
    for step in range(1000):
        frozen(1, folder := tmp_path / str(step))
        stored, steps = results(folder), iter([None] * step + ["crash"])
        faults = Faults(lambda _, steps=steps: next(steps, None))
        with faults.installed(), suppress(Crash):
            Bench(folder, AFTER_THEM)
        bench = Bench(folder, AFTER_THEM)
        bench.repair()
        assert (results(folder), format_of(folder)) == (stored, 3)
        bench.store.journal.close()
        if not faults.dead:
            break
    assert 5 < step < 999


def test_the_format_does_not_change_under_a_service_of_the_earlier_release(tmp_path):
    frozen(1, tmp_path)
    void = ("void", "U1", "--from", "2026-03-02", "--to", "2026-03-02", "--reason", "test")
    with DataFolder.open(tmp_path / "data", "Europe/Bucharest").owned():
        assert "Restart the service first" in agc(*void, cwd=tmp_path).stderr
        assert agc(*void, "--dry-run", cwd=tmp_path).returncode == 0
    assert format_of(tmp_path) == 1
    assert (agc(*void, cwd=tmp_path).returncode, format_of(tmp_path)) == (0, 3)


@pytest.fixture
def upgraded(tmp_path):
    """The first rules wrote two results. Today's would flag the first."""
    bench = Bench(tmp_path, rules=Rules(version=1))
    bench.send_schedule(planned(intervals=2))
    bench.feed(steady(0.6) + steady(60, 900, 1800))
    bench.close(2)
    bench.restart(Config(data_dir=bench.data))
    return bench


def problems(bench):
    done = bench.agc("verify")
    return done.returncode, [row["problem"] for row in csv_rows(done.stdout)]


def test_a_result_that_only_a_newer_rule_would_change_is_outdated_and_stays(upgraded):
    assert problems(upgraded) == (0, ["outdated"])
    explained = upgraded.agc("explain", "U1", "2026-03-02T12:00").stdout
    assert "Agrees" in explained
    assert "OUTDATED" in explained
    upgraded.send(steady(0.6))
    upgraded.send_schedule(planned(intervals=2))
    upgraded.repair()
    upgraded.agc("replay")
    assert upgraded.manifest(FILE_49)["revision"] == 1

    upgraded.agc("replay", "--all")
    assert upgraded.row(FILE_49)["flags"] == "n_as_fraction"
    assert [upgraded.manifest(name)["versions"]["rules"] for name in (FILE_49, FILE_50)] == [4, 1]
    assert problems(upgraded) == (0, [])


def test_an_outdated_result_that_is_edited_or_differs_is_still_a_fault(upgraded):
    path = upgraded.files.path(T0)
    content = path.read_bytes()
    path.write_bytes(content.replace(b"4.94", b"4.95"))
    assert problems(upgraded) == (1, ["edited"])
    path.write_bytes(content)
    upgraded.send(sample(1, 0.7))
    assert problems(upgraded) == (1, ["differs"])


def test_new_data_revises_an_old_result_by_todays_rules(upgraded):
    upgraded.send(steady(20, 901, 1800))
    upgraded.repair()
    assert upgraded.row(FILE_50)["flags"] == "streams_disagree"
