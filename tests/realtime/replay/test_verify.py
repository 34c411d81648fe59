"""`agc verify`, `agc prune`, and the data folder that every later version must open."""

import hashlib
import json
import shutil
from dataclasses import replace
from datetime import date

import pytest

from connectors.words import InputError
from realtime.archive.prune import check_prunable
from realtime.kernel.rules import Rules
from tests.support.cli import csv_rows
from tests.support.rows import FILE_49, FILE_50, T0, planned, sample, steady

DAY = "intervals/2026-03-02"


@pytest.fixture
def settled(bench):
    """Two intervals with their own hold limit; the first is at revision 2."""
    bench.restart(replace(bench.config, rules=Rules(max_hold_s=60)))
    bench.send_schedule(planned(intervals=2))
    bench.feed(steady(75, 100, 1800, step_s=30))
    bench.close(2)
    bench.send(sample(0, 75))
    bench.repair()
    return bench


def findings(bench):
    done = bench.agc("verify")
    found = [(row["file"], row["problem"]) for row in csv_rows(done.stdout)]
    assert done.returncode == (1 if found else 0), done.stderr
    return found


def test_results_are_recomputed_by_their_own_settings_and_not_todays(settled):
    assert findings(settled) == []
    assert "2 results recomputed" in settled.agc("verify").stderr


def test_each_edited_or_missing_file_is_named(settled):
    old_revision = "superseded/2026-03-02/2026-03-02_049_r1.csv"
    for name in (f"{DAY}/{FILE_49}", old_revision):
        (settled.data / name).write_bytes(
            (settled.data / name).read_bytes().replace(b",2.", b",3.")
        )
    (settled.data / DAY / FILE_50).unlink()
    assert findings(settled) == [
        (f"{DAY}/{FILE_49}", "edited"),
        (f"{DAY}/{FILE_50}", "missing"),
        (old_revision, "edited"),
    ]


def test_a_result_deleted_with_its_manifest_and_a_deleted_revision_are_missed(settled):
    for path in settled.data.glob(f"{DAY}/*050.*"):
        path.unlink()
    shutil.rmtree(settled.data / "superseded")
    assert [problem for _, problem in findings(settled)] == ["missing", "missing"]


def test_an_edit_with_a_matching_hash_still_differs(settled):
    path = settled.data / DAY / FILE_50
    path.write_bytes(path.read_bytes().replace(b"2.500000", b"2.600000"))
    manifest = settled.manifest(FILE_50) | {"sha256": hashlib.sha256(path.read_bytes()).hexdigest()}
    path.with_suffix(".json").write_text(json.dumps(manifest))
    (row,) = csv_rows(settled.agc("verify").stdout)
    assert (row["problem"], row["detail"]) == ("differs", "U1: ersc_mwh 2.600000 -> 2.500000")


def test_replay_mends_an_edited_file_and_keeps_the_evidence(settled):
    good = settled.results()
    (settled.data / DAY / FILE_50).write_bytes(b"edited")
    settled.settings_file.write_text("[integration]\nmax_hold_s = 60")
    settled.agc("replay", "--all")
    assert settled.results() == good
    assert "edited" in settled.manifest(FILE_50)["reason"]
    assert (settled.data / "superseded/2026-03-02/2026-03-02_050_r1.csv").read_bytes() == b"edited"
    assert findings(settled) == []


def test_a_file_dropped_into_the_archive_is_named(settled):
    (settled.data / "archive/day=2026-03-02/mine.parquet").write_bytes(b"")
    assert findings(settled) == [("archive/day=2026-03-02/mine.parquet", "stray")]


def test_signals_under_a_year_old_are_pruned_only_by_force(bench):
    year_on_ms = T0 + 366 * 86_400_000
    check_prunable(bench.store, date(2026, 3, 2), year_on_ms, force=False)
    check_prunable(bench.store, date(2026, 3, 3), year_on_ms, force=True)
    with pytest.raises(InputError, match="under a year old"):
        check_prunable(bench.store, date(2026, 3, 3), year_on_ms, force=False)


def test_pruning_keeps_the_results_and_the_state_that_later_days_rest_on(bench):
    later_s = 2 * 86_400
    bench.send_schedule(planned(), planned(first=2 * 96))
    bench.feed(
        steady(75, in_regulation=False) + steady(75, later_s, later_s + 900, in_regulation=None)
    )
    bench.send(sample(86_400, 50, "U2"))
    bench.close(3 * 96)
    bench.repair()
    results = bench.results()
    assert bench.agc("prune", "--before", "2026-03-03", "--force", "--dry-run").returncode == 0
    assert list(bench.data.glob("archive/*02/ems-*"))

    for day in ("2026-03-03", "2026-03-04"):
        bench.agc("prune", "--before", day, "--force")
    assert not list(bench.data.glob("archive/*02"))
    assert bench.agc("replay", "--all").returncode == 0
    assert bench.results() == results
    assert bench.row("2026-03-04_049.csv")["regulation_pct"] == "0.000"
    assert findings(bench) == []
