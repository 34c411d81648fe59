"""Every job through the command, the function and the page: one request, and so one result."""

import io
import re
import warnings
import zipfile
from datetime import datetime
from decimal import Decimal

import pytest

import agc
from agc.settings.loading import load_settings
from agc.settings.shape import TableSettings
from agc.web.month.fields import field_of
from connectors.tables.options import OPTIONS, options_for
from connectors.words import Ask
from connectors.words.controls import flag_of
from tests.agc.web.serving import served
from tests.settlement.month.folders import sheets
from tests.support import cli
from tests.support.rows import T0, planned, steady

ENERGY, ROMANIA = cli.ROOT / "examples/energy", cli.ROOT / "examples/reserves/romania"
DECLARED = {"units": ROMANIA / "units.csv", "declarations": ROMANIA / "declarations.csv"}
REALISED = DECLARED | {"contracts": ROMANIA / "contracts.csv", "rules": "ro"}
NOON = {"start": "2026-03-02T12:00", "end": "2026-03-02T12:15"}
DECLARATIONS = DECLARED["declarations"].read_text().splitlines(keepends=True)
FILES = {
    "some.csv": "".join(DECLARATIONS[:-1]),
    # In kWh and UTC, and under another name: the saved options and the aliases must count.
    "tso.csv": "unit,start,ersc_mwh,ersr_mwh\nTSO-1,2026-03-02 10:00,1500,0\n",
    "prices.csv": "day,interval,price_up,price_down\n2026-03-02,49,800,100\n",
    "capacity.csv": "participant,start,product,direction,realised_mw\n"
    "ALFA,2026-03-02T10:00:00Z,secondary,up,1\n",
}
SAVED = """
[units.aliases]
U1 = ["TSO-1"]
[tables.tso]
files = ["tso.csv"]
timezone = "UTC"
scale = { ersc_mwh = 0.001 }
"""
COMPARED = {"statement": "tso.csv", "prices": "prices.csv", "currency": "EUR", **NOON}
# The command, the function, and the arguments. Each gives at least one warning.
JOBS = [
    (
        "integrate",
        agc.integrate,
        {name: ENERGY / f"{name}.csv" for name in ("signals", "schedule")}
        | {"max_hold_s": 2, "method": "mean", "min_band_mw": 500},
    ),
    ("report", agc.report, {"prices": "prices.csv", "table": "intervals", **NOON}),
    ("reconcile", agc.reconcile, COMPARED | {"table": "findings"}),
    ("available", agc.available_energy, DECLARED | {"declarations": "some.csv"}),
    ("realised", agc.realised_reserves, REALISED | {"statement": "capacity.csv"}),
]


@pytest.fixture
def desk(bench, tmp_path, monkeypatch):
    bench.settings_file.write_text(bench.settings_file.read_text() + SAVED)
    bench.config = load_settings(bench.settings_file).config()
    bench.send_schedule(planned())
    bench.feed(steady(75))
    bench.advance_to(T0 + 1_000_000)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    return bench


def by_command(desk, command, given):
    first = {"integrate": "signals", "reconcile": "statement", "contest": "statement"}.get(command)
    flags = (
        part
        for name, value in given.items()
        for part in (
            [value] if name == first else [flag_of(name).replace("--unit", "--units"), value]
        )
    )
    return desk.agc(command, *flags)


def by_function(desk, function, given):
    with warnings.catch_warnings(record=True, action="always") as heard:
        table = function(**given, config=desk.settings_file)
    return table, [str(warning.message) for warning in heard]


def by_page(desk, action, given):
    files = {n: (given[n], FILES[given[n]]) for n in ("statement", "prices") if n in given}
    names = {"start": "from", "end": "to", "tolerance_mwh": "tolerance"}
    fields = {names.get(name, name): value for name, value in given.items() if name not in files}
    with served(desk) as site:
        return site.post("/month", files, action=action, whole_period="on", **fields)


def is_same(cell, value):
    if isinstance(value, datetime):
        return datetime.fromisoformat(cell) == value
    if isinstance(value, float | Decimal):
        return Decimal(cell) == Decimal(str(value))
    return cell == ("" if value is None else str(value))


@pytest.mark.parametrize(("command", "function", "given"), JOBS, ids=[job[0] for job in JOBS])
def test_the_function_gives_the_commands_table_and_warnings(desk, command, function, given):
    done, (table, heard) = by_command(desk, command, given), by_function(desk, function, given)
    printed = cli.csv_rows(done.stdout)
    assert printed, done.stderr
    assert list(printed[0]) == table.column_names
    for row, values in zip(printed, table.to_pylist(), strict=True):
        assert [name for name in row if not is_same(row[name], values[name])] == []
    # A command's verdict ends on its warnings, and only the controls that they name are its own.
    said = done.stderr.replace("--min-band", "The parameter min_band_mw")
    said = said.partition("\nRead ")[0].splitlines()
    assert heard
    assert {line.removeprefix("note: ") for line in said[-len(heard) :]} == set(heard)


@pytest.mark.parametrize(
    ("job", "shown", "saved"), [(1, "show", "report"), (2, "compare", "workbook")]
)
def test_the_page_gives_the_commands_workbook_and_warnings(desk, tmp_path, job, shown, saved):
    command, function, given = JOBS[job]
    given = {name: value for name, value in given.items() if name != "table"}
    by_command(desk, command, given | {"output": "command.xlsx"})
    (tmp_path / "page.xlsx").write_bytes(by_page(desk, saved, given).body)
    ours, pages = (sheets(tmp_path / f"{face}.xlsx") for face in ("command", "page"))
    for name in ("Made from", "Summary"):  # One has the time, and the other a face's controls.
        del ours[name], pages[name]
    assert ours == pages
    page = by_page(desk, shown, given).text
    assert page.count("⚠") >= len(heard := by_function(desk, function, given)[1]) > 0
    assert [warning for warning in heard if warning not in page] == []


def test_the_page_drafts_the_commands_contest(desk, tmp_path):
    given = COMPARED | {"kind": "confirmation", "received": "2026-03-02", "reference": "C 7"}
    by_command(desk, "contest", given | {"output": "draft"})
    zipped = zipfile.ZipFile(io.BytesIO(by_page(desk, "contest", given).body))
    # The hashes of what is enclosed follow, and a workbook has the time in it.
    letters = (tmp_path / "draft/letter.html").read_text(), zipped.read("letter.html").decode()
    ours, pages = (letter.partition("SHA-256")[0] for letter in letters)
    assert "800,00 EUR" in ours
    assert ours == pages


@pytest.mark.parametrize(
    ("job", "wrong", "cause"),
    [
        (0, {"max_hold_s": 0}, "must be seconds, from 0.001 to a year"),
        (1, {"start": "2026-03-02T13:00"}, "is not before"),
        (2, {"tolerance_mwh": -1}, "cannot be negative"),
        (3, {"day": "2026-04-01"}, "there is no declaration"),
        (4, {"tolerance_mw": -1}, "cannot be negative"),
    ],
)
def test_what_one_face_refuses_they_all_refuse(desk, job, wrong, cause):
    command, function, given = JOBS[job]
    done = by_command(desk, command, given | wrong)
    assert (done.returncode, cause in done.stderr) == (2, True), done.stderr
    with pytest.raises(agc.InputError, match=cause) as refused:
        by_function(desk, function, given | wrong)
    assert "--" not in str(refused.value)
    if action := {"report": "show", "reconcile": "compare"}.get(command):
        answer = by_page(desk, action, given | wrong)
        assert (answer.status, cause in answer.text, "--" in answer.text) == (400, True, False)


def test_the_functions_accept_list_and_undo_as_the_command_does(desk):
    desk.send_schedule(planned(first=1))
    desk.feed(steady(None, 900, 1500, setpoint_mw=95_000))
    desk.close(2)
    what = {"day": "2026-03-02", "reason": "checked"}

    def agree(words, function, **given):
        done, (table, heard) = (
            desk.agc("accept", *words.split()),
            by_function(desk, function, given),
        )
        (row,), (values,) = cli.csv_rows(done.stdout), table.to_pylist()
        assert list(row) == table.column_names
        assert [name for name in row if not is_same(row[name], values[name])] == []
        assert done.stderr.splitlines() == [table.schema.metadata[b"summary"].decode(), *heard]
        return heard

    words = "TSO-1 --day 2026-03-02 --reason checked --dry-run"
    assert agree(words, agc.accept, units="TSO-1", **what, dry_run=True)
    by_function(desk, agc.accept, {"units": ["U1"], **what})
    agree("--undo 1 --dry-run", agc.undo_acceptance, number=1, dry_run=True)
    by_function(desk, agc.undo_acceptance, {"number": 1})
    agree("--list", agc.acceptances)
    with pytest.raises(agc.InputError, match="the parameter day"):
        by_function(desk, agc.accept, {"units": ["U1"], "reason": "checked"})


def test_a_given_zone_goes_before_a_saved_one_even_if_it_is_the_default(desk):
    def start(**given):
        options = agc.ReadOptions(**given)
        table, _ = by_function(desk, agc.reconcile, {"statement": "tso.csv", "options": options})
        done = by_command(desk, "reconcile", {"statement": "tso.csv", **given})
        page = by_page(desk, "compare", {"statement": "tso.csv", **given}).text
        (zone,) = set(re.findall(r"times taken in ([\w/]+)", f"{done.stderr} {page}"))
        return zone, cli.csv_rows(done.stdout)[0]["start"], table["start"][0].as_py().hour

    assert start() == ("UTC", "2026-03-02T10:00:00Z", 10)
    assert start(timezone="Europe/Bucharest") == ("Europe/Bucharest", "2026-03-02T08:00:00Z", 8)


def test_every_reading_option_is_a_flag_a_field_and_a_key():
    flags = cli.agc("integrate", "--help").stdout
    assert [name for name in OPTIONS if f"{flag_of(name)} " not in flags] == []
    assert [name for name in options_for("intervals") if not field_of(Ask(name))] == []
    assert OPTIONS.keys() - set(TableSettings.__struct_fields__) == {"aliases", "saved"}


def test_pythons_remedies_work_when_they_are_followed(desk, tmp_path):
    (tmp_path / "mw.csv").write_text("start,ERSC [MW]\n2026-03-02T10:00Z,6\n")

    def stated(**options):
        given = {"statement": "mw.csv", "options": agc.ReadOptions(**options)}
        return by_function(desk, agc.reconcile, given)[0]["statement_mwh"][0].as_py()

    with pytest.raises(agc.InputError, match=r"with ReadOptions\.unit"):
        stated()
    with pytest.raises(agc.InputError, match=r'ReadOptions\(scale={"ersc_mwh": FACTOR}\)'):
        stated(unit="U1")
    assert stated(unit="U1", scale={"ersc_mwh": 0.25}) == Decimal("1.5")
