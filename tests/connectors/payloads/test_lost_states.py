"""A state that cannot be used leaves a doubt. A value under a strange key is refused by name."""

import pytest

from tests.connectors.payloads.support import bench_for, kepware, message, ms
from tests.support.cli import agc
from tests.support.rows import FILE_49, FILE_50, planned, sample, steady

OFF = sample(60, in_regulation=False)


def flags_after(bench, *events):
    """The unit is in regulation with N = 75, and these come at 60 s."""
    bench.send_schedule(planned(up=40, down=40, intervals=2))
    bench.advance_to(ms(60))
    bench.send([sample(0, in_regulation=True), *steady(75, 0, 60, in_regulation=None)])
    bench.deliver(*events)
    bench.feed(steady(75, 60, 1800, in_regulation=None))
    bench.close(2)
    return bench.row(FILE_49)["flags"]


@pytest.mark.parametrize(
    "state",
    [
        OFF | {"time": ms(60 + 7200)},
        OFF | {"time": "2026-03-02T12:01:00"},
        OFF | {"time": ms(60) // 1000},
        OFF | {"in_regulation": "false"},
        OFF | {"in_regulation": 2},
        OFF | {"n_pct": 1e9},
        {"in_regulation": False},
        sample(60, UTR=False),
        [sample(60, 75), OFF | {"time": None}],
    ],
)
def test_a_refused_state_flags_every_interval_until_the_next_state(bench, state):
    assert flags_after(bench, message("agc/U1", state)) == "state_doubtful"
    assert (bench.row(FILE_49)["ersc_mwh"], len(bench.quarantined())) == ("5.000000", 1)
    assert bench.row(FILE_50)["flags"] == "state_doubtful"

    bench.send(sample(61, in_regulation=False))
    bench.repair()
    assert bench.row(FILE_49)["ersc_mwh"] == "0.338889"
    assert {bench.row(name)["flags"] for name in (FILE_49, FILE_50)} == {"out_of_regulation"}


def test_a_state_of_bad_quality_flags_too(bench):
    bad = message("agc/U1", OFF | {"quality": "bad", "time": ms(59)})
    assert "state_doubtful" in flags_after(bench, bad)


def test_in_a_backlog_the_doubt_begins_where_the_stream_was(bench):
    bench.send_schedule(planned(intervals=2))
    bench.send([sample(0, in_regulation=True), *steady(75, 0, 60, in_regulation=None)])
    bench.archive()
    bench.now_ms = ms(3000)
    rest = message("agc/U1", steady(75, 60, 900, in_regulation=None))
    bench.restart(queued=[message("agc/U1", OFF | {"time": ms(7260)}), rest])
    bench.repair()
    assert bench.row(FILE_49)["flags"] == "state_doubtful"


@pytest.mark.parametrize("again", [{"redelivered": True}, {"retained": True}])
def test_a_refusal_that_the_broker_repeats_raises_no_new_doubt(bench, again):
    refused = message("agc/U1", OFF | {"time": ms(7260)})
    later = message("agc/U1", [sample(61, in_regulation=True), sample(64, 75)])
    assert flags_after(bench, refused, later) == ""
    bench.advance_to(ms(2000))
    bench.restart(queued=[refused._replace(**again)])
    with bench.store.window(ms(0), ms(2700)) as window:
        assert (window.rows(ms(0), ms(2700)).quality == 3).sum() == 1


def test_a_doubt_survives_compaction_and_an_export(bench, tmp_path):
    flags_after(bench, message("agc/U1", OFF | {"time": ms(7260)}))
    bench.send_schedule(planned(first=96))
    bench.close(96)
    bench.archive()
    bench.restart()
    bench.feed(steady(75, 86_400, 87_300, in_regulation=None))
    bench.close(97)
    assert bench.row("2026-03-03_049.csv")["flags"] == "state_doubtful"
    bench.agc("export", "U1", "--from", "2026-03-03", "--lead-in", "-o", tmp_path / "U1.csv")
    plan = bench.put_schedule_file("plan.csv", planned(first=96), take=False)
    assert "state_doubtful" in agc("integrate", tmp_path / "U1.csv", "--schedule", plan).stdout


@pytest.mark.parametrize(
    "utr",
    [("EMS.U1.UTR", 0, 60, False), ("EMS.U1.UTR", 0, 0, False), ("EMS.U1.UTR", 0, 7260)]
    + [("EMS.U1.UTR", value, 60) for value in (2, "OFF", None)],
)
def test_a_bridges_utr_that_cannot_be_used(tmp_path, utr):
    bench = bench_for(tmp_path, "kepware")
    for second in range(0, 900, 4):
        bench.now_ms = ms(second)
        events = {0: [("EMS.U1.UTR", 1, 0)], 60: [utr]}.get(second, [])
        bench.deliver(kepware(("EMS.U1.N", 75, second), *events, sent=second))
    bench.close()
    row = bench.row(FILE_49)
    assert (row["ersc_mwh"], row["flags"]) == ("2.500000", "state_doubtful")


@pytest.mark.parametrize("key", ["N", "n", "N_pct", "nPct", "value", "PfRS", "setpoint"])
@pytest.mark.parametrize("rest", [{}, {"in_regulation": True}])
def test_a_value_under_another_name_is_refused_by_it(bench, key, rest):
    row = sample(0, **{key: 62}, **rest)
    bench.send(row)
    bench.send([row] * 40)
    assert len(refused := bench.quarantined()) == 41
    assert all(entry.reason == "bad_row" and repr(key) in entry.detail for entry in refused)
    assert not (bench.store.journal_rows(0, ms(900)).quality == 0).any()


@pytest.mark.parametrize(
    ("extra", "refusals"), [({"seq": 5, "msgId": 1, "by": "scada"}, 0), ({"grad": 62}, 1)]
)
def test_a_state_beside_other_keys_still_counts(bench, extra, refusals):
    assert flags_after(bench, message("agc/U1", OFF | extra)) == "out_of_regulation"
    assert len(bench.quarantined()) == refusals
