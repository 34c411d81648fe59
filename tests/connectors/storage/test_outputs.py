"""No command's output may land in the parts of a data folder that we manage."""

import os
import shutil
import stat

import pytest

from connectors.storage.outputs import output_file, refuse_managed
from connectors.words import InputError
from tests.support.cli import ROOT, agc
from tests.support.rows import FILE_49, planned, steady

RESULTS = "data/intervals/2026-03-02"
ROMANIA = ROOT / "examples/reserves/romania"
DECLARED = f"--units {ROMANIA}/units.csv --declarations {ROMANIA}/declarations.csv"
MANAGED = (
    *("intervals", "superseded", "schedules", "archive", "schedule-archive", "imports"),
    *("withdrawn", "damaged", "cache", "locks", "journal.sqlite", "folder.json"),
)


@pytest.fixture
def closed(bench):
    bench.send_schedule(planned())
    bench.feed(steady(75))
    bench.close()
    return bench


def contents(bench):
    paths = (p for part in ("intervals", "schedules") for p in (bench.data / part).rglob("*"))
    return {path: path.is_file() and path.read_bytes() for path in paths}


@pytest.mark.parametrize(
    "command",
    [
        f"export U1 -o {RESULTS}/{FILE_49}",
        "export U1 -o data/schedules/U1.csv",
        f"report --day 2026-03-02 -o {RESULTS}/{FILE_49}",
        f"report --day 2026-03-02 -o {RESULTS}/day.xlsx",
        f"reconcile {RESULTS}/{FILE_49} -o {RESULTS}/differences.csv",
        f"explain U1 2026-03-02T12:00 --plot {RESULTS}/U1.png",
        f"available {DECLARED} --day 2026-03-14 --workbook data/schedules",
        f"realised --rules ro {DECLARED} --contracts {ROMANIA}/contracts.csv --annex {RESULTS}/new",
        f"fcr example {RESULTS}/fcr",
        f"fcr report campaign.toml -o {RESULTS}/fcr.html",
        f"backup {RESULTS}/backups",
        "init data/schedules",
        f"demo --dir {RESULTS}/demo",
    ],
    ids=lambda command: " ".join(word for word in command.split()[:2] if word.isalpha()),
)
def test_no_command_writes_there(closed, tmp_path, command):
    campaign = '[unit]\nname = "U"\npn_mw = 20\nkind = "UFR"\nqualification = "single"'
    (tmp_path / "campaign.toml").write_text(campaign)
    before = contents(closed)
    done = agc(*command.split(), cwd=tmp_path)
    assert (done.returncode, "would write into" in done.stderr) == (2, True), done.stderr
    assert contents(closed) == before


@pytest.mark.parametrize("part", MANAGED)
def test_every_managed_part_is_guarded(bench, part):
    with pytest.raises(InputError, match=f"into .*{part}, "):
        refuse_managed(bench.data / part)


def test_links_and_detours_are_seen_through(closed, tmp_path):
    (tmp_path / "folder").symlink_to(tmp_path / RESULTS)
    (tmp_path / "file.csv").symlink_to(tmp_path / RESULTS / FILE_49)
    for path in ("folder/new.csv", "file.csv", f"elsewhere/../{RESULTS}/new.csv"):
        with pytest.raises(InputError, match="would write into"):
            refuse_managed(tmp_path / path)


def test_a_part_that_was_moved_to_another_disk_is_still_guarded(closed, tmp_path):
    shutil.move(closed.data / "intervals", tmp_path / "disk")
    (closed.data / "intervals").symlink_to(tmp_path / "disk")
    for folder in ("disk", "data/intervals"):
        done = agc("export", "U1", "-o", f"{folder}/2026-03-02/{FILE_49}", cwd=tmp_path)
        assert "would write into" in done.stderr


def test_a_backup_or_another_instances_folder_is_guarded_too(closed, tmp_path):
    copy = closed.agc("backup", tmp_path / "backups").stdout.strip()
    done = closed.agc("export", "U1", "-o", f"{copy}/intervals/2026-03-02/{FILE_49}")
    assert "would write into" in done.stderr


def test_the_rest_of_the_data_folder_is_its_owners(closed):
    for name in ("U1.csv", "exports/U1.csv", "intervals-mine/U1.csv"):
        assert closed.agc("export", "U1", "-o", closed.data / name).returncode == 0


def test_a_hard_link_to_a_result_is_replaced_and_not_written_through(closed, tmp_path):
    before = closed.results()
    (tmp_path / "U1.csv").hardlink_to(tmp_path / RESULTS / FILE_49)
    assert closed.agc("export", "U1", "-o", tmp_path / "U1.csv").returncode == 0
    assert closed.results() == before


def test_a_failure_leaves_the_earlier_file_and_nothing_else(tmp_path):
    (tmp_path / "out.csv").write_text("earlier")
    with pytest.raises(KeyError), output_file(tmp_path / "out.csv") as file:
        file.write(b"half")
        raise KeyError
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.csv": "earlier"}


def test_a_pipe_is_written_to_and_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "out.csv")
    reading = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    with output_file(pipe) as file:
        file.write(b"rows")
    received = os.read(reading, 10)
    os.close(reading)
    assert (received, stat.S_ISFIFO(pipe.stat().st_mode)) == (b"rows", True)
