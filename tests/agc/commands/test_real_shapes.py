"""Files in the shapes of real exports, each with the command that a user would type."""

import re
import shlex
import shutil

import pytest

from tests.support.cli import CASES, agc, csv_rows

FOLDERS = {folder.name: folder for folder in sorted((CASES / "files").iterdir())}
# Refused as they stand. Each refusal names the option that settles it.
SETTLED_BY = {
    "end-stamps-with-offset": "--stamps end",
    "measure-joined-to-heading": "--scale ersc_mwh=0,25 --scale ersr_mwh=0,25",
}
OWN_TESTS = ("autumn-hour-logged-once", "seconds-lost-by-excel", "shift-15-min-no-cause")


def run(tmp_path, name, more=""):
    folder = tmp_path / name
    if not folder.exists():
        shutil.copytree(FOLDERS[name], folder)
        if (folder / "agc.toml").exists():
            (folder / "data/schedules").mkdir(parents=True)
            shutil.copy(folder / "schedule.csv", folder / "data/schedules")
            assert agc("import", "signals.csv", "--source", "ems", cwd=folder).returncode == 0
    return agc(*shlex.split((folder / "cmd").read_text() + more)[1:], cwd=folder)


@pytest.mark.parametrize("name", [name for name in FOLDERS if name not in OWN_TESTS])
def test_it_gives_the_right_figures(tmp_path, name):
    done = run(tmp_path, name)
    if options := SETTLED_BY.get(name):
        assert done.returncode == 2 and options.partition("=")[0] in done.stderr
        done = run(tmp_path, name, options)
    expected = (FOLDERS[name] / "expected.txt").read_text()
    assert (done.returncode, "\nRead " in done.stderr) == (0, True)
    if found := re.search(r"interval (\d+).*: ersc_mwh (\S+), ersr_mwh ([\d.]+)", expected):
        rows = [(r["interval"], r["ersc_mwh"], r["ersr_mwh"]) for r in csv_rows(done.stdout)]
        assert [row for row in rows if row[1]] == [found.groups()]
    else:
        assert "Agree: 20." in done.stderr and "statement 11.000000" in done.stderr


def test_an_autumn_hour_that_is_logged_once_stays_uncovered(tmp_path):
    done = run(tmp_path, "autumn-hour-logged-once", "--max-hold 9000")
    energies = {int(row["interval"]): row["ersc_mwh"] for row in csv_rows(done.stdout)}
    assert [energies[number] for number in range(12, 22)] == ["2.500000", *[""] * 8, "2.500000"]
    assert "only once" in done.stderr


def test_times_that_have_lost_their_seconds_are_refused(tmp_path):
    refused, kept = (run(tmp_path, "seconds-lost-by-excel", o) for o in ("", "--repeats first"))
    assert (refused.returncode, kept.returncode) == (2, 0)
    assert "no seconds" in refused.stderr and "17 rows with the time of an earlier" in kept.stderr


def test_the_account_names_rows_units_span_zone_columns_and_what_was_passed_over(tmp_path):
    lines = run(tmp_path, "wincc-validity-ignored").stderr.splitlines()
    assert lines[1:4] == [
        "Read signals.csv: 20 rows, 1 unit (HIDRO7), 2026-03-17T10:00:00Z to "
        "2026-03-17T10:01:16Z, times taken in Europe/Bucharest.",
        "  unit from 'VarName'; time from 'TimeString'; n_pct from 'VarValue' in %; "
        "quality from 'Validity'.",
        "  Passed over: 'Time_ms'. 6 rows of bad quality.",
    ]
