import pytest

from tests.settlement.explain.asking import record_at_plant, settle
from tests.support.cli import csv_rows
from tests.support.rows import planned, sample, steady

NOON = "2026-03-02T12:00"


def test_it_names_the_interval_and_its_zone(closed):
    done = closed.agc("explain", "U1", "2026-03-02T10:07Z")
    title = "U1: 2026-03-02, interval 49, 12:00-12:15 (Europe/Bucharest, UTC+02:00)"
    assert (done.returncode, done.stdout.splitlines()[0]) == (0, title)


def test_an_unknown_unit_is_bad_input(closed):
    done = closed.agc("explain", "U11", NOON)
    assert (done.returncode, "Did you mean 'U1'?" in done.stderr) == (2, True)


def test_a_plot_of_an_unknown_format_is_refused(closed, tmp_path):
    done = closed.agc("explain", "U1", NOON, "--plot", tmp_path / "a.bmp")
    assert (done.returncode, ".png, .svg or .pdf" in done.stderr) == (2, True)


def test_a_plot_of_nothing_is_refused(closed, tmp_path):
    done = closed.agc("explain", "U1", "2026-03-02T09:00", "--plot", tmp_path / "a.png")
    assert (done.returncode, (tmp_path / "a.png").exists()) == (2, False)


def test_samples_are_listed_as_csv_with_the_source_that_counts_first(bench):
    settle(bench, [sample(0, 75)])
    record_at_plant(bench, [sample(0, 25), sample(6, 101)])
    rows = csv_rows(bench.agc("explain", "U1", NOON, "--samples").stdout)
    assert [(r["source"], r["n_pct"], r["fate"], r["held_s"], r["deviation_mw"]) for r in rows] == [
        ("plant", "25", "counted", "6", "-10"),
        ("plant", "101", "clamped", "10", "20"),
        ("ems", "75", "other source", "", ""),
    ]


def test_a_topic_cannot_steer_the_terminal(bench):
    bench.send([planned()], "agc-schedule/\x1b[2J")
    bench.feed(steady(75))
    bench.close()
    printed = bench.agc("explain", "U1", NOON).stdout
    assert ("\x1b" in printed, r"agc-schedule/\x1b[2J" in printed) == (False, True)


def in_romanian(bench, *arguments):
    done = bench.agc("explain", *arguments, "--language", "ro")
    return " ".join(f"{done.stdout} {done.stderr}".split())


def test_romanian_has_its_own_dates_and_decimals_in_the_text_and_the_plot(closed, tmp_path):
    said = in_romanian(closed, "U1", NOON, "--plot", tmp_path / "a.svg")
    assert said.startswith("U1: 02.03.2026, intervalul 49, 12:00-12:15")
    assert "/ 0,25 h = 100 + (2,5 - 0) / 0,25 = 110,000000 MW" in said
    assert "Motiv: închiderea intervalului." in said
    assert "Creștere: ERSC 2,500000 MWh" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("U11", NOON), "Ați vrut să scrieți 'U1'?"),
        (("U1", "2026-03-02", "97"), "02.03.2026 are intervalele de la 1 la 96"),
        (("U1", NOON, "--samples"), "Concordă: Recalculat"),
    ],
)
def test_errors_and_notes_are_romanian_too(closed, arguments, said):
    assert said in in_romanian(closed, *arguments)


def test_a_typed_reason_is_not_translated(closed):
    reason = "Checked. Its file is missing. Agree: 1.5, up and 2 more"
    closed.agc("void", "U1", "--from", NOON, "--to", "2026-03-02T12:05", "--reason", reason)
    assert f"Motiv: {reason}." in in_romanian(closed, "U1", NOON)
