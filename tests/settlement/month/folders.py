"""Data folders with results written to order, and the commands run on them in this process."""

import random
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import msgspec
import typer
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

from agc.commands import month
from connectors.model.market_time import INTERVAL_MS, format_utc, to_datetime
from connectors.storage.folder import DataFolder
from connectors.tables.writing.csv_text import text_cell
from connectors.words import ENGLISH, InputError
from realtime.results.columns import HEADER
from realtime.results.files import ResultFiles
from realtime.results.manifest import Manifest, sha256
from tests.support.cli import csv_rows

DAY = date(2026, 3, 2)
APP = typer.Typer(add_completion=False)
APP.command()(month.report)
APP.command()(month.reconcile)


class Run(NamedTuple):
    code: int
    text: str
    notes: str

    @property
    def rows(self):
        return csv_rows(self.text)

    def columns(self, *names):
        return [tuple(row[name] for name in names) for row in self.rows]


def result(up, down=0, coverage=100, band=40, method="time", flags=""):
    """A row of an interval file, from its energies on. None is an empty figure."""
    if up is not None and coverage < 100:
        flags = flags or "incomplete"
    up, down, band = ("" if v is None else f"{Decimal(str(v)):.6f}" for v in (up, down, band))
    cells = [up, down, f"{coverage:.3f}", f"{coverage:.3f}", band and "100.000000", band]
    return ",".join([*cells, up and "100.000000", "225", "ems", method, flags])


NO_DATA = result(None, None, coverage=0, flags="no_data incomplete")


def varied(count, seed=1):
    """Upward and downward energies with three decimals, as a moving signal gives them."""
    chance = random.Random(seed)
    return [
        tuple(Decimal(chance.randrange(100, 2400)) / 1000 for _ in range(2)) for _ in range(count)
    ]


class Folder:
    def __init__(self, root, settings=""):
        self.root, self.settings_file = root, root / "agc.toml"
        self.settings_file.write_text(settings)
        self.files = ResultFiles(DataFolder.open(root / "data", "Europe/Bucharest", create=True))
        self.calendar = self.files.folder.calendar

    def write(self, rows_by_unit, day=DAY, first=1):
        """Each unit's results from interval `first` on. None leaves out the row."""
        for at in range(max(map(len, rows_by_unit.values()))):
            start_ms = self.calendar.interval_start(day, first) + at * INTERVAL_MS
            place = "{},{},{}".format(format_utc(start_ms), *self.calendar.interval_of(start_ms))
            lines = [
                f"{text_cell(unit)},{place},{rows[at]}\n"
                for unit, rows in sorted(rows_by_unit.items())
                if at < len(rows) and rows[at]
            ]
            if lines:
                self._store(start_ms, HEADER + "".join(lines).encode())

    def write_energies(self, energies, **where):
        self.write({"U1": [result(*pair) for pair in energies]}, **where)

    def _store(self, start_ms, content):
        path = self.files.path(start_ms)
        manifest = Manifest(
            file=path.name,
            start=to_datetime(start_ms),
            revision=1,
            reason="closed",
            written_at=to_datetime(start_ms + INTERVAL_MS),
            written_by="live",
            versions={"agc-integrator": "0.1.0"},
            settings={"max_hold_s": 10},
            sha256=sha256(content),
        )
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        path.with_suffix(".json").write_bytes(msgspec.json.encode(manifest))

    def path(self, number):
        return self.files.path(self.calendar.interval_start(DAY, number))

    def run(self, *args):
        done = CliRunner().invoke(APP, [*map(str, args), "--config", str(self.settings_file)])
        if isinstance(done.exception, InputError):
            return Run(2, done.stdout, f"{done.stderr}{ENGLISH(done.exception)}")
        if not isinstance(done.exception, SystemExit | None):
            raise done.exception
        return Run(done.exit_code, done.stdout, done.stderr)

    def report(self, *args):
        return self.run("report", "--day", DAY, *args)

    def reconcile(self, text, *args):
        statement = self.root / "statement.csv"
        statement.write_text(text, encoding="utf-8")
        return self.run("reconcile", statement, *args)


def statement(energies, first=1, unit="U1", day=DAY):
    rows = (f"{unit},{day},{n},{up},{down}\n" for n, (up, down) in enumerate(energies, first))
    return "unit,day,interval,ersc_mwh,ersr_mwh\n" + "".join(rows)


def sheets(path):
    book = CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def table_of(sheet, first_heading="Unit"):
    """The rows under the headings, by heading."""
    top = next(at for at, row in enumerate(sheet) if row[0] == first_heading)
    return [dict(zip(sheet[top], row, strict=True)) for row in sheet[top + 1 :]]
