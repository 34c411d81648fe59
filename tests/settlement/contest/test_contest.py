import hashlib
import html
import re
import shlex
import shutil
from datetime import date
from types import SimpleNamespace

import pytest

from connectors.words.catalogue import is_known
from settlement.contest.papers import Paper, reason_of
from settlement.month.causes import Cause
from tests.settlement.month.folders import sheets
from tests.support.bench import Bench
from tests.support.cli import agc, csv_rows
from tests.support.rows import T0, planned, steady

# We have 2.5, 2.5, 2.5 and a partial 1.25 MWh. They have too little, enough, too much, anything.
STATEMENT = "unit,day,interval,ersc_mwh,ersr_mwh,price_up,price_down\n" + "".join(
    f"{unit},2026-03-02,{number},{up},0,800,100\n"
    for unit, ups in (("U1", (1.5, 2.5, 2.5, 2.4)), ("U2", (2.5, 2.5, 2.75, 2.5)))
    for number, up in enumerate(ups, 49)
)


def words(path):
    body = path.read_text().partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    bench = Bench(folder := tmp_path_factory.mktemp("contest"))
    bench.send_schedule(planned(intervals=4), planned("U2", intervals=4))
    bench.feed(steady(75, 0, 3150) + steady(75, 0, 3600, "U2"))
    bench.advance_to(T0 + 3_700_000)
    bench.store.journal.close()
    with bench.settings_file.open("a") as settings:
        settings.write('[contest]\ncompany = "Hidro <b> SA"\n')
    (folder / "statement.csv").write_text(STATEMENT)
    return folder


def contest(month, name, *options):
    paper = ("--received", "2026-04-09", "--kind", "note")
    return agc("contest", "statement.csv", *paper, "--output", name, *options, cwd=month)


@pytest.fixture(scope="module")
def draft(month):
    done = contest(month, "draft", "--language", "en")
    assert done.returncode == 0, done.stderr
    return month / "draft"


@pytest.mark.parametrize(
    ("kind", "received", "deadline"),
    [
        ("note", date(2026, 3, 2), date(2026, 3, 4)),
        ("note", date(2026, 3, 6), date(2026, 3, 10)),
        ("note", date(2026, 4, 9), date(2026, 4, 15)),  # Orthodox Good Friday and Easter Monday.
        ("note", date(2026, 11, 27), date(2026, 12, 3)),
        ("confirmation", date(2026, 3, 6), date(2026, 3, 8)),
    ],
)
def test_the_deadline_counts_the_right_kind_of_day(kind, received, deadline):
    assert Paper(kind, received, None, "", []).deadline == deadline


@pytest.mark.parametrize("cause", Cause)
def test_every_cause_has_a_reason_for_the_letter(cause):
    finding = SimpleNamespace(figures=SimpleNamespace(cause=[cause], agreement=[0]))
    assert is_known(reason_of(finding).id)


def test_the_letter_claims_the_balance_of_both_sides(draft):
    letter = words(draft / "letter.html")
    assert "600.00 lei payable to us" in letter
    assert re.search(r"U1 2026-03-02, interval 49 [^\d]+ 1.000 0.000 800.00", letter)
    assert re.search(r"U2 2026-03-02, interval 51 [^\d]+ -0.250 0.000 -200.00", letter)


def test_the_letter_has_the_sender_as_text_and_blanks_for_the_rest(draft):
    assert "Hidro <b> SA" in words(draft / "letter.html")
    blanks = re.findall(r'class="blank">([^<]+)', (draft / "letter.html").read_text())
    assert {"address", "its date", "signature"} <= set(blanks)


def test_a_figure_with_a_gap_of_ours_is_kept_apart(draft):
    assert "interval 52" not in words(draft / "letter.html")
    (row,) = csv_rows((draft / "not-to-send" / "not-claimed.csv").read_text("utf-8-sig"))
    assert (row["unit"], row["interval"]) == ("U1", "52")


def test_the_evidence_gives_our_figures_again(draft):
    (command,) = re.findall(r"<code>(agc integrate[^<]+)", (draft / "annex.html").read_text())
    done = agc(*shlex.split(html.unescape(command))[1:], cwd=draft / "evidence")
    figures = {(row["unit"], row["interval"]): row["ersc_mwh"] for row in csv_rows(done.stdout)}
    assert (figures["U1", "49"], figures["U2", "51"]) == ("2.500000", "2.500000")


def test_the_letter_has_the_hash_of_each_enclosure(draft):
    listed = dict(re.findall(r"(\S+): ([0-9a-f]{64})", words(draft / "letter.html")))
    assert {"annex.html", "differences.xlsx"} < listed.keys()
    assert listed == {n: hashlib.sha256((draft / n).read_bytes()).hexdigest() for n in listed}


def test_the_annex_has_a_chart_and_the_arithmetic_of_each_finding(draft):
    annex = (draft / "annex.html").read_text()
    assert (annex.count('<svg class="chart"'), annex.count("3600 s/h = 2.500000 MWh")) == (2, 2)


def test_it_is_in_romanian_unless_told_otherwise(month):
    done = contest(month, "ro")
    assert (done.returncode, "The letter asks for 600.00 lei." in done.stderr) == (0, True)
    papers = [month / "ro" / name for name in ("letter.html", "annex.html")]
    assert "600,00 lei de încasat de către noi" in words(papers[0])
    assert not re.findall(r"\b(?:the|and|of|is)\b", " ".join(map(words, papers)))
    assert "Sumar" in sheets(month / "ro" / "differences.xlsx")


def test_a_draft_that_someone_has_filled_in_is_not_written_over(month, draft):
    shutil.copytree(draft, month / "signed")
    (month / "signed" / "letter.html").write_text("Signed.")
    assert contest(month, "signed").returncode == 2
    assert (month / "signed" / "letter.html").read_text() == "Signed."


def test_the_offline_mean_is_recognised(bench, tmp_path):
    bench.send_schedule(planned())
    bench.feed(steady(100, 0, 300, step_s=2) + steady(50, 300, 900))
    bench.advance_to(T0 + 1_000_000)
    (tmp_path / "s.csv").write_text("unit,day,interval,ersc_mwh\nU1,2026-03-02,49,2.5\n")
    done = agc("reconcile", tmp_path / "s.csv", "--config", bench.settings_file)
    assert [row["likely_cause"] for row in csv_rows(done.stdout)] == ["offline mean (DN/257, 8.4)"]
