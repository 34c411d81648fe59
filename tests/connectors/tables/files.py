"""Small files for the reader's tests, and what was read from them in plain terms."""

from datetime import date, datetime, time

import xlsxwriter

from connectors.inputs.schedules import read_schedule
from connectors.inputs.signals import read_signals
from connectors.model.market_time import format_utc
from connectors.tables.columns import INTERVAL_COLUMNS, Column
from connectors.tables.options import ReadOptions
from connectors.tables.reader import read_table


def write_sheet(book, name, rows):
    sheet = book.add_worksheet(name)
    formats = {datetime: "dd.mm.yyyy hh:mm:ss", date: "dd.mm.yyyy", time: "hh:mm:ss"}
    formats = {kind: book.add_format({"num_format": form}) for kind, form in formats.items()}
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell, formats.get(type(cell)))
    return sheet


def schedule_rows(schedule):
    powers = (schedule.nf_w, schedule.dispatch_w, schedule.rrsc_w, schedule.rrss_w)
    return [
        (schedule.units[unit], format_utc(start), *(watts / 1e6 for watts in figures))
        for unit, start, *figures in zip(schedule.unit, schedule.start_ms, *powers, strict=True)
    ]


def signal_rows(signals):
    columns = (signals.unit, signals.time_ms, signals.kind, signals.value)
    return [
        (signals.units[unit], format_utc(time_ms), value / 1e6 if kind else None)
        for unit, time_ms, kind, value in zip(*columns, strict=True)
    ]


class Files:
    """Each method takes a file's content or its path, and the fields of ReadOptions."""

    def __init__(self, folder):
        self.folder = folder

    def path(self, content):
        if not isinstance(content, str | bytes):
            return content
        path = self.folder / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def workbook(self, **sheets):
        path = self.folder / "table.xlsx"
        with xlsxwriter.Workbook(path) as book:
            for name, rows in sheets.items():
                write_sheet(book, name, rows)
        return path

    def table(self, content, *names, **options):
        return read_table(self.path(content), list(map(Column, names)), ReadOptions(**options))

    def numbers(self, content, name="power_mw", **options):
        return self.table(content, name, **options).numbers(name).tolist()

    def times(self, content, **options):
        return list(map(format_utc, self.table(content, "time", **options).times("time")))

    def starts(self, content, **options):
        table = read_table(self.path(content), INTERVAL_COLUMNS, ReadOptions(**options))
        return list(map(format_utc, table.interval_starts()))

    def raw_signals(self, content, **options):
        return read_signals(self.path(content), ReadOptions(**options))[0]

    def signals(self, content, **options):
        return signal_rows(self.raw_signals(content, **options))

    def raw_schedule(self, content, **options):
        return read_schedule(self.path(content), ReadOptions(**options))[0]

    def schedule(self, content, **options):
        return schedule_rows(self.raw_schedule(content, **options))
