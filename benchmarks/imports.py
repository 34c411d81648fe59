"""How an import grows: with the days of another folder's archive, and with the number of files."""

from pathlib import Path

from benchmarks.datasets import CALENDAR, FIRST_DAY, build_archive
from benchmarks.measure import AGC, Run, report, require, timed


def _imported(folder: Path, place: Path, intervals: int) -> Run:
    folder.mkdir()
    (settings := folder / "agc.toml").write_text('timezone = "UTC"\n')
    run = timed([*AGC, "import", str(place), "--source", "ems", "--config", str(settings)])
    written = len(list(folder.glob("data/intervals/*/*.csv")))
    require(written == intervals, f"{intervals} intervals were written")
    return run


def another_archive(scratch: Path) -> None:
    runs = []
    for days in (36, 360):
        standby = build_archive(scratch / f"standby-{days}", 10, days).parent
        runs.append(_imported(scratch / str(days), standby / "data/archive", days * 96))
        report(f"Import of another folder's archive, 10 units x {days} days", runs[-1])
    report("  the second peak over the first", f"{runs[1].peak_mb / runs[0].peak_mb:.2f}x")


def many_files(scratch: Path) -> None:
    first_ms, runs = CALENDAR.day_start(FIRST_DAY), []
    for count in (100, 1000, 10_000):
        (files := scratch / f"files-{count}").mkdir()
        for minute in range(count):
            times_ms = range(first_ms + minute * 60_000, first_ms + (minute + 1) * 60_000, 4000)
            lines = (f"U1,{time_ms},{20 + time_ms // 4000 % 60}\n" for time_ms in times_ms)
            (files / f"{minute:05d}.csv").write_text("".join(["unit,time,n_pct\n", *lines]))
        runs.append(_imported(scratch / str(count), files, -(-count // 15)))
        report(f"Import of {count:,} files, of a minute each", runs[-1])
    report("  10,000 over 1,000", f"{runs[2].seconds / runs[1].seconds:.1f}x")
