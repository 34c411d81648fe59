"""The command and the function are one job, which speaks either language."""

import io
import re
import sys
import warnings
from datetime import date

import pytest

from agc import output
from agc.api.reserves import available_energy, realised_reserves
from agc.cli import build_app
from connectors.tables.options import ReadOptions
from connectors.words import InputError
from connectors.words.catalogue import is_known
from reserves.available.formulas import SERVICES
from reserves.products import MOLDOVA
from reserves.reasons import Cause
from tests.reserves.portfolio import (
    EXAMPLES,
    contract,
    files_in,
    flags,
    input_files,
    realised,
    whole_hour,
    write_csv,
)
from tests.support.cli import ROOT, agc, csv_rows

SOLD = [contract("secondary", "up", 20)]
RECORDING = EXAMPLES / "moldova" / "store1-simulated-recording.csv"


def compared(folder, contracts, realised_mw):
    """The summary in the table's metadata, and the warnings."""
    stated = [contract("secondary", "up", None, realised_mw=realised_mw)]
    files, statement = input_files(folder, "ro", contracts), write_csv(folder / "tso.csv", stated)
    with warnings.catch_warnings(record=True, action="always") as notes:
        table = realised_reserves(*files, rules="ro", statement=statement)
    return table.schema.metadata[b"summary"].decode(), [str(note.message) for note in notes]


def test_a_comparison_that_agrees_is_no_warning(tmp_path):
    summary, warned = compared(tmp_path, SOLD, 20)
    assert ("agrees 1, differs 0" in summary, warned) == (True, [])


def test_a_comparison_that_differs_is_a_warning(tmp_path):
    summary, warned = compared(tmp_path, SOLD, 18.5)
    assert ("ours is -1.5 MW·h" in summary, warned) == (True, summary.splitlines())


def test_the_function_warns_of_hours_that_were_not_compared(tmp_path):
    next_day = contract("secondary", "up", 20, start="2026-03-03T10:00:00Z")
    summary, warned = compared(tmp_path, [*SOLD, next_day], 20)
    assert warned[-1] == summary.splitlines()[-1] == "not compared, beyond the statement: ALFA"


def test_the_function_refuses_a_negative_tolerance(tmp_path):
    with pytest.raises(InputError, match="tolerance_mw cannot be negative"):
        realised(tmp_path, "ro", SOLD, tolerance_mw=-1)


def test_a_misspelt_name_is_refused_before_a_workbook_is_written(tmp_path):
    files, misspelt = input_files(tmp_path, "ro", SOLD), ReadOptions(scale={"nff_mw": 2})
    with pytest.raises(InputError, match="no file was read with a column of that name"):
        available_energy(*files[:2], options=misspelt)
    more = ("--scale", "nff_mw=2", "--annex", tmp_path / "out")
    done = agc("realised", "--rules", "ro", *flags(files), *more)
    assert (done.returncode, done.stdout, (tmp_path / "out").exists()) == (2, "", False)


def test_a_recording_is_accounted_for_and_may_be_the_only_use_of_a_name():
    more = ("--fcr-recording", f"STORE1={RECORDING}", "--scale", "power_mw=1", "--day", "2.3.2026")
    done = agc("realised", "--rules", "md", *flags(files_in(EXAMPLES / "moldova")), *more)
    assert (done.returncode, done.stderr.count("Read "), str(RECORDING) in done.stderr) == (
        0,
        4,
        True,
    )


def test_the_functions_take_a_period_a_currency_and_days_off(tmp_path):
    sold = [contract("fcr", "both", 2, price=3, start=f"2026-03-0{day}T10:00:00Z") for day in "23"]
    files = input_files(tmp_path, "md", sold, whole_hour(fcr_active=""))
    more = {"day": date(2026, 3, 2), "currency": "MDL", "days_off": [date(2026, 3, 3)]}
    with pytest.warns(UserWarning, match="2026-03-02 → 2026-03-04|penalty 6.00 MDL") as notes:
        assert len(realised_reserves(*files, rules="md", **more)) == 1
    assert len(notes) == 2
    with pytest.raises(InputError, match="no declaration for 2026-04-01"):
        available_energy(*input_files(tmp_path, "ro", SOLD)[:2], month="2026-04")


@pytest.mark.parametrize(("zone", "used"), [(None, "Chisinau"), ("Europe/Bucharest", "Bucharest")])
def test_a_given_zone_goes_before_that_of_the_rules(tmp_path, capsys, zone, used):
    files = input_files(tmp_path, "md", [contract("afrr", "up", 4, start="2026-03-02T12:00:00")])
    arguments = ["realised", "--rules", "md", *map(str, flags(files))]
    build_app()([*arguments, *(["--timezone", zone] if zone else [])], standalone_mode=False)
    assert f"Europe/{used}" in capsys.readouterr().err


def test_in_romanian_the_notes_change_and_the_csv_does_not(tmp_path):
    files = input_files(tmp_path, "ro", [contract("secondary", "up", 25, price=1.5)])
    more = ("--currency", "the payment", "--language", "ro")
    done = agc("realised", "--rules", "ro", *flags(files), *more)
    assert "notă: în total, plata este de 30,00 the payment" in done.stderr
    assert csv_rows(done.stdout)[0]["reason"].startswith("the reserves that count are below")


def test_a_refusal_is_romanian_and_quotes_the_cell_as_it_is(tmp_path):
    files = input_files(tmp_path, "ro", SOLD, units=[{"kind": "not qualified"}])
    done = agc("available", *flags(files[:2]), "--language", "ro")
    assert "valoare necunoscută pentru kind, 'not qualified': folosiți generator" in done.stderr


def test_on_a_terminal_the_reasons_follow_the_language(tmp_path, monkeypatch, request):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stdout", Terminal())
    request.addfinalizer(lambda: output.speak("en"))
    output.speak("ro")
    files = flags(input_files(tmp_path, "ro", SOLD)[:2])
    build_app()(["available", *map(str, files)], standalone_mode=False)
    assert "nu este grup termoenergetic (DN/19 8.5.1)" in sys.stdout.getvalue()


def test_every_cause_and_label_is_in_the_catalogue():
    source = "".join(path.read_text() for path in (ROOT / "reserves" / "workbooks").glob("*.py"))
    ids = re.findall(r"""["']((?:annex|reserves)\.[\w.]+)["']""", source)
    ids += [f"reserves.cause.{cause}" for cause in Cause]
    ids += [f"reserves.proof.third.{name}" for name in ("first", "second", "last")]
    for product, direction in (*SERVICES, *MOLDOVA.services):
        ids += [f"annex.product.{product}", f"annex.direction.{direction}"]
    assert [each for each in ids if not is_known(each)] == []
