"""A withdrawal takes its own rows and no others, and an import whose files are gone is noticed."""

import time
from dataclasses import replace
from unittest import mock

import pytest

from realtime.archive.prune import prune
from realtime.archive.withdrawing import withdraw
from realtime.replay.catch_up import revise_now, take_in_waiting
from tests.support.cli import csv_rows
from tests.support.rows import FILE_49, T0, planned, sample, steady

DAY_S = 86_400


@pytest.fixture
def site(bench):
    """Interval 49 is closed with no signal. N = 75 % throughout gives a unit 2.5 MWh."""
    bench.send_schedule(planned("U1"), planned("U2"))
    bench.close()
    return bench


def catch_up(bench):
    take_in_waiting(bench.store, bench.config, lambda: bench.now_ms)
    return list(revise_now(bench.store, bench.config, lambda: bench.now_ms))


def bring_in(bench, samples, source="ems"):
    bench.import_rows(samples, source=source, names=["rows.csv"])
    return catch_up(bench)


def take_back(bench, number):
    withdraw(bench.store, [number], lambda: bench.now_ms, bench.config.rules)
    return [outcome.action for outcome in catch_up(bench)]


def delete(bench, pattern):
    (path,) = bench.data.glob(f"archive/{pattern}")
    content = path.read_bytes()
    path.unlink()
    return lambda: (path.parent.mkdir(exist_ok=True), path.write_bytes(content))


def energies(bench):
    return [bench.row(FILE_49, unit)["ersc_mwh"] for unit in ("U1", "U2")]


def missing(bench):
    rows = csv_rows(bench.agc("verify").stdout)
    return [row["file"] for row in rows if row["problem"] == "missing"]


@pytest.fixture
def first_import_gone(site):
    bring_in(site, steady(75, unit="U1"))
    bring_in(site, steady(75, unit="U2"))
    site.restore = delete(site, "*/import-000000000001-*")
    return site


def test_withdrawing_one_unit_does_not_blank_another_whose_file_is_gone(first_import_gone):
    done = first_import_gone.agc("import", "--withdraw", 2)
    assert (done.returncode, "held back" in done.stderr) == (2, True)
    assert energies(first_import_gone)[0] == "2.500000"


def test_verify_names_a_receipt_whose_files_are_gone(first_import_gone):
    assert missing(first_import_gone) == ["imports/000001.json"]


def test_the_report_says_that_a_held_withdrawal_is_still_due(first_import_gone):
    take_back(first_import_gone, 2)
    assert "withdrawal of import 2" in first_import_gone.agc("report", "--day", "2026-03-02").stderr


@pytest.mark.parametrize(
    ("remedy", "expected"),
    [
        (lambda site: (site.restore(), site.replay()), ["2.500000", ""]),
        (lambda site: bring_in(site, steady(75, unit="U1")), ["2.500000", ""]),
        (lambda site: take_back(site, 1), ["", ""]),
        (lambda site: site.replay(everything=True, accept_loss=True), ["", ""]),
    ],
    ids=["restored", "imported again", "withdrawn too", "loss accepted"],
)
def test_each_remedy_finishes_the_withdrawal(first_import_gone, remedy, expected):
    take_back(first_import_gone, 2)
    remedy(first_import_gone)
    assert energies(first_import_gone) == expected
    assert first_import_gone.agc("verify").returncode == 0


def test_importing_again_mends_a_result_whose_loss_was_accepted(first_import_gone):
    first_import_gone.replay(everything=True, accept_loss=True)
    bring_in(first_import_gone, steady(75, unit="U1"))
    assert energies(first_import_gone) == ["2.500000", "2.500000"]


def test_the_service_tries_a_held_withdrawal_again_in_due_time(bench):
    bench.restart(replace(bench.config, repair_quiet_s=0))
    bench.send_schedule(planned("U1"), planned("U2"))
    bench.close()
    bring_in(bench, steady(75, unit="U1"))
    bring_in(bench, steady(75, unit="U2"))
    restore = delete(bench, "*/import-000000000001-*")
    withdraw(bench.store, [2], lambda: bench.now_ms, bench.config.rules)
    for _ in range(3):
        bench.pipeline.repairer.tick()
    assert bench.metric("agc_results_total", action="held") == 1
    restore()
    with mock.patch("time.monotonic", return_value=time.monotonic() + 11):
        bench.pipeline.repairer.tick()
    assert energies(bench) == ["2.500000", ""]


@pytest.mark.parametrize("imported", ["U1", "U2"])
def test_a_withdrawal_does_not_excuse_lost_live_rows(site, imported):
    site.send(steady(75, 0, 600, "U1"))
    site.repair()
    bring_in(site, steady(75, 600, 900, imported))
    before = site.results()
    delete(site, "*/ems-*")
    assert take_back(site, 1) == ["held"]
    assert site.results() == before


def test_a_withdrawal_does_not_excuse_a_lost_schedule(site):
    bring_in(site, steady(75, unit="U1"))
    site.archive()
    for path in site.data.glob("schedule-archive/*/*"):
        path.unlink()
    assert take_back(site, 1) == ["held"]


@pytest.mark.parametrize("source", ["ems", "plant"])
def test_a_sound_withdrawal_takes_its_rows_and_its_unscheduled_units(site, source):
    site.send([*steady(75, 0, 360, "U1"), sample(360, quality="bad")])
    site.repair()
    before = site.results()
    bring_in(site, steady(100, 0, 900, "U1") + steady(75, unit="U9"), source)
    assert site.results() != before
    assert "held" not in take_back(site, 1)
    assert site.results()[FILE_49] == before[FILE_49]


def test_one_lost_day_in_the_middle_of_an_import_is_noticed(site):
    site.now_ms = T0 + 4 * DAY_S * 1000
    bring_in(site, [sample(day * DAY_S, 75) for day in range(3)])
    delete(site, "day=2026-03-03/import-*")
    assert missing(site) == ["imports/000001.json"]


@pytest.mark.parametrize(("lost", "named"), [(False, []), (True, ["imports/000001.json"])])
def test_pruning_is_no_loss_but_hides_none(site, lost, named):
    site.now_ms = T0 + 4 * DAY_S * 1000
    bring_in(site, [sample(0, 75), sample(DAY_S, 75)])
    bring_in(site, [sample(4, 75)])
    prune(site.store, site.store.calendar.day_of(T0 + DAY_S * 1000))
    if lost:
        delete(site, "day=2026-03-03/import-*")
    assert missing(site) == named


def test_an_accepted_loss_that_was_mended_does_not_excuse_the_next(first_import_gone):
    first_import_gone.replay(everything=True, accept_loss=True)
    bring_in(first_import_gone, steady(75, unit="U1"))
    delete(first_import_gone, "*/import-000000000001-*")
    assert missing(first_import_gone) == ["imports/000001.json"]
