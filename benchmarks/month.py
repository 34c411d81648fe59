"""The work of a month's end: importing the plants' files, and drafting a contest."""

from pathlib import Path

import polars as pl

from benchmarks.measure import AGC, Run, median, module, report, require, timed
from benchmarks.month_files import BRS_MW, INTERVALS, new_data_folder, write_month

ROUNDS = 5
FINDINGS = 50


def import_month(folder: Path, files: Path, units: int) -> Run:
    settings = new_data_folder(folder, units)
    return timed([*AGC, "import", str(files), "--source", "ems", "--config", str(settings)])


def _results(folder: Path) -> pl.DataFrame:
    return pl.read_csv(folder / "data/intervals/*/*.csv")


def importing(scratch: Path) -> None:
    seconds = {}
    for units, rounds in ((6, ROUNDS), (60, 1)):
        paths = write_month(files := scratch / f"files-{units}", units)
        ours, theirs = [], []
        for number in range(rounds):
            ours.append(import_month(folder := scratch / f"{units}-{number}", files, units))
            theirs.append(timed(module("peer_month", scratch / "sums.csv", *paths)))
        results, sums = _results(folder), pl.read_csv(scratch / "sums.csv")
        require(len(results) == units * INTERVALS, "there is a row for every unit and interval")
        require(not list(folder.glob("data/superseded/*/*")), "each interval has one revision")
        for column, way in (("ersc_mwh", "up"), ("ersr_mwh", "down")):
            apart_mwh = results[column].sum() - sums[way].sum() * BRS_MW / 100 / 900
            require(abs(apart_mwh) < 1e-3, "Polars agrees")
        seconds[units] = median(ours).seconds
        report(
            f"Import, a month of {units} units: agc; Polars", f"{median(ours)}; {median(theirs)}"
        )
        report("  our time over Polars'", f"{seconds[units] / median(theirs).seconds:.1f}x")
    report("  60 units over 6", f"{seconds[60] / seconds[6]:.1f}x")


def contest(scratch: Path) -> None:
    write_month(scratch / "files", 6)
    import_month(folder := scratch / "month", scratch / "files", 6)
    # Every so many rows, a run of four in which the statement is short.
    spacing = 6 * INTERVALS // FINDINGS + 1
    short = (pl.int_range(pl.len()) % spacing).is_between(10, 13)
    rows = _results(folder).sort("unit", "start")
    stated = (
        pl.col(name) * pl.when(short).then(0.8).otherwise(1) for name in ("ersc_mwh", "ersr_mwh")
    )
    rows.select("unit", "start", *stated).write_csv(scratch / "note.csv", float_precision=3)
    prices = rows.select("start", price_up=pl.lit(800), price_down=pl.lit(-100)).unique("start")
    prices.write_csv(scratch / "prices.csv")
    command = [*AGC, "contest", scratch / "note.csv", "--received", "2025-11-10", "--kind", "note"]
    command += ["--prices", scratch / "prices.csv", "--config", folder / "agc.toml", "--output"]
    runs = [timed(list(map(str, [*command, scratch / f"contest-{n}"]))) for n in range(3)]
    found = (scratch / "contest-0/annex.html").read_text().count('class="finding"')
    require(found == FINDINGS, f"there are {FINDINGS} findings")
    report(f"Contest, a month of 6 units with {FINDINGS} findings", median(runs))
