"""Taking stored signals back: `agc void` and `agc import --replace`."""

import shutil
from functools import partial
from unittest import mock

import pyarrow.parquet as pq
import pytest

from realtime.archive.corrections import void_signals
from tests.support.bench import Bench
from tests.support.cli import agc, csv_rows
from tests.support.faults import Crash
from tests.support.rows import (
    FILE_49,
    FILE_50,
    FILE_51,
    T0,
    planned,
    sample,
    signal_file,
    steady,
)
from tests.support.service import RunningService

NOON = ("--from", "2026-03-02T12:00", "--to", "2026-03-02T12:15")
WHY = ("--reason", "gateway clock")
RIGHT, WRONG = steady(62.5), steady(37.5, 0.15)


def figures(bench, name=FILE_49, unit="U1"):
    row = bench.row(name, unit)
    return row["ersc_mwh"], row["ersr_mwh"], row["flags"]


def void(bench, start_s, end_s):
    span = T0 + start_s * 1000, T0 + end_s * 1000
    return void_signals(bench.store, ["U1"], span, "ems", "test", lambda: bench.now_ms)


def replace(bench, path, *options):
    return bench.agc("import", path, "--source", "ems", "--replace", *WHY, *options)


def everything_in(folder):
    kept = (path for path in folder.rglob("*") if path.is_file())
    skipped = ("cache", "locks", "journal")
    return {p: p.read_bytes() for p in kept if not str(p.relative_to(folder)).startswith(skipped)}


@pytest.fixture(params=["in the journal", "compacted"])
def spoilt(bench, request):
    """U1 earned 2.5 MWh up in each of two intervals, until a sender an hour behind came."""
    bench.send_schedule(*(planned(unit, intervals=3, up=40, down=40) for unit in ("U1", "U2")))
    bench.feed(steady(62.5, 0, 1800) + steady(75, 0, 1800, "U2"))
    bench.close(3)
    bench.send(WRONG)
    bench.repair()
    if request.param == "compacted":
        bench.close(96)
        bench.archive()
    assert figures(bench) == ("0.093750", "2.406250", "streams_disagree")
    return bench


def test_a_void_empties_the_figure_keeps_the_rows_and_can_be_undone(spoilt):
    before, untouched = spoilt.results(), everything_in(spoilt.data)
    dry = spoilt.agc("void", "U1", *NOON, *WHY, "--dry-run")
    assert "ersr_mwh 2.406250 -> empty" in dry.stdout
    assert everything_in(spoilt.data) == untouched

    done = agc("void", "U1", *NOON, *WHY, "-c", spoilt.settings_file, env={"SUDO_USER": "ana"})
    assert (done.returncode, "Voided 450 rows of U1" in done.stderr) == (0, True)
    assert figures(spoilt) == ("", "", "no_data incomplete")
    assert figures(spoilt, unit="U2")[0] == "5.000000"
    manifest = spoilt.manifest(FILE_49)
    assert manifest["reason"] == "void 1"
    assert [(v["user"], v["reason"]) for v in manifest["voids"]] == [("ana", "gateway clock")]
    explained = " ".join(spoilt.agc("explain", "U1", "2026-03-02T12:00").stdout.split())
    assert "Agrees" in explained
    assert "made by ana" in explained
    assert "Reason: gateway clock. It covers 450 stored rows" in explained
    assert len(csv_rows(spoilt.agc("export", "U1", *NOON, "--voided").stdout)) == 450
    assert "1 (gateway clock)" in spoilt.agc("report", "--day", "2026-03-02").stderr
    assert spoilt.agc("verify").returncode == 0

    assert "empty -> 2.406250" in spoilt.agc("void", "--undo", "1", "--dry-run").stdout
    assert figures(spoilt)[0] == ""
    assert spoilt.agc("void", "--undo", "1", "--reason", "wrong unit").returncode == 0
    assert spoilt.results() == before
    (listed,) = csv_rows(spoilt.agc("void", "--list").stdout)
    assert (listed["user"], listed["undone_because"]) == ("ana", "wrong unit")
    assert csv_rows(spoilt.agc("import", "--list").stdout) == []


def test_a_replacement_gives_the_right_figure_in_one_step(spoilt, tmp_path):
    before, path = spoilt.results(), signal_file(tmp_path / "historian.csv", RIGHT)
    untouched = everything_in(spoilt.data)
    assert "ersc_mwh 0.093750 -> 2.500000" in replace(spoilt, path, "--dry-run").stdout
    assert everything_in(spoilt.data) == untouched
    assert replace(spoilt, path).returncode == 0
    assert figures(spoilt) == figures(spoilt, FILE_50) == ("2.500000", "0.000000", "")
    assert spoilt.manifest(FILE_49)["reason"] == "replacement by import 1"
    assert "stored already" in replace(spoilt, path).stderr
    assert "2.500000 -> 0.093750" in spoilt.agc("import", "--withdraw", "1", "--dry-run").stdout
    assert spoilt.agc("import", "--withdraw", "1").returncode == 0
    assert spoilt.results() == before


def test_it_survives_redelivery_compaction_replay_and_a_backup(spoilt, tmp_path):
    replace(spoilt, signal_file(tmp_path / "historian.csv", RIGHT))
    right = spoilt.results()
    spoilt.send(WRONG)
    spoilt.close(97)
    spoilt.repair()
    spoilt.archive()
    (compacted,) = spoilt.data.glob("archive/*/ems-*")
    assert pq.read_metadata(compacted).num_rows == 5 * 225
    copy = spoilt.agc("backup", tmp_path / "backups").stdout.strip()
    shutil.copytree(copy, tmp_path / "restored/data", ignore=shutil.ignore_patterns("intervals"))
    restored = Bench(tmp_path / "restored", spoilt.now_ms)
    restored.replay(everything=True)
    assert spoilt.results() == restored.results() == right

    plan = spoilt.put_schedule_file("plan.csv", planned(up=40, down=40), take=False)
    offline = csv_rows(agc("integrate", spoilt.data / "archive", "--schedule", plan).stdout)
    assert (offline[0]["ersc_mwh"], offline[0]["flags"]) == ("2.500000", "")


def test_a_plain_import_says_how_many_rows_it_contradicts(bench, tmp_path):
    bench.send_schedule(planned())
    bench.feed(steady(62.5))
    bench.close()
    for rows, count in (
        (steady(40, 0, 400), 100),
        (steady(40, 402, 602), 50),
        (steady(62, 1), 0),
        (steady(62), 0),
    ):
        path = signal_file(tmp_path / "historian.csv", rows)
        said = bench.agc("import", path, "--source", "ems", "--dry-run").stderr
        assert (f"contradicted by {count} rows" in said, "--replace" in said) == (count > 0,) * 2
        assert ("streams_disagree" in said) == (count > 0)


def test_a_period_sent_as_fractions_is_rescaled_through_an_export(bench, tmp_path):
    bench.send_schedule(planned(intervals=2))
    bench.send(sample(-3 * 86_400, in_regulation=True))
    bench.feed(steady(0.75, in_regulation=None) + steady(75, 900, 1800, in_regulation=None))
    bench.close(2)
    assert figures(bench)[2] == "n_as_fraction"
    bench.agc("export", "U1", *NOON, "--lead-in", "-o", tmp_path / "U1.csv")
    assert replace(bench, tmp_path / "U1.csv", "--scale", "n_pct=100").returncode == 0
    assert figures(bench) == figures(bench, FILE_50) == ("2.500000", "0.000000", "")


def test_a_file_replaces_only_what_it_has_of_each_unit(bench, tmp_path):
    bench.send_schedule(planned("U1", intervals=2), planned("U2", intervals=2))
    out = steady(10, 450, 900, in_regulation=False)
    bench.feed(steady(10, 0, 450) + out + steady(10, 900, 1800) + steady(10, 0, 1800, "U2"))
    bench.close(2)
    values = steady(75, 1, in_regulation=None) + steady(75, 900, 1800, "U2", in_regulation=None)
    replace(bench, signal_file(tmp_path / "values.csv", values))
    assert figures(bench) == ("1.247222", "0.000000", "incomplete out_of_regulation")
    assert figures(bench, FILE_49, "U2") == ("0.000000", "4.000000", "")
    assert figures(bench, FILE_50, "U2") == ("2.500000", "0.000000", "")

    states = [sample(second, unit="U2", in_regulation=second > 0) for second in (0, 450)]
    replace(bench, signal_file(tmp_path / "states.csv", states))
    assert figures(bench, FILE_49, "U2") == ("0.000000", "2.000000", "out_of_regulation")


def test_a_voided_state_leaves_later_days_in_doubt_even_after_pruning(bench):
    bench.send_schedule(planned(first=96))
    bench.send([sample(-50, in_regulation=True), sample(0, in_regulation=False)])
    bench.feed(steady(75, 86_400, 87_300, in_regulation=None))
    bench.close(97)
    bench.archive()
    assert figures(bench, "2026-03-03_049.csv")[0] == "0.000000"
    assert "flagged state_doubtful" in bench.agc("void", "U1", *NOON, *WHY).stderr
    assert figures(bench, "2026-03-03_049.csv")[2] == "state_doubtful"
    bench.agc("prune", "--before", "2026-03-03", "--force")
    assert bench.agc("verify").returncode == 0
    assert "pruned" in bench.agc("void", "--undo", "1").stderr


def test_a_void_covers_earlier_imports_and_not_later_ones(bench, tmp_path):
    bench.send_schedule(planned())
    bench.close()
    path = signal_file(tmp_path / "historian.csv", steady(75))
    bench.agc("import", path, "--source", "ems")
    bench.agc("void", "U1", *NOON, *WHY)
    assert figures(bench)[0] == ""
    assert "as import 3" in bench.agc("import", path, "--source", "ems").stderr
    assert figures(bench)[0] == "2.500000"


def test_a_void_of_the_open_interval_holds_when_it_closes_and_ends_at_the_present(bench):
    bench.send_schedule(planned(intervals=3))
    bench.advance_to(T0 + 450_000)
    bench.send([sample(0, in_regulation=True), *steady(0, 4, 448, in_regulation=False)])
    bench.pipeline.closer.update_snapshot()
    void(bench, 1, 9000)
    bench.send(steady(0, 2, 446))
    bench.feed(steady(75, 450, 2700, in_regulation=None))
    bench.close(3)
    assert (figures(bench)[:2], figures(bench, FILE_51)[0]) == (
        ("1.250000", "0.000000"),
        "2.500000",
    )
    assert bench.manifest(FILE_49)["written_by"] == "live"
    assert {outcome.action for outcome in bench.replay(everything=True)} == {"unchanged"}


def test_a_void_excuses_no_other_loss(spoilt):
    spoilt.close(96)
    spoilt.archive()
    next(spoilt.data.glob("archive/*/ems-*")).unlink()
    spoilt.send(WRONG)
    assert "held back" in spoilt.agc("void", "U1", *NOON, *WHY).stderr


def test_a_lost_receipt_does_not_bring_voided_rows_back(spoilt):
    spoilt.agc("void", "U1", *NOON, *WHY)
    (spoilt.data / "imports/000001.json").unlink()
    assert "receipt of void 1 is gone" in spoilt.agc("replay", "--all").stdout
    assert (figures(spoilt)[0], spoilt.agc("verify").returncode) == ("", 1)


def test_a_killed_replacement_changes_nothing_and_lends_no_rows_to_the_next_void(spoilt):
    with (
        mock.patch("realtime.archive.imports.save_receipt", side_effect=Crash),
        mock.patch("realtime.archive.imports.tidy"),
        pytest.raises(Crash),
    ):
        spoilt.import_rows(RIGHT, replacing=True)
    assert {outcome.action for outcome in spoilt.replay(everything=True)} == {"unchanged"}
    void(spoilt, 0, 900)
    spoilt.repair()
    assert figures(spoilt)[0] == ""


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("void", "U1", *NOON), "--reason"),
        (("void", "U1", *NOON, "--reason", " "), "--reason"),
        (("void", "U1", *NOON[:2], *WHY), "both --from and --to"),
        (("void", "U1", "u2", *NOON, *WHY), "no ems signal of u2"),
        (("void", "U1", "--from", "2099-01-01", "--to", "2099-01-02", *WHY), "in the future"),
        (("void", *NOON, *WHY), "give one of"),
        (("void", "--undo", "4"), "there is no void 4"),
        (("import", "x.csv", "--source", "ems", "--replace"), "--reason"),
    ],
)
def test_a_mistake_is_refused_and_changes_nothing(bench, arguments, said):
    bench.send(steady(75, 0, 40))
    done = bench.agc(*arguments)
    assert (done.returncode, said in done.stderr) == (2, True), done.stderr
    assert not list(bench.data.glob("imports/*"))


def test_beside_the_running_service(tmp_path, broker):
    with RunningService(tmp_path / "service", broker.port, now_ms=T0 + 900_000) as service:
        broker.publish("agc-schedule/U1", planned(up=40, down=40))
        broker.publish("agc/U1", RIGHT + WRONG)
        service.wait_for_metric("agc_messages_total", 2)
        service.set_clock(T0 + 905_000)
        service.wait_for(lambda: service.rows(FILE_49), "the file")
        service.wait_for_metric("agc_unit_finding", 1, finding="streams_disagree", unit="U1")
        assert replace(service, signal_file(tmp_path / "historian.csv", RIGHT)).returncode == 0
        assert service.rows(FILE_49)["U1"]["ersc_mwh"] == "2.500000"
        found = partial(service.metric, "agc_fleet_findings", finding="streams_disagree")
        service.wait_for(lambda: found() == 0, "the finding to end")
        assert service.agc("verify").returncode == 0
        assert service.metric("agc_results_total", action="held") == 0


def test_a_span_inside_the_newest_interval_finds_its_rows_in_the_journal(bench):
    bench.feed(steady(75))
    span = ("--from", "2026-03-02T12:06", "--to", "2026-03-02T12:07")
    assert len(csv_rows(bench.agc("export", "U1", *span).stdout)) == 15
    assert "Voided 15 rows" in bench.agc("void", "U1", *span, *WHY).stderr
