"""A month in Romanian: what a person reads follows the language, and what a program reads not."""

import re

import pytest

import agc
from connectors.model.market_time import INTERVAL_MS
from connectors.storage.journal import Mark
from connectors.storage.store import Store
from connectors.words.catalogue import is_known
from settlement.month import workbooks
from settlement.month.causes import CAUSE_WORDS
from settlement.month.ledger import STATUS_WORDS
from tests.settlement.month.folders import DAY, result, sheets, statement
from tests.support import cli

ENGLISH = re.compile(r"\b(?:the|and|of|is|from|with)\b")
PRICES = f"day,interval,price_up,price_down\n{DAY},1,800,100\n"


@pytest.fixture
def files(folder):
    folder.write({"Summary": [result(1), result(2)]})
    (folder.root / "s.csv").write_text(statement([(1.5, 0), (3, 0)], unit="Summary"))
    (folder.root / "p.csv").write_text(PRICES)
    return folder


def in_romanian(folder, *args):
    return cli.agc(*args, "--config", folder.settings_file, "--language", "ro", cwd=folder.root)


def test_the_notes_are_romanian_and_the_table_is_not(files):
    done = in_romanian(files, "reconcile", "s.csv", "--prices", "p.csv", "--table", "findings")
    assert "noi 3,000000; situația 4,500000" in done.stderr
    assert ENGLISH.findall(done.stderr) == []
    assert [row["cause"] for row in cli.csv_rows(done.stdout)] == ["no cause shown"]


def test_a_refusal_is_romanian(files):
    done = in_romanian(files, "reconcile", "s.csv", "--unit", "the")
    assert "--unit the: situația nu conține această unitate, ci doar Summary" in done.stderr


def test_a_workbook_is_romanian_but_for_a_units_name(files):
    in_romanian(files, "report", "--day", str(DAY), "--prices", "p.csv", "--output", "r.xlsx")
    made = sheets(files.root / "r.xlsx")
    assert "Summary" in [row[0] for row in made["Sumar"]]
    texts = [cell for rows in made.values() for row in rows for cell in row if "/" not in str(cell)]
    assert ENGLISH.findall(" ".join(map(str, texts))) == []


def test_the_reason_for_a_revision_is_romanian(files):
    with Store(files.files.folder) as store, store.journal.transaction() as journal:
        start_ms = files.calendar.day_start(DAY)
        journal.mark(Mark(start_ms, start_ms + INTERVAL_MS, "late signals"))
    done = in_romanian(files, "report", "--day", str(DAY), "--output", "r.xlsx")
    assert "pot aștepta o revizie" in done.stderr and "late signals" not in done.stderr
    made = sheets(files.root / "r.xlsx")
    assert "closed" not in [cell for rows in made.values() for row in rows for cell in row]


def test_every_status_and_cause_has_its_words():
    assert [m.id for m in (*STATUS_WORDS, *CAUSE_WORDS[1:]) if not is_known(m.id)] == []


def test_findings_that_do_not_fit_the_summary_have_a_sheet(files, monkeypatch):
    monkeypatch.setattr(workbooks, "_PRINTED_ROWS", 1)
    files.reconcile(statement([(1, 0)], unit="U9"), "--day", DAY, "-o", files.root / "d.xlsx")
    assert "Findings" in sheets(files.root / "d.xlsx")


@pytest.mark.parametrize("job", ["report", "reconcile"])
def test_python_is_warned_as_the_command_is(files, job):
    theirs = [files.root / "s.csv"] * (job == "reconcile")
    given = {"day": DAY, "prices": files.root / "p.csv", "currency": "EUR"}
    with pytest.warns(UserWarning) as heard:
        getattr(agc, job)(*theirs, config=files.settings_file, **given)
    flags = [part for name, value in given.items() for part in (f"--{name}", value)]
    warnings = [str(each.message) for each in heard]
    assert files.run(job, *theirs, *flags).notes.splitlines()[-2:] == warnings
    assert warnings[1].startswith("With no price")
