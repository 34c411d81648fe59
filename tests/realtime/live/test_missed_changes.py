"""A long hold ends where a change may have been missed: at a refusal, and at a lapse."""

from dataclasses import replace

import pytest

from connectors.model.signals import BAD_STATE, STAND_IN
from connectors.mqtt.subscription import Listening, Queue
from realtime.archive.backup import back_up
from tests.connectors.payloads.support import bench_for, example, kepware, message, ms, settings_of
from tests.support.bench import Bench
from tests.support.rows import FILE_49, FILE_50, sample, steady

SCADA = {"name": "scada", "topic": "scada/#", "format": "agc", "hold_s": 3600}
WHOLE, ENDED = ("2.500000", ""), ("0.833336", "incomplete")  # The second just after 300 s.


@pytest.fixture
def bench(tmp_path):
    """U1 asks for +10 MW from 0 s, only on change. U2 sends every cycle, until 300 s."""
    bench = bench_for(tmp_path, settings_of(SCADA))
    bench.send(sample(0, 75, in_regulation=True), "scada/plant")
    bench.advance_to(ms(300))
    bench.send(steady(75, 0, 301, "U2"))
    return bench


def figures(bench, name=FILE_49, unit="U1"):
    bench.close(2)
    bench.repair()
    row = bench.row(name, unit)
    return row["ersc_mwh"], row["flags"]


def markers(bench):
    with bench.store.window(ms(0), ms(2700)) as window:
        rows = window.rows(ms(0), ms(2700))
    return [
        (rows.units[rows.unit[at]], (rows.time_ms[at] - ms(0)) / 1000, rows.quality[at])
        for at in rows.is_bad.nonzero()[0]
    ]


@pytest.mark.parametrize(
    "refused",
    [
        sample(300, "50,0"),
        sample(300, 1e9),
        sample(300, N=50),
        sample(300, 50, setpoint_mw=100),
        sample(300, "50,0", in_regulation=True),
        sample(300, 50, unit="U1 "),
        sample(300) | {"n_pct": None},
        [sample(300, 1e9)],
        [*steady(60, 0, 300, "U3"), sample(300) | {"n_pct": None}],
    ],
)
def test_a_refused_value_ends_the_hold_until_it_is_sent_again(bench, refused):
    bench.send(refused, "scada/plant")
    assert figures(bench) == ("0.833333", "incomplete")
    bench.send(sample(300, 50, in_regulation=True), "scada/plant")
    assert figures(bench) == ("0.833333", "")


@pytest.mark.parametrize(
    ("refused", "flags"),
    [
        (sample(7500, 50), {}),
        (sample(0, 50) | {"time": "2026-03-02T12:05:00"}, {}),
        (b'{"unit": "U1", "n_p', {}),
        (b"{", {"oversized": True}),
    ],
)
def test_one_with_no_time_ends_it_once_where_the_stream_was(bench, refused, flags):
    bench.archive()
    bench.restart(queued=[refused := message("scada/plant", refused, **flags)])
    bench.advance_to(ms(900))
    bench.send(sample(900, 75, in_regulation=True), "scada/plant")
    bench.restart(queued=[refused._replace(redelivered=True), refused._replace(retained=True)])
    assert (figures(bench), figures(bench, FILE_50)) == (ENDED, WHOLE)


def test_an_unreadable_message_may_have_carried_a_state(bench):
    bench.send(b"\xff", "scada/plant")
    bench.advance_to(ms(900))
    bench.send(sample(900, 75), "scada/plant")
    assert figures(bench, FILE_50) == ("2.500000", "state_doubtful")


def test_it_ends_a_value_from_a_clock_that_is_ahead(bench):
    bench.send(sample(330, 75), "scada/plant")
    bench.send(sample(7500, 50), "scada/plant")
    assert figures(bench) == ("0.916669", "incomplete")


@pytest.mark.parametrize(
    "refused",
    [
        message("scada/plant", sample(300)),
        message("scada/plant", sample(300, band_mw="wide")),
        message("scada/plant", b""),
        message("scada/plant", b"{", retained=True),
        message("scada/status", b"online"),
        message("agc/fleet", sample(296, "50,0", "U2")),
        message("agc/fleet", b"{"),
    ],
)
def test_a_refusal_that_cannot_have_changed_a_long_hold_ends_nothing(bench, refused):
    bench.deliver(refused)
    assert (len(bench.quarantined()), markers(bench)) == (1, [])


@pytest.mark.parametrize(
    "refused",
    [
        kepware(("EMS.U1.N", "50,0", 300)),
        kepware(("EMS.U1.N", 50, 7500), sent=300),
        message("iotgateway", b'{"values": [{"id'),
        message("iotgateway", {"values": [{"v": 50, "q": True, "t": ms(300)}]}),
    ],
)
def test_a_bridges_refusals(tmp_path, refused):
    bench = bench_for(tmp_path, settings_of(example("kepware", hold_s=3600)))
    bench.advance_to(ms(300))
    bench.deliver(kepware(("EMS.U1.N", 75, 0), ("EMS.U1.UTR", 1, 0)))
    bench.deliver(message("agc/U2", sample(299.999, 50, "U2")), refused)
    assert figures(bench) == ("0.833333", "incomplete")
    bench.deliver(kepware(("EMS.U1.N", 50, 300), ("EMS.U1.UTR", 1, 300)))
    bench.deliver(refused._replace(redelivered=True))
    assert figures(bench) == ("0.833333", "")


@pytest.mark.parametrize("sent_again", [False, True])
def test_retaking_heals_it_once_the_cause_is_mended(bench, sent_again):
    # Our clock is 300 s behind.
    bench.send(change := sample(600, 50, in_regulation=True), "scada/plant")
    assert figures(bench) == ENDED
    if sent_again:
        bench.send(change, "scada/plant")
    source = "".join(f"{key} = {value!r}\n" for key, value in SCADA.items())
    bench.settings_file.write_text(f"{bench.settings_file.read_text()}[[source]]\n{source}")
    assert bench.agc("quarantine", "--retake").returncode == 0
    assert (figures(bench), markers(bench)) == (("1.666667", ""), [])


@pytest.mark.parametrize("restart", [False, True])
def test_a_lost_session_ends_holds_where_we_last_listened(bench, restart):
    bench.advance_to(ms(906))
    bench.deliver(Listening.STILL)
    bench.deliver(Listening.LOST)
    bench.archive()
    bench.close(2)
    events = [message("agc/U2", sample(1800, 75, "U2")), Queue.FORGOTTEN]
    bench.restart(queued=events) if restart else bench.deliver(*events)
    assert markers(bench) == [("U1", 905.001, STAND_IN), ("U1", 905.001, BAD_STATE)]
    assert (figures(bench), figures(bench, FILE_50)) == (WHOLE, ("0.013892", "incomplete"))
    assert bench.manifest(FILE_49)["revision"] == 1


def test_a_session_that_was_kept_ends_nothing(bench):
    bench.deliver(Listening.LOST, Queue.DRAINED)
    bench.restart()
    assert (figures(bench), markers(bench)) == (WHOLE, [])


def test_a_state_that_comes_only_on_change_is_in_doubt_after_a_lapse(tmp_path):
    bench = bench_for(tmp_path, settings_of())
    bench.advance_to(ms(300))
    bench.send([sample(0, in_regulation=False), *steady(75, 0, 300, in_regulation=None)])
    bench.send([sample(300, 75, in_regulation=True), *steady(75, 0, 300, "U2", in_regulation=None)])
    bench.deliver(Listening.LOST, Queue.FORGOTTEN)
    assert markers(bench) == [("U1", 300.001, BAD_STATE)]


@pytest.mark.parametrize("restart", [False, True])
def test_each_overflow_ends_the_holds_that_began_before_it(bench, restart):
    change, after = (
        message("scada/plant", sample(303, 75)),
        message("agc/U2", sample(320, 75, "U2")),
    )
    bench.deliver(Queue.OVERFLOWED, change, Queue.OVERFLOWED, after)
    assert [row[1] for row in markers(bench)] == [300.001, 300.001]
    bench.advance_to(ms(310))
    bench.restart() if restart else bench.deliver(Listening.STILL)
    assert figures(bench) == ("0.833339", "incomplete")


def test_a_restored_folder_ends_its_holds_once(bench, tmp_path):
    copy = back_up(bench.store, tmp_path / "backups", ms(300)).path.rename(
        tmp_path / "backups/data"
    )
    restored = Bench(copy.parent, ms(1000), replace(bench.config, data_dir=copy))
    restored.send(sample(900, 75, in_regulation=True), "scada/plant")
    restored.restart()
    assert (figures(restored), figures(restored, FILE_50)) == (ENDED, WHOLE)
    assert figures(bench) == WHOLE
