"""What the commands say of a unit below the minimum band, not selected, or gone silent."""

import pytest

from agc.api.energy import integrate
from realtime.kernel.rules import Rules
from tests.support.bench import Bench
from tests.support.cli import agc, csv_rows
from tests.support.rows import FILE_51, planned, sample, schedule_text, signal_file, steady

BATTERY = planned(up=4, down=4)
HOW_MUCH = "The minimum band of 10 MW set 0.500000 MWh up and 0.000000 MWh down to 0"
FIRST_HOUR = ("--from", "2026-03-02T12:00", "--to", "2026-03-02T12:15")


def battery_files(folder, year="2026"):
    signals, schedule = signal_file(folder / "n.csv", steady(75)), folder / "plan.csv"
    schedule.write_text(schedule_text(BATTERY).replace("2026", year) + "\n")
    signals.write_text(signals.read_text().replace("2026", year))
    return signals, "--schedule", schedule


def test_integrate_says_what_the_minimum_zeroed_and_takes_another(tmp_path):
    files = battery_files(tmp_path)
    assert HOW_MUCH in (said := agc("integrate", *files).stderr)
    assert "--min-band decides" in said
    done = agc("integrate", *files, "--min-band", "1")
    assert (csv_rows(done.stdout)[0]["ersc_mwh"], "minimum" in done.stderr) == ("0.500000", False)
    with pytest.warns(UserWarning, match=HOW_MUCH):
        integrate(files[0], files[2])


def test_before_july_2024_the_minimum_needs_no_remark(tmp_path):
    assert "minimum" not in agc("integrate", *battery_files(tmp_path, "2024")).stderr


def test_import_report_and_explain_say_it_too(tmp_path):
    bench = Bench(tmp_path)
    bench.send_schedule(BATTERY)
    said = [
        bench.agc("import", battery_files(tmp_path)[0], "--source", "ems").stderr,
        bench.agc("report", *FIRST_HOUR).stderr,
        " ".join(bench.agc("explain", "U1", "2026-03-02T12:00").stdout.split()),
    ]
    assert [HOW_MUCH in text and "min_band_mw decides" in text for text in said] == [True] * 3
    assert "Pminf = NFa - RRSS = 100 - 4 = 96 MW" in said[2]
    assert "Pmaxf = NFa + RRSC = 100 + 4 = 104 MW" in said[2]


def test_new_settings_take_bands_from_1_mw(tmp_path):
    agc("init", cwd=tmp_path)
    assert "\nmin_band_mw = 1\n" in (tmp_path / "agc.toml").read_text()


def test_a_silent_unit_that_was_not_selected_is_no_gap(tmp_path):
    bench = Bench(tmp_path)
    bench.send_schedule(planned(up=0, down=0))
    bench.close()
    assert csv_rows(bench.agc("gaps", *FIRST_HOUR).stdout) == []
    (row,) = csv_rows(bench.agc("report", *FIRST_HOUR).stdout)
    assert [row[n] for n in ("ersc_mwh", "missing_pct", "flagged")] == ["0.000000", "0.000", "0"]


def test_a_late_state_reaches_the_silent_intervals_after_it(tmp_path):
    bench = Bench(tmp_path)
    bench.send_schedule(planned(intervals=3))
    bench.feed(steady(75, 0, 300))
    bench.close(3)
    for second, in_regulation in ((300, False), (400, True)):
        bench.send(sample(second, in_regulation=in_regulation))
        bench.repair()
        assert ("out_of_regulation" in bench.row(FILE_51)["flags"]) != in_regulation
        assert bench.agc("verify").returncode == 0


def test_results_of_the_earlier_rules_verify_as_outdated(tmp_path):
    bench = Bench(tmp_path, rules=Rules(version=2))
    bench.send_schedule(planned(up=0, down=0))
    bench.close()
    done = bench.agc("verify")
    assert (done.returncode, [row["problem"] for row in csv_rows(done.stdout)]) == (0, ["outdated"])
