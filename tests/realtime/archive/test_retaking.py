"""`agc quarantine --retake`: refused messages are taken in once the cause is mended."""

from dataclasses import replace

import pytest

from tests.connectors.payloads.support import EXAMPLES, bench_for, example, kepware, ms, settings_of
from tests.support.bench import Bench
from tests.support.cli import csv_rows
from tests.support.rows import FILE_49, T0, planned, sample, steady

RETAKE = ("quarantine", "--retake")


def figures(bench, unit="U1"):
    row = bench.row(FILE_49, unit)
    return row["ersc_mwh"], row["flags"]


@pytest.fixture
def unlisted(tmp_path):
    """`units.known` lacked U2. The settings file that commands read has no such list."""
    bench = Bench(tmp_path, known_units=["U1"])
    bench.send_schedule(planned("U1"), planned("U2"))
    bench.feed(steady(60) + steady(75, unit="U2"))
    bench.close()
    return bench


def test_a_unit_that_was_not_listed_gets_its_signals_and_its_schedule(unlisted):
    results = unlisted.results()
    assert "Would store 225 rows" in unlisted.agc(*RETAKE, "--dry-run").stderr
    assert unlisted.results() == results
    done = unlisted.agc(*RETAKE)
    assert (done.returncode, "Stored 225 rows as import 1" in done.stderr) == (0, True)
    assert (figures(unlisted), figures(unlisted, "U2")) == (("1.000000", ""), ("2.500000", ""))
    assert "no signal that is not stored already" in unlisted.agc(*RETAKE).stderr
    assert unlisted.manifest(FILE_49)["revision"] == 2
    assert unlisted.agc("verify").returncode == 0


def test_while_the_cause_stands_nothing_is_taken_and_nothing_is_lost(unlisted):
    unlisted.settings_file.write_text('[units]\nknown = ["U1"]')
    assert "Still not taken: 226 unknown_unit" in unlisted.agc(*RETAKE).stderr
    unlisted.settings_file.write_text("")
    assert "Stored 75 rows" in unlisted.agc(*RETAKE, "--from", "2026-03-02T12:10").stderr


def test_it_undoes_no_void_and_no_later_correction(unlisted):
    noon = ("--from", "2026-03-02T12:00", "--to", "2026-03-02T12:15")
    unlisted.agc("void", "U1", *noon, "--reason", "test")
    unlisted.restart(replace(unlisted.config, known_units=()))
    unlisted.put_schedule_file(
        "fix.csv", planned("U1", up=5, down=5), planned("U2", up=40, down=40)
    )
    unlisted.agc(*RETAKE)
    assert (figures(unlisted)[0], figures(unlisted, "U2")[0]) == ("", "5.000000")
    assert unlisted.row(FILE_49)["brs_mw"] == "10.000000"


@pytest.mark.parametrize(("behind_s", "options"), [(1200, ()), (7200, ("--only", "future"))])
def test_rows_refused_by_our_own_clock(tmp_path, behind_s, options):
    bench = Bench(tmp_path, T0 - behind_s * 1000)
    bench.send_schedule(planned())
    for row in [sample(0, in_regulation=True), *steady(75, in_regulation=None)]:
        bench.now_ms = row["time"] - behind_s * 1000
        bench.send(row)
    bench.close()
    bench.repair()
    if options:
        assert "Passed over 226 messages" in bench.agc(*RETAKE).stderr
        assert figures(bench)[0] == ""
    bench.agc(*RETAKE, *options)
    assert figures(bench) == ("2.500000", "")


@pytest.mark.parametrize(
    "n_rule",
    [
        {"tag": "EMS.{unit}.Nn", "signal": "n_pct"},
        {"tag": "EMS.{unit}.N", "signal": "n_pct", "scale": 1e6},
    ],
)
def test_a_mended_tag_map_displaces_the_bad_rows_that_stood_in(tmp_path, n_rule):
    utr_rule = {"tag": "EMS.{unit}.UTR", "signal": "in_regulation", "scale": 2}
    bench = bench_for(tmp_path, settings_of(example("kepware", tags=[n_rule, utr_rule])))
    bench.deliver(kepware(("EMS.U1.UTR", 1, 0)))
    for second in range(0, 900, 4):
        bench.now_ms = ms(second)
        bench.deliver(kepware(("EMS.U1.N", 75, second, second != 400)))
    bench.close()
    assert figures(bench)[0] == ""
    bench.settings_file.write_text((EXAMPLES / "kepware.toml").read_text())
    assert bench.agc(*RETAKE).returncode == 0
    assert figures(bench) == ("2.488889", "incomplete")
    assert bench.agc("import", "--withdraw", "1").returncode == 0
    assert figures(bench)[0] == ""


def test_the_oldest_make_room_and_that_is_said(tmp_path):
    bench = Bench(tmp_path, T0 + 900_000, known_units=["U9"], kept_bytes=12_500)
    for row in steady(75):
        bench.send(row)
    dropped = int(bench.metric("agc_refused_messages_dropped_total"))
    assert 150 < dropped < 200
    assert f"dropped for lack of room: {dropped}" in bench.agc("quarantine").stderr
    bench.agc(*RETAKE)
    times = [row["time"] for row in csv_rows(bench.agc("export", "U1").stdout)]
    assert (len(times), times[-1]) == (225 - dropped, "2026-03-02T10:14:56Z")


def test_what_was_withdrawn_stays_out_until_it_is_asked_for(unlisted):
    unlisted.agc(*RETAKE, "--to", "2026-03-02T12:05")
    unlisted.agc("import", "--withdraw", "1")
    said = unlisted.agc(*RETAKE).stderr
    assert ("Stored 150 rows" in said, "75 rows stay out" in said) == (True, True)
    assert "Stored 75 rows" in unlisted.agc(*RETAKE, "--withdrawn").stderr
    assert "stay out" not in unlisted.agc(*RETAKE).stderr
    assert figures(unlisted, "U2") == ("2.500000", "")
