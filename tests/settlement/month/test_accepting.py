"""A person vouches for a flagged figure, and every reader honours that until the figure changes."""

import pytest

from agc.web.pages.cells import Cell
from agc.web.pages.grid import Grids
from connectors.words import InputError
from realtime.live.metrics.recent_doubts import RecentDoubts
from realtime.replay.gaps import find_gaps
from realtime.replay.period import Period
from settlement.explain.explanation import explain
from settlement.explain.sections import sections
from settlement.month import accepting
from settlement.month.jobs import make_comparison, make_report
from settlement.month.requests import ComparisonRequest, ReportRequest
from tests.settlement.month.folders import sheets
from tests.support.cli import agc, csv_rows
from tests.support.rows import T0, planned, sample, signal_file, steady

DAY, SIGNED = "2026-03-02", "acceptance 1, by ana on 2026-03-02T10:30:05Z: checked"


@pytest.fixture
def desk(bench, monkeypatch):
    # interval   49                   50
    # FAR        in doubt             in doubt, and half missing
    # NO_UTR     regulation_assumed   regulation_assumed
    # SOUND      sound                sound
    monkeypatch.setenv("SUDO_USER", "ana")
    bench.send_schedule(*(planned(unit, intervals=2) for unit in ("FAR", "NO_UTR", "SOUND")))
    bench.feed(
        steady(None, 0, 1350, "FAR", setpoint_mw=95_000)
        + steady(75, 0, 1800, "NO_UTR", in_regulation=None)
        + steady(75, 0, 1800, "SOUND")
    )
    bench.close(2)
    bench.statement = bench.data.parent / "tso.csv"
    rows = (f"{unit},{DAY},{number},1,0\n" for unit in ("FAR", "NO_UTR") for number in (49, 50))
    bench.statement.write_text("unit,day,interval,ersc_mwh,ersr_mwh\n" + "".join(rows))
    return bench


def accept(desk, *units, **given):
    request = accepting.AcceptRequest(units, **({"reason": "checked", "day": DAY} | given))
    return accepting.accept(desk.store, desk.config, request, lambda: desk.now_ms)


def claimable(desk):
    request = ComparisonRequest(statement=desk.statement, units=["FAR", "NO_UTR"])
    found = make_comparison(desk.store, desk.config, request).differences
    sound = found.take(found.sound)
    return {
        (found.ledger.units[u], 49 + i) for u, i in zip(sound.unit, sound.interval, strict=True)
    }


def report(desk):
    made = make_report(desk.store, desk.config, ReportRequest(DAY))
    return " ".join(map(str, made.summary)), " ".join(map(str, made.warnings))


def notices(desk, unit):
    found = explain(desk.store, desk.config, unit, T0, desk.now_ms)
    return {str(notice.label): str(notice.text) for notice in found.notices}


def statuses(desk):
    return accepting.list_acceptances(desk.store).table[1].labels


def test_every_reader_honours_it_until_it_is_undone_and_missing_data_stays_missing(desk):
    grids, recent, files = Grids(desk.files), RecentDoubts(desk.files), desk.results()

    def seen():
        grid = grids.grid(desk.store.calendar.day_of(T0), desk.now_ms, desk.now_ms, "FAR", 1)
        gaps = find_gaps(desk.store, Period(T0, T0 + 1_800_000), desk.config.rules)
        warned = "May be wrong" in report(desk)[1], "May be wrong" in notices(desk, "FAR")
        problems = [gap.problem for gap in gaps]
        return grid.rows[0].cells[48:50], problems, warned, bool(recent.read()), claimable(desk)

    before = seen()
    assert before[2:] == ((True, True), True, set())
    accept(desk, "FAR", "NO_UTR")
    claims = {("FAR", 49), ("NO_UTR", 49), ("NO_UTR", 50)}
    cells = [Cell.accepted, Cell.incomplete]
    assert seen() == (cells, ["incomplete"], (False, False), False, claims)
    assert SIGNED in report(desk)[0]
    assert SIGNED in notices(desk, "FAR")["Accepted"]
    assert desk.results() == files
    accepting.undo(desk.store, 1, "", dry_run=False)
    assert (seen(), statuses(desk)) == (before, ["undone"])


@pytest.mark.parametrize(
    "late", [sample(1, 100, "NO_UTR"), sample(0.001, 250, "NO_UTR")], ids=["figure", "flag"]
)
def test_it_lapses_for_the_result_that_changes(desk, late):
    accept(desk, "NO_UTR")
    desk.send(late)
    desk.repair()
    assert (claimable(desk), statuses(desk)) == ({("NO_UTR", 50)}, ["partly_lapsed"])
    assert "Acceptance 1 has lapsed for 1 result" in report(desk)[1]
    assert "ERSC 2.500000" in notices(desk, "NO_UTR")["Acceptance lapsed"]
    assert accept(desk, "NO_UTR").table[0].values.tolist() == [2, 1]
    assert "lapsed" not in " ".join(report(desk))


def test_a_new_flag_alone_ends_it_and_another_units_revision_does_not(desk):
    accept(desk, "FAR", "NO_UTR")
    desk.send(sample(1, 100, "SOUND"))
    (revised, *_) = desk.replay()
    assert (revised.action, revised.doubted, statuses(desk)) == ("revised", {}, ["holds"])
    desk.send_schedule(planned("NO_UTR", up=30, down=10))
    desk.repair()
    assert desk.row("2026-03-02_049.csv", "NO_UTR")["ersc_mwh"] == "2.500000"
    assert statuses(desk) == ["partly_lapsed"]


def test_the_start_of_a_freeze_is_not_claimed_until_its_flag_is_accepted(bench):
    bench.send_schedule(planned("FAR", intervals=6), planned("NO_UTR"))
    bench.feed(steady(60, 0, 900, "FAR") + steady(63, 900, 5400, "FAR"))
    bench.close(6)
    bench.statement = bench.data.parent / "tso.csv"
    rows = (f"{u},{DAY},{number},0.5,0\n" for number in range(49, 55) for u in ("FAR", "NO_UTR"))
    bench.statement.write_text("unit,day,interval,ersc_mwh,ersr_mwh\n" + "".join(rows))
    assert claimable(bench) == {("FAR", 49)}
    accept(bench, "FAR")
    assert len(claimable(bench)) == 6


def test_a_dry_run_a_repeat_and_a_refusal_write_nothing(desk):
    accept(desk, "FAR", dry_run=True)
    for unit, given, cause in (("SOUND", {}, "nothing to accept"), ("FAR", {"reason": " "}, "why")):
        with pytest.raises(InputError, match=cause):
            accept(desk, unit, **given)
    assert statuses(desk) == []
    accept(desk, "FAR")
    assert "accepted already" in str(accept(desk, "FAR", reason="again").summary[0])
    assert statuses(desk) == ["holds"]


def test_the_annex_and_the_workbook_say_who_and_why(desk, tmp_path):
    accept(desk, "FAR")
    paper = "--kind", "note", "--received", "2026-04-09", "--language", "en"
    desk.agc("contest", desk.statement, *paper, "--unit", "FAR", "--output", tmp_path / "draft")
    assert SIGNED in (tmp_path / "draft/annex.html").read_text()
    desk.agc("report", "--day", DAY, "--output", tmp_path / "day.xlsx")
    book = sheets(tmp_path / "day.xlsx")
    assert all(SIGNED in str(book[name]) for name in ("Summary", "Accepted", "Intervals"))


def test_the_evidence_of_an_accepted_n_within_one_percent_can_be_read(bench, tmp_path):
    bench.send_schedule(planned())
    bench.feed(steady(0.6))
    bench.close()
    accept(bench, "U1")
    (tmp_path / "tso.csv").write_text(f"unit,day,interval,ersc_mwh,ersr_mwh\nU1,{DAY},49,0,1\n")
    paper = "--kind", "note", "--received", "2026-04-09", "--output", tmp_path / "draft"
    bench.agc("contest", tmp_path / "tso.csv", *paper)
    assert "schedule.csv --scale n_pct=1<" in (tmp_path / "draft/annex.html").read_text()


def test_it_is_backed_up_and_an_unreadable_one_is_reported_and_counts_for_nothing(desk, tmp_path):
    accept(desk, "FAR")
    assert desk.agc("gaps", "--output", desk.data / "acceptances/gaps.csv").returncode == 2
    desk.agc("backup", tmp_path / "copies")
    assert list(tmp_path.glob("copies/*/acceptances/000001.json"))
    (desk.data / "acceptances/000001.json").write_text("{")
    (row,) = csv_rows(desk.agc("verify").stdout)
    assert (row["file"], row["problem"]) == ("acceptances/000001.json", "damaged")
    assert claimable(desk) == set()
    assert set(accept(desk, "FAR").table[0].values) == {2}


def test_the_history_names_who_imported_and_who_withdrew(desk, tmp_path):
    def by(user, *words):
        agc(*words, "--config", desk.settings_file, env={"SUDO_USER": user})

    by("ana", "import", signal_file(tmp_path / "a.csv", [sample(1, 90, "SOUND")]), "--source=ems")
    by("dan", "import", "--withdraw", 1)
    found = explain(desk.store, desk.config, "SOUND", T0, desk.now_ms)
    told = " ".join(str(block) for blocks in sections(found).values() for block in blocks)
    assert "Reason: import 1 by ana." in told
    assert "Reason: withdrawal of import 1 by dan." in told
    users = make_report(desk.store, desk.config, ReportRequest(DAY)).users
    assert users["withdrawal of import 1"] == "dan"
