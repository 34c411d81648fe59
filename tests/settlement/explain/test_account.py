"""What an explanation says of the schedule, the samples, the arithmetic and the revisions."""

from dataclasses import replace

import pytest

from connectors.model.schedules import Standing
from connectors.words.catalogue import is_known
from realtime.archive.withdrawing import withdraw
from realtime.kernel.fast.result_arrays import Flag
from realtime.kernel.rules import Rules
from settlement.explain.samples import Fate
from settlement.explain.sections import flag_meaning
from tests.settlement.explain.asking import annex_2, notices, record_at_plant, section, settle
from tests.support.bench import Bench
from tests.support.rows import T0, planned, sample, steady


def steps(bench):
    return [row for row in section(bench, "Arithmetic") if isinstance(row, tuple)]


def test_annex_2_is_worked_through(bench):
    settle(bench, annex_2(), up=50, down=50)
    assert {
        ("eq. 12", "ERSC = 100 MW x 10800 % x s / 100 % / 3600 s/h = 3.000000 MWh"),
        ("eq. 11", "ERSR = 100 MW x 5400 % x s / 100 % / 3600 s/h = 1.500000 MWh"),
        ("8.6.1", "Pp = NFa + (ERSC - ERSR) / 0.25 h = 100 + (3 - 1.5) / 0.25 = 106.000000 MW"),
    } <= set(steps(bench))


def test_method_mean_divides_by_the_count(tmp_path):
    bench = Bench(tmp_path, rules=Rules(method="mean"))
    settle(bench, annex_2(), up=50, down=50)
    line = "ERSC = 100 MW x 2700 % / 100 % / 225 values x 0.25 h = 3.000000 MWh"
    assert ("8.4.2", line) in steps(bench)


def test_a_cap_shows_the_energy_before_and_after(bench):
    settle(bench, steady(None, setpoint_mw=130))
    assert {
        ("eq. 14", "ERSC = 27000 MW x s / 3600 s/h = 7.5 MWh"),
        ("8.3.8", "ERSC is capped at RRSC x 0.25 h = 20 x 0.25 = 5.000000 MWh"),
    } <= set(steps(bench))


@pytest.mark.parametrize(("reserve_mw", "clause"), [(0, "8.3.1"), (4, "8.2.2.1")])
def test_a_band_that_earns_nothing_names_its_clause(bench, reserve_mw, clause):
    settle(bench, steady(75), up=reserve_mw, down=reserve_mw)
    assert dict(steps(bench))[clause].endswith("ERSC = ERSR = 0")


def test_without_a_schedule_the_energy_is_empty_and_not_zero(bench):
    settle(bench, steady(75), unit="other")
    assert ("ersc_mwh", "empty", "empty") in section(bench, "Figures")


def test_each_schedule_version_is_listed_with_the_latest_in_force(closed):
    (closed.data / "schedules" / "new.csv").write_text(
        "unit,start,nfa_mw,brs_mw\nU1,2026-03-02T10:00:00Z,110,60\n"
    )
    closed.pipeline.inbox.take_all()
    assert [row[1:] for row in section(closed, "Schedule")[1:]] == [
        ("2026-03-02 12:15:05+02:00", "110", "0", "30", "30", "in force", "file new.csv"),
        (
            "2026-03-02 12:00:00+02:00",
            "100",
            "0",
            "20",
            "20",
            "replaced",
            "topic agc-schedule/fleet",
        ),
    ]


def test_another_units_schedule_is_no_version_of_this_ones(closed):
    closed.send_schedule(planned("U2", nf=300))
    assert [row[2] for row in section(closed, "Schedule")[1:]] == ["100"]


def test_each_row_has_one_fate(bench):
    rows = [sample(0, 60), sample(0, 60), sample(0, 61), sample(0, 62), sample(4, 102)]
    rows += [sample(8, 102.1), sample(12, 60, quality="bad"), sample(14, in_regulation=True)]
    settle(bench, rows)
    assert {row[1]: row[0] for row in section(bench, "Samples") if isinstance(row, tuple)} == {
        "counted": "1",
        "repeated": "1",
        "conflicting": "2",
        "clamped": "1",
        "out of range": "1",
        "bad": "1",
        "state only": "1",
    }


def test_a_conflict_of_states_is_told_though_the_value_counts(bench):
    settle(bench, [sample(0, in_regulation=True), sample(0, 60, in_regulation=False)])
    assert section(bench, "Samples")[-2:] == [
        "Rows whose value stands, but whose state contradicts an earlier row: 1.",
        "The state is in doubt for 10 s, first at 12:00:00.",
    ]


def test_a_value_from_the_interval_before_is_told(bench):
    settle(bench, [sample(-1, 60), *steady(75, 3)])
    assert section(bench, "Samples")[-1].endswith("holds for its first 3 s.")


def test_a_gap_begins_where_the_hold_ends(bench):
    # s     296    306            600
    # N  ----|-hold-|     gap      |----
    settle(bench, [*steady(75, 0, 300), *steady(75, 600)])
    assert section(bench, "Gaps")[1:] == [("12:05:06", "12:10:00", "294")]


def test_time_out_of_regulation_is_one_stretch(bench):
    settle(bench, [*steady(75, 0, 120, in_regulation=False), *steady(75, 120)])
    assert section(bench, "Out of regulation")[1:] == [("12:00:00", "12:02:00", "120")]


def test_every_flag_fate_and_standing_has_a_meaning():
    ids = [f"explain.{kind}.{fate.name}" for fate in Fate for kind in ("fate", "fate_meaning")]
    ids += [f"explain.standing.{standing.name}" for standing in Standing]
    ids += [flag_meaning(name).id for name in Flag.__members__]
    assert [message_id for message_id in ids if not is_known(message_id)] == []


def test_a_revision_gives_its_reason_and_difference(bench):
    settle(bench, steady(75, 0, 444))
    bench.send(steady(75, 444))
    bench.repair()
    revised = section(bench, "Revisions")[1]
    assert "Reason: late signals." in revised
    assert revised.endswith("Difference: ERSC +1.250000 MWh, ERSR +0.000000 MWh.")


def test_a_revision_for_another_unit_says_so(closed):
    closed.send(steady(75, unit="U2"))
    closed.repair()
    assert section(closed, "Revisions")[1].endswith("No change for this unit.")


def test_a_revision_names_the_settings_that_changed(closed):
    closed.config = replace(closed.config, rules=Rules(max_hold_s=2))
    closed.replay(everything=True)
    assert "Settings: max_hold_s 10 -> 2." in section(closed, "Revisions")[1]


def test_a_deleted_revision_is_pointed_out(closed):
    closed.send_schedule(planned(nf=120))
    closed.repair()
    for path in closed.data.glob("superseded/*/*"):
        path.unlink()
    assert section(closed, "Revisions")[0].startswith("Revision 1: missing")


@pytest.fixture
def recorded(bench):
    """The EMS has the first 106 s at 75 %; the plant has it all at 25 %."""
    settle(bench, steady(75, 0, 100))
    record_at_plant(bench, steady(25, step_s=10))
    bench.repair()
    return bench


def test_a_plant_recording_recomputes_to_its_file(recorded):
    assert list(notices(recorded)) == ["Agrees"]
    assert ("source", "plant", "plant") in section(recorded, "Figures")


def test_the_choice_of_source_is_argued(recorded):
    choice, receipt, *_ = section(recorded, "Source and method")
    assert "The EMS signal covers 106 s and the plant's recording 900 s" in choice
    assert receipt.startswith("Import 1 (plant): recorder.csv")


def test_the_arithmetic_is_the_recordings(recorded):
    line = "ERSR = 40 MW x 2250 % / 100 % / 90 values x 0.25 h = 2.500000 MWh"
    assert ("8.4.2", line) in steps(recorded)


def test_a_withdrawn_recording_no_longer_counts(recorded):
    withdraw(recorded.store, [1], lambda: T0, recorded.config.rules)
    recorded.repair()
    assert section(recorded, "Source and method")[1].endswith(", and does not count.")
