"""The commands on a data folder follow the language. What they store does not."""

import json
import pickle
import re
from unittest import mock

import pytest

from connectors.words import ENGLISH, Ask, InputError, Message, Voice
from realtime.archive.schedule_cautions import Loss, schedule_cautions
from realtime.results.differences import Difference
from realtime.results.doubts import DOUBTS
from realtime.results.manifest import REMARKS
from realtime.results.reader import Fault
from realtime.results.reasons import Reason, Trigger, described, said
from tests.support.cli import csv_rows
from tests.support.rows import FILE_49, planned, signal_file, steady

ROMANIAN, RO = Voice("ro"), ("--language", "ro")


@pytest.fixture
def closed(bench):
    bench.send_schedule(planned())
    bench.feed(steady(75))
    bench.close()
    return bench


def test_a_void_is_told_in_romanian_and_stored_as_ever(closed):
    void = ("void", "U1", "--day", "2026-03-02", *RO)
    assert closed.agc(*void).stderr == "agc: precizați motivul, pentru recipisă: --reason TEXT\n"
    (change,) = csv_rows(closed.agc(*void, "--reason", "x", "--dry-run").stdout)
    assert (change["action"], change["detail"][:25]) == ("revised", "ersc_mwh 2,500000 -> gol,")
    told = closed.agc(*void, "--reason", "late signals").stderr
    assert "Am anulat 225 de rânduri pentru U1 de la" in told
    manifest = closed.manifest(FILE_49)
    assert (manifest["reason"], manifest["voids"][0]["reason"]) == ("void 1", "late signals")
    assert csv_rows(closed.agc("void", "--list", *RO).stdout)[0]["reason"] == "late signals"


def test_an_import_is_told_in_romanian_and_a_files_name_is_left_alone(closed, tmp_path):
    path = signal_file(tmp_path / "row added.csv", steady(100))
    told = closed.agc("import", path, "--source", "ems", *RO).stderr
    assert "Am stocat 225 de rânduri ca importul 1" in told
    assert "importați-l cu --replace --reason TEXT" in told
    assert json.loads((closed.data / "imports/000001.json").read_text())["file"] == path.name
    told = closed.agc("import", "--withdraw", 1, *RO).stderr
    assert "Importul 1 (row added.csv) este retras." in told


def test_verify_gives_its_ids_in_english_and_its_detail_in_romanian(closed):
    next(closed.data.glob(f"intervals/*/{FILE_49}")).write_text("edited")
    done = closed.agc("verify", *RO)
    found = [(row["problem"], row["detail"]) for row in csv_rows(done.stdout)]
    assert found == [("edited", "suma sa SHA-256 nu este cea din manifest")]
    assert "1 constatare. 1 rezultat recalculat în 1 interval închis" in done.stderr


def test_a_refused_schedule_file_names_a_setting_in_any_voice(bench):
    bench.put_schedule_file("plan.csv", planned(), take=False)
    error = InputError(Message("corrections.say_why", option=Ask("date_order", "dmy")))
    with mock.patch("connectors.inputs.schedules.schedule_in_file_order", side_effect=error):
        (caution,) = schedule_cautions(bench.store, bench.config, lambda: bench.now_ms)
    text = pickle.loads(pickle.dumps(caution.text))
    assert ENGLISH(text).endswith('for the receipt: date_order = "dmy" under [schedules]')
    assert ROMANIAN(text).endswith('pentru recipisă: date_order = "dmy" sub [schedules]')
    assert text.remedy == []  # No control of a face would mend it.


@pytest.mark.parametrize("remark", ["", *REMARKS.values()])
def test_every_stored_reason_is_said_as_stored_in_english(remark):
    for trigger in Trigger:
        stored = described([Reason(Trigger.filled), Reason(trigger), Reason(trigger, 12)]) + remark
        assert ENGLISH(said(stored)) == stored
        assert ROMANIAN(said(stored)).startswith("lipsă, completat prin recalculare, ")


@pytest.mark.parametrize("text", ["", "void, as the meter was wrong", "import 007", "closed,void"])
def test_a_reason_that_is_not_ours_is_left_alone(text):
    assert ROMANIAN(said(text)) == text


def test_every_doubt_fault_and_loss_has_its_entry():
    losses = [Message(f"archive.loss.{loss.name}") for loss in Loss]
    assert list(map(ENGLISH, losses)) == list(Loss)
    for text in (*losses, *Fault, *(text for doubt in DOUBTS.values() for text in doubt)):
        assert ROMANIAN(text) != str(text)


def test_a_cell_of_an_edited_file_is_shown_as_found():
    change = Difference("U1", None, {"ersc_mwh": "1.500000", "ersr_mwh": "01.5 MWh"})
    assert ROMANIAN(change.described()) == "rând adăugat: ersc_mwh 1,500000, ersr_mwh 01.5 MWh"


def test_a_commands_log_and_its_times_are_romanian_too(closed):
    closed.put_schedule_file("good.csv", planned("U2"), take=False)
    for name in ("a.csv", "b.csv"):
        (closed.data / "schedules" / name).write_text(
            "unit,start,nf_mw,brs_mw\nU1,01/02/2026 10:00,1,2\n"
        )
    told = closed.agc("replay", "--day", "2026-03-02", *RO).stderr
    lines = [json.loads(line) for line in told.splitlines() if line.startswith("{")]
    assert {line["event"] for line in lines} == {"program stocat", "fișier de program respins"}
    assert (
        "de la 02.03.2026 10:00:00 UTC"
        in closed.agc("gaps", "--from", "2026-03-02T12:00", "--to", "2026-03-02T12:15", *RO).stderr
    )
    assert told.count('date_order = "dmy" sub [schedules]') == 2
    assert re.findall(r"\b(?:the|from|rows?|Read)\b(?!\")", told) == []
