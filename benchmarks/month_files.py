"""A month as an analyst has it: a Romanian CSV file for each unit, and a schedule."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.datasets import signals
from connectors.model.market_time import INTERVAL_MS, Calendar

CALENDAR = Calendar.named()
# October has the day of 100 intervals.
START_MS, END_MS = (CALENDAR.day_start(date(2025, month, 1)) for month in (10, 11))
INTERVALS = (END_MS - START_MS) // INTERVAL_MS
BRS_MW = 40


def write_month(folder: Path, units: int) -> list[Path]:
    """Semicolons, decimal commas, dotted local dates, DA and NU, cp1250 and Windows line ends."""
    folder.mkdir(parents=True)
    paths = []
    for number in range(units):
        rows = signals(1, START_MS, INTERVALS, number, flawed=False)
        local = (
            pl.col("time").cast(pl.Datetime("ms", "UTC")).dt.convert_time_zone(CALENDAR.zone.key)
        )
        table = pl.DataFrame({"time": rows.time_ms, "n": np.round(rows.value / 1e6, 2)}).select(
            pl.lit(f"UD{number:02d}").alias("Unitate"),
            local.dt.strftime("%d.%m.%Y %H:%M:%S").alias("Data și ora"),
            pl.col("n").alias("N [%]"),
            pl.lit("DA").alias("UTR"),
        )
        text = table.write_csv(
            separator=";", decimal_comma=True, float_precision=2, line_terminator="\r\n"
        )
        paths.append(folder / f"UD{number:02d}.csv")
        paths[-1].write_bytes(text.replace("ș", "ş").encode("cp1250"))
    return paths


def new_data_folder(folder: Path, units: int) -> Path:
    """With the schedule waiting in it. Returns the settings file."""
    (folder / "data/schedules").mkdir(parents=True)
    (folder / "agc.toml").write_text("")
    lines = (f"UD{number:02d},{START_MS},{END_MS},100,{BRS_MW}\n" for number in range(units))
    (folder / "data/schedules/plan.csv").write_text(
        "unit,start,end,nfa_mw,brs_mw\n" + "".join(lines)
    )
    return folder / "agc.toml"
