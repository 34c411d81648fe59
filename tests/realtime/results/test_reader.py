"""Everything that reads a result trusts it alike: only if its manifest vouches for it."""

import json
import shutil
import warnings

import pytest

import agc
from realtime.results.reasons import Reason, Trigger
from tests.reserves.portfolio import contract, input_files
from tests.support.cli import csv_rows
from tests.support.rows import FILE_49, FILE_50, planned, steady

DAY = "intervals/2026-03-02"
KEPT = "superseded/2026-03-02/2026-03-02_049_r1.csv"


@pytest.fixture
def closed(bench):
    """U1 is out of regulation in both intervals, and so a candidate for "did not respond"."""
    bench.send_schedule(planned(intervals=2))
    bench.feed(steady(75, 0, 1800, in_regulation=False))
    bench.close(2)
    return bench


def edit(path):
    path.write_text(path.read_text().replace("out_of_regulation", ""))


def replace_by_the_next_pair(path):
    for suffix in (".csv", ".json"):
        shutil.move(path.with_name(FILE_50).with_suffix(suffix), path.with_suffix(suffix))


FAULTS = {
    "edited": edit,
    "emptied": lambda path: path.write_text(path.read_text().partition("\n")[0] + "\n"),
    "no manifest": lambda path: path.with_suffix(".json").unlink(),
    "torn manifest": lambda path: path.with_suffix(".json").write_text("{"),
    "another interval's": replace_by_the_next_pair,
}


def candidates(tmp_path, place):
    """The intervals listed, and the notes."""
    files = input_files(tmp_path, "ro", [contract("secondary", "up", 20)])
    with warnings.catch_warnings(record=True, action="always") as notes:
        table = agc.realised_reserves(*files, rules="ro", view="candidates", intervals=place)
    return table["interval"].to_pylist(), " ".join(str(note.message) for note in notes)


@pytest.mark.parametrize("fault", FAULTS)
def test_no_reader_believes_a_file_that_its_manifest_does_not_fit(closed, tmp_path, fault):
    FAULTS[fault](closed.data / DAY / FILE_49)
    for place in (closed.data, closed.data / DAY, closed.data / DAY / FILE_49):
        with pytest.raises(agc.InputError, match=f"{FILE_49} cannot be believed"):
            candidates(tmp_path, place)
    assert closed.agc("report", "--day", "2026-03-02").returncode == 2
    assert csv_rows(closed.agc("gaps").stdout)[0]["problem"] == "edited"
    assert "049" in closed.agc("verify").stdout
    assert "Agrees" not in closed.agc("explain", "U1", "2026-03-02T12:00").stdout


@pytest.mark.parametrize("fault", FAULTS)
def test_the_advised_replay_mends_each_of_them(closed, fault):
    good = closed.results()
    FAULTS[fault](closed.data / DAY / FILE_49)
    closed.replay(everything=True)
    assert closed.results() == good


def test_sound_results_are_read_with_no_word_of_doubt(closed, tmp_path):
    listed, notes = candidates(tmp_path, closed.data)
    assert (listed, "manifest" in notes) == ([49, 50], False)


def test_a_copy_with_its_manifest_is_checked_too(closed, tmp_path):
    copy = shutil.copytree(closed.data / DAY, tmp_path / "copy")
    edit(copy / FILE_49)
    with pytest.raises(agc.InputError, match="cannot be believed"):
        candidates(tmp_path, copy)


def test_bare_copies_are_read_and_said_to_be_unchecked(closed, tmp_path):
    copy = tmp_path / "copy"
    shutil.copytree(closed.data / DAY, copy, ignore=shutil.ignore_patterns("*.json"))
    listed, notes = candidates(tmp_path, copy)
    assert listed == [49, 50]
    assert f"no manifest shows to be unedited and from sound data: 2 (first: {FILE_49})" in notes


def rewrite_manifest(bench, change):
    path = (bench.data / DAY / FILE_49).with_suffix(".json")
    path.write_text(json.dumps(change(json.loads(path.read_text()))))


def findings(bench):
    return [(row["file"], row["problem"]) for row in csv_rows(bench.agc("verify").stdout)]


def test_words_in_a_reason_do_not_switch_off_a_hash(closed):
    closed.send_schedule(planned(up=30))
    closed.repair()
    edit(closed.data / KEPT)
    excuse = "; the file had been edited, or its manifest lost"
    rewrite_manifest(closed, lambda fields: fields | {"reason": fields["reason"] + excuse})
    assert findings(closed) == [(KEPT, "edited")]


def test_an_edited_file_that_was_kept_as_evidence_cannot_be_edited_again(closed):
    edit(closed.data / DAY / FILE_49)
    closed.replay(everything=True)
    assert findings(closed) == []
    (closed.data / KEPT).write_text("tidied")
    assert findings(closed) == [(KEPT, "edited")]


@pytest.mark.parametrize("flaw", [edit, lambda path: path.unlink()])
def test_a_mended_file_as_release_0_1_0_recorded_it_still_verifies(closed, flaw):
    flaw(closed.data / DAY / FILE_49)
    closed.replay(everything=True)
    rewrite_manifest(closed, lambda fields: {k: v for k, v in fields.items() if "predec" not in k})
    assert "; the file had been " in closed.manifest(FILE_49)["reason"]
    assert findings(closed) == []


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("missed", Reason(Trigger.missed)),
        ("late signals", Reason(Trigger.late)),
        ("new schedule", Reason(Trigger.schedule)),
        ("restored from backup", Reason(Trigger.restored)),
        ("import 12", Reason(Trigger.imported, 12)),
        ("withdrawal of import 3", Reason(Trigger.withdrawal, 3)),
    ],
)
def test_the_reasons_in_a_released_journal_are_read_and_written_alike(text, reason):
    assert (Reason.stored_as(text), str(reason)) == (reason, text)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", ";").replace(".", ",").encode("utf-16"),
        lambda text: text.replace(",49,", ",45,").replace(",", "\t").encode(),
    ],
    ids=["Windows", "decimal commas", "numbered in another zone"],
)
def test_a_whole_result_that_a_spreadsheet_saved_again_is_read(closed, tmp_path, saved):
    (tmp_path / "copy.csv").write_bytes(saved(closed.results()[FILE_49].decode()))
    assert candidates(tmp_path, tmp_path / "copy.csv")[0] == [49]


@pytest.mark.parametrize(
    ("old", "new", "column"),
    [("U1,", ",", "unit"), ("10:00:00Z", "10:00:00", "start"), ("10:00:00Z", "10:07:00Z", "start")],
)
def test_a_bare_copy_with_a_cell_that_makes_no_sense_is_refused(closed, tmp_path, old, new, column):
    (tmp_path / "copy.csv").write_text(closed.results()[FILE_49].decode().replace(old, new))
    with pytest.raises(agc.InputError, match=f"row 2, column {column}"):
        candidates(tmp_path, tmp_path / "copy.csv")


def test_a_link_or_a_detour_into_a_data_folder_still_needs_manifests(closed, tmp_path):
    FAULTS["no manifest"](closed.data / DAY / FILE_49)
    (tmp_path / "today").symlink_to(closed.data / DAY)
    for place in (tmp_path / "today", closed.data / DAY / "../2026-03-02"):
        with pytest.raises(agc.InputError, match="the result has no manifest"):
            candidates(tmp_path, place)
