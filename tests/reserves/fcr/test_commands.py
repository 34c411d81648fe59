"""`agc fcr` as a tester runs it, and the files that it reads."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import xlsxwriter

from connectors.tables.options import ReadOptions
from connectors.words import InputError
from reserves.fcr.example.simulation import write_recording
from reserves.fcr.limits import Setting
from reserves.fcr.programmes import Programme, levels
from reserves.fcr.report.results import as_json
from reserves.fcr.trials.job import Trial, run_trial
from tests.reserves.fcr.plants import SETTING, logged, plant
from tests.support.cli import agc, csv_rows

SET = ("--pn-mw", 10, "--droop-pct", 5)
SHORT_STEP = [(0, 20), (200, 45)]


def written(folder, *args, **options):
    _, frequency_hz, power_mw = logged(*args, **options)
    return write_recording(
        folder / "test.csv", {"frequency_hz": frequency_hz, "power_mw": power_mw}
    )


def mobilised_mw(path, **trial):
    result = as_json(run_trial(Trial("step", path, SETTING, ReadOptions(), **trial)))
    return [round(step["mobilised_mw"], 2) for step in result["steps"]]


def test_a_pass_exits_0_and_prints_each_criterion(tmp_path):
    done = agc("fcr", "step", written(tmp_path), *SET)
    (row,) = (row for row in csv_rows(done.stdout) if row["criterion"] == "Full activation t2")
    shown = row["clause"], float(row["measured"]), row["limit"], row["verdict"]
    assert (done.returncode, shown) == (0, ("8.10 a", pytest.approx(12.8, abs=1.5), "< 30", "pass"))


def test_a_failure_exits_1_and_gives_its_steps_as_json(tmp_path):
    done = agc("fcr", "step", written(tmp_path, plant(dead_time_s=3), SHORT_STEP), *SET, "--json")
    result = json.loads(done.stdout)
    keys = ("delta_f_mhz", "expected_mw", "mobilised_mw", "dead_time_s", "activation_s")
    assert (done.returncode, result["verdict"], [result["steps"][0][key] for key in keys]) == (
        1,
        "fail",
        pytest.approx([200, 0.8, 0.8, 3, 15], rel=0.07),
    )


def test_in_romanian_the_names_change_and_the_data_does_not(tmp_path):
    command = "fcr", "step", written(tmp_path, programme=SHORT_STEP), *SET
    english, romanian = (csv_rows(agc(*command, "--language", to).stdout) for to in ("en", "ro"))
    for column in ("subject", "clause", "measured", "unit", "verdict"):
        assert [row[column] for row in english] == [row[column] for row in romanian]
    shown = {(row["criterion"], row["limit"], row["note"]) for row in romanian}
    assert {("Perioada de achiziție", "<= 0.1", ""), ("Rezultat general", "", "")} < shown
    assert "Durată insuficientă" in {row["note"] for row in romanian}
    assert agc(*command, "--json", "--language", "ro").stdout == agc(*command, "--json").stdout


def test_an_error_is_in_romanian():
    done = agc("fcr", "step", "a.csv", "--pn-mw", 10, "--droop-pct", 0.05, "--language", "ro")
    assert "statismul trebuie să fie între 2 și 12 % (DN/41, 8.12 b), nu 0,05" in done.stderr


def test_the_job_refuses_an_option_that_it_has_no_use_for(tmp_path):
    path = written(tmp_path, programme=SHORT_STEP)
    with pytest.raises(InputError, match="--scale powr: no file was read with a column"):
        run_trial(Trial("step", path, SETTING, ReadOptions(scale={"powr": 2})))


def test_droop_gives_its_two_figures_as_json(tmp_path):
    path = written(tmp_path, plant(backlash_mhz=6), levels(Programme.STAIRCASE, hold_s=40))
    result = json.loads(agc("fcr", "droop", path, *SET, "--json").stdout)
    assert [result["droop_pct"], result["insensitivity_mhz"]] == pytest.approx([5, 6], rel=0.05)


@pytest.mark.parametrize("test", ["long-run", "replacement", "islanding"])
def test_the_wrong_recording_is_not_assessable_and_exits_1(tmp_path, test):
    done = agc("fcr", test, written(tmp_path, programme=SHORT_STEP), *SET, "--json")
    assert (done.returncode, json.loads(done.stdout)["verdict"]) == (1, "not_assessable")


def test_the_staircase_programme_is_4_up_8_down_4_up():
    rows = csv_rows(agc("fcr", "signal", "staircase", "--changes-only").stdout)
    stairs = np.diff([float(row["frequency_hz"]) for row in rows]).round(3).tolist()
    assert stairs == [0.05] * 4 + [-0.05] * 8 + [0.05] * 4 + [0]


def test_the_step_programme_holds_each_level_for_15_minutes():
    rows = csv_rows(agc("fcr", "signal", "steps", "--period-s", 60).stdout)
    expected = ["50.000"] * 2 + [
        hz for hz in ("50.200", "50.000", "49.800", "50.000") for _ in range(15)
    ]
    assert [row["frequency_hz"] for row in rows] == expected


def test_net_injection_is_turned_round(tmp_path):
    path = written(tmp_path, plant(gain=-1, baseline_mw=-5), SHORT_STEP)
    assert mobilised_mw(path, injection=True) == [0.8]


@pytest.mark.parametrize(
    ("frequency", "expected"), [(None, [0.8]), ("simulated", [0.8]), ("grid", []), ("Gen", [0.8])]
)
def test_the_tester_chooses_among_frequencies(tmp_path, frequency, expected):
    _, frequency_hz, power_mw = logged(programme=SHORT_STEP)
    columns = {
        "grid_frequency_hz": np.full(len(power_mw), 50.01),
        "Gen" if frequency == "Gen" else "simulated_frequency_hz": frequency_hz,
        "power_mw": power_mw,
    }
    assert (
        mobilised_mw(write_recording(tmp_path / "both.csv", columns), frequency=frequency)
        == expected
    )


def test_a_romanian_log_with_timestamps_and_kilowatts(tmp_path):
    start = datetime.fromisoformat("2026-03-20T23:59:30")
    lines = [
        f"{start + timedelta(seconds=round(s, 1)):%d.%m.%Y %H:%M:%S.%f};"
        + f"{hz:.4f};{mw * 1000:.1f}".replace(".", ",")
        for s, hz, mw in zip(*logged(programme=SHORT_STEP), strict=True)
    ]
    path = tmp_path / "proba.log"
    path.write_text("\n".join(["Timp;Frecvența [Hz];Putere [kW]", *lines]), encoding="utf-8")
    assert mobilised_mw(path) == [0.8]


def test_a_workbook(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "test.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ("time", "frequency_hz", "power_mw"))
        for column, values in enumerate(logged(programme=SHORT_STEP)):
            sheet.write_column(1, column, values.tolist())
    assert mobilised_mw(tmp_path / "test.xlsx") == [0.8]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1.0,50,5", "row 13.*does not rise"),
        ("1.1,0,5", "row 13.*not a frequency"),
        ("100000,50,5", "row 13.*more than a day"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, message):
    path = tmp_path / "bad.csv"
    good = [f"{tick / 10},50,5" for tick in range(11)]
    path.write_text("\n".join(["time,frequency_hz,power_mw", *good, row]))
    with pytest.raises(InputError, match=message):
        mobilised_mw(path)


@pytest.mark.parametrize(("pn_mw", "droop_pct"), [(0, 5), (np.nan, 5), (10, 0.05), (10, 13)])
def test_an_impossible_setting_is_refused(pn_mw, droop_pct):
    with pytest.raises(InputError, match="must be"):
        Setting(pn_mw, droop_pct)


@pytest.mark.parametrize("form", ["%Y%m%dT%H%M%S.{tenth}00", "%H:%M:%S,{tenth}s"])
def test_a_loggers_own_times_and_quality_are_read(tmp_path, form):
    rows = ["time;frequency_hz;power_mw;Quality;Operator"]
    for row, (_, hz, mw) in enumerate(zip(*logged(), strict=True)):
        stamp = (datetime(2026, 1, 5, 9, tzinfo=UTC) + timedelta(seconds=row // 10)).strftime(form)
        mw, quality = (2.5, "Bad") if 5000 <= row < 5010 else (mw, "Good")
        rows.append(f"{stamp.format(tenth=row % 10)};{hz:.4f};{mw:.4f};{quality};Ana")
    (tmp_path / "log.csv").write_text("\n".join(rows))
    done = agc("fcr", "step", tmp_path / "log.csv", "--pn-mw", 10, "--droop-pct", 5)
    assert (done.returncode, "Short gaps were bridged" in done.stdout) == (0, True), done.stderr
