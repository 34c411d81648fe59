"""One unit under several names, and options saved in the settings."""

import unicodedata

import pytest

import agc as api
from agc.settings.loading import load_settings
from connectors.words import InputError
from tests.support.bench import Bench
from tests.support.cli import agc, csv_rows
from tests.support.rows import FILE_49, T0, planned, schedule_text, signal_file, steady

COMMA, CEDILLA = "Porțile", "Porţile"
ALIASES = f'[units.aliases]\n"{COMMA}" = ["PDF1", "30W-PDF--------X"]\n'


def bench_with(tmp_path, settings):
    (tmp_path / "agc.toml").write_text(settings)
    return Bench(tmp_path, config=load_settings(tmp_path / "agc.toml", {}).config())


def two_files(folder, signal_name, schedule_name):
    (folder / "plan.csv").write_bytes(
        schedule_text(planned(schedule_name)).encode("cp1250") + b"\n"
    )
    return signal_file(folder / "signals.csv", steady(75, unit=signal_name)), folder / "plan.csv"


@pytest.mark.parametrize("name", [COMMA, unicodedata.normalize("NFD", COMMA)])
def test_two_encodings_of_a_name_are_one_unit(tmp_path, name):
    rows = api.integrate(*two_files(tmp_path, name, CEDILLA)).to_pylist()
    assert [(row["unit"], float(row["ersc_mwh"])) for row in rows] == [(name, 2.5)]


@pytest.mark.parametrize(("first", "then"), [(COMMA, CEDILLA), (CEDILLA, COMMA)])
def test_a_folder_keeps_the_spelling_that_it_met_first(tmp_path, first, then):
    bench = Bench(tmp_path)
    bench.put_schedule_file("plan.csv", planned(first))
    bench.restart()
    bench.send_schedule(planned(then, first=1))
    bench.feed(steady(75, 0, 400, unit=then))
    bench.close()
    imported = bench.agc(
        "import", signal_file(tmp_path / "more.csv", steady(75, 400, unit=then)), "--source", "ems"
    )
    assert f"{then} is {first}" in imported.stderr
    (row,) = csv_rows(bench.results()[FILE_49].decode())
    assert (row["unit"], row["ersc_mwh"]) == (first, "2.500000")
    assert len(csv_rows(bench.agc("export", then).stdout)) == 225
    assert bench.agc("explain", then, "2026-03-02T12:00").returncode == 0


def test_a_folder_that_recorded_no_spellings_keeps_those_of_its_results(tmp_path):
    bench = Bench(tmp_path)
    bench.feed(steady(75, unit=CEDILLA))
    bench.close()
    bench.archive()
    with bench.store.journal.transaction(write=True) as journal:
        journal.set_note(f"spelling {COMMA}", None)
    bench.restart()
    bench.feed(steady(75, 900, 1800, unit=COMMA))
    bench.close(2)
    assert {
        row["unit"] for body in bench.results().values() for row in csv_rows(body.decode())
    } == {CEDILLA}


def test_scada_damas_and_the_statement_each_have_their_own_name(tmp_path):
    bench = bench_with(tmp_path, f'[units]\nknown = ["{COMMA}"]\n{ALIASES}')
    bench.put_schedule_file("plan.csv", planned("30W-PDF--------X"))
    bench.advance_to(T0 + 900_000)
    bench.send(steady(75, 0, 400, unit="PDF1"))
    bench.send(steady(75, 400, unit="PDF1"))
    bench.close()
    (tmp_path / "note.csv").write_text(f"UD;start;Up;Down\n{CEDILLA};02.03.2026 12:00;2,504;0,0\n")
    assert bench.row(FILE_49, COMMA)["ersc_mwh"] == "2.500000"
    assert (
        bench.agc(
            "reconcile", tmp_path / "note.csv", "--unit", "PDF1", "--tolerance", "0,005"
        ).returncode
        == 0
    )


def test_a_near_match_is_suggested_and_an_alias_settles_it(tmp_path):
    signals, plan = two_files(tmp_path, "CHE LOTRU 1", "Lotru1")
    command = "integrate", signals, "--schedule", plan, "--max-hold", "4,5"
    assert "Is 'CHE LOTRU 1' the same unit as 'Lotru1'?" in agc(*command).stderr
    assert (
        csv_rows(agc(*command, "--alias", "CHE LOTRU 1=Lotru1").stdout)[0]["ersc_mwh"] == "2.500000"
    )


def test_an_unknown_unit_on_mqtt_gets_a_suggestion(tmp_path):
    bench = Bench(tmp_path, known_units=["Lotru1"])
    bench.send(steady(75, 0, 4, unit="LOTRU_1"))
    assert "did you mean 'Lotru1'?" in bench.quarantined()[0].detail


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ('[units.aliases]\nA = ["X"]\nB = ["X"]', "two units"),
        ('[units]\nknown = ["Lotru"]\n[units.aliases]\nLotrru = ["X"]', "did you mean 'Lotru'"),
        ("[tables.pi]\nscale = { n_pct = 0 }", "tables.pi: scale"),
        ('[tables.pi]\ntimezone = "Europe/Nowhere"', "tables.pi"),
        ("[tables.pi]\ncolums = {}", "Did you mean"),
    ],
)
def test_settings_that_cannot_work_are_refused(tmp_path, settings, cause):
    (tmp_path / "agc.toml").write_text(settings)
    with pytest.raises(InputError, match=cause):
        load_settings(tmp_path / "agc.toml", {})


SAVED = """
[tables.pi]
{files}
timezone = "UTC"
tags = [{{ tag = "A17", unit = "U1", signal = "n_pct", scale = 100 }}]
[tables.dispatch]
files = ["DEN_*"]
unit = "U1"
columns = {{ start = 1, nfa_mw = 2, brs_mw = "=40" }}
"""


@pytest.mark.parametrize(
    ("files", "options"), [("", ("--saved", "pi")), ('files = ["pi*.csv"]', ())]
)
def test_saved_options_serve_commands_and_the_schedules_folder(tmp_path, files, options):
    bench = bench_with(tmp_path, SAVED.format(files=files))
    (bench.data / "schedules" / "den_0302.csv").write_text("02.03.2026 12:00;100\n")
    (tmp_path / "pi.csv").write_text(
        "Tag,Time,Value\nA17,2026-03-02 10:00:00,0.75\nB,2026-03-02 10:00:00,9\n"
    )
    done = bench.agc("import", tmp_path / "pi.csv", "--source", "ems", *options)
    assert "With the options pi." in done.stderr
    assert bench.row(FILE_49)["ersc_mwh"] == "0.027778"


def test_a_number_that_could_be_two_is_refused(tmp_path):
    done = agc("integrate", "a.csv", "--schedule", "b.csv", "--max-hold", "1,000")
    assert (done.returncode, "write 1.000 or 1000" in done.stderr) == (2, True)
