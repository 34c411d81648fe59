"""Polars sums the files of `month_files`: a value is worth its 4 s, and nothing is checked."""

import sys
from pathlib import Path

import polars as pl

_NAMES = ["unit", "time", "n", "utr"]


def sums(paths: list[str]) -> pl.DataFrame:
    rows = pl.scan_csv(
        paths,
        separator=";",
        decimal_comma=True,
        has_header=False,
        skip_rows=1,
        new_columns=_NAMES,
        encoding="utf8-lossy",
    )
    start = pl.col("time").str.to_datetime("%d.%m.%Y %H:%M:%S").dt.truncate("15m")
    deviation = (pl.col("n") - 50) * (pl.col("utr") == "DA")
    return (
        rows.group_by("unit", start)
        .agg(up=deviation.clip(lower_bound=0).sum(), down=(-deviation).clip(lower_bound=0).sum())
        .collect(engine="streaming")
    )


if __name__ == "__main__":
    sums(sys.argv[2:]).write_csv(Path(sys.argv[1]))
