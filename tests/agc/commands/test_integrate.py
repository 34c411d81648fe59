"""`agc integrate`, and the same from Python."""

import re
import subprocess
import sys
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

import agc as api
from tests.support.cli import CASES, ROOT, agc, csv_rows, public_data

ANNEX_2 = (CASES / "annex2/signals.csv", "--schedule", CASES / "annex2/schedule.csv")


@pytest.mark.parametrize(
    ("case", "method"),
    [
        ("annex2", "time"),
        ("annex2", "mean"),
        ("rough", "time"),
        ("rough", "mean"),
        ("idle", "time"),
        ("idle", "mean"),
        ("regd-day", "time"),
    ],
)
def test_results_match_the_expected_file(case, method):
    folder = public_data(case) if case == "regd-day" else CASES / case
    done = agc(
        "integrate",
        folder / "signals.csv",
        "--schedule",
        folder / "schedule.csv",
        "--method",
        method,
    )
    expected = csv_rows((folder / f"expected-{method}.csv").read_text())
    ours = [[row[column] for column in expected[0]] for row in csv_rows(done.stdout)]
    assert sorted(ours) == sorted(list(row.values()) for row in expected)
    # Three of its units are asked for up to three times their reserve.
    warning = "May be wrong: 3 results of U2, U4, U6, flagged setpoint_off_band" * (case == "rough")
    verdict, *notes = done.stderr.partition("\nRead ")[0].splitlines()
    assert verdict.startswith("Integrated ")
    assert (done.returncode, "".join(notes).partition(".")[0]) == (0, warning)


@pytest.mark.parametrize("host_zone", ["UTC", "America/Los_Angeles"])
@pytest.mark.parametrize(("day", "count"), [("2026-10-25", 100), ("2026-03-29", 92)])
def test_clock_change_days_do_not_depend_on_the_hosts_zone(tmp_path, host_zone, day, count):
    (tmp_path / "signals.csv").write_text(f"unit,time,n_pct\nU1,{day} 12:00:00,60\n")
    (tmp_path / "plan.csv").write_text(
        f"unit,start,end,nfa_mw,brs_mw\nU1,{day} 00:00,{day} 24:00,90,20\n"
    )
    done = agc(
        "integrate", "signals.csv", "--schedule", "plan.csv", cwd=tmp_path, env={"TZ": host_zone}
    )
    assert [(row["day"], int(row["interval"])) for row in csv_rows(done.stdout)] == [
        (day, n + 1) for n in range(count)
    ]


def test_another_zone_numbers_the_intervals_from_its_own_midnight():
    assert {
        row["interval"] for row in csv_rows(agc("integrate", *ANNEX_2, "--timezone", "CET").stdout)
    } == {"85"}


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (("absent.csv", *ANNEX_2[1:]), "absent.csv"),
        ((*ANNEX_2, "--max-hold", "nan"), "--max-hold must be"),
        ((*ANNEX_2, "--timezone", "Mars/Base"), "Mars/Base"),
        ((*ANNEX_2, "--method", "median"), "median"),
        ((*ANNEX_2, "--scale", "n_pc=2"), "n_pc"),
    ],
)
def test_bad_arguments_exit_2_with_a_message_and_no_table(arguments, named):
    done = agc("integrate", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert named in done.stderr
    assert "Traceback" not in done.stderr


def test_python_gets_a_table_of_exact_figures():
    first, _ = api.integrate(ANNEX_2[0], str(ANNEX_2[2])).to_pylist()
    when = {"unit": "BY_N", "start": datetime(2026, 3, 2, 20, tzinfo=UTC), "day": date(2026, 3, 2)}
    figures = {"ersc_mwh": 3, "ersr_mwh": Decimal("1.5"), "pp_mw": 206, "flags": ""}
    assert first.items() >= (when | figures).items()


def test_python_gets_none_for_what_cannot_be_known():
    rows = api.integrate(CASES / "rough/signals.csv", CASES / "rough/schedule.csv").to_pylist()
    assert {row["ersc_mwh"] for row in rows if "no_schedule" in row["flags"]} == {None}


def test_every_public_name_can_be_imported():
    assert [getattr(api, name).__name__ for name in api.__all__] == api.__all__


def test_the_python_example_in_the_docs_prints_what_they_say():
    code, printed = re.search(
        r"```python\n(.*?)```\n+```text\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S
    ).groups()
    assert (
        subprocess.run(
            [sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True
        ).stdout
        == printed
    )


def test_help_loads_no_heavy_library():
    loaded = agc("--help", env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert "typer" in loaded
    assert not re.search(r"\| +(numpy|pyarrow|aiohttp|matplotlib)$", loaded, re.M)
