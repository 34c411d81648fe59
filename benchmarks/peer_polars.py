"""Replay in Polars: DATA_FOLDER OUTPUT_FOLDER. Exact integers, a day at a time, a CSV per interval.

It does only what the benchmark's data needs: N units with a state on every row, no repeats, one
schedule version, and no flags, manifests or fsync. It uses the archive's order and never sorts it.
"""

import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import polars as pl

INTERVAL_MS, HOLD_MS = 900_000, 10_000
AREA_PER_W = INTERVAL_MS * 100_000_000
SUMS = ("samples", "covered", "regulated", "up", "down")


def millionths(column: str) -> pl.Expr:
    return pl.col(column).to_physical().cast(pl.Int64)


def cells(files: list[Path], midnight: datetime) -> pl.LazyFrame:
    t, i, x, until, active = (pl.col(name) for name in ("t", "i", "x", "until", "active"))
    held = (
        pl.scan_parquet(files, hive_partitioning=False)
        .filter(pl.col("time") >= midnight - timedelta(milliseconds=HOLD_MS))
        .select(
            "unit",
            t=pl.col("time").cast(pl.Int64),
            x=millionths("n_pct") - 50_000_000,
            good=pl.col("quality") == "good",
            active="in_regulation",
        )
        .with_columns(
            i=t // INTERVAL_MS, until=pl.min_horizontal(t.shift(-1).over("unit"), t + HOLD_MS)
        )
        .filter("good")
        .with_columns(ms=pl.min_horizontal(until, (i + 1) * INTERVAL_MS) - t)
        .with_columns(active_ms=pl.col("ms") * active)
        .with_columns(area=x * pl.col("active_ms"))
    )
    own = (
        held.group_by("unit", "i")
        .agg(
            pl.col("x", "until", "active").last(),
            samples=pl.len().cast(pl.Int64),
            covered=pl.col("ms").sum(),
            regulated=pl.col("active_ms").sum(),
            up=pl.col("area").clip(lower_bound=0).sum(),
            down=-pl.col("area").clip(upper_bound=0).sum(),
        )
        .cache()
    )
    over_ms = (until - (i + 1) * INTERVAL_MS).clip(lower_bound=0)
    carried = own.select(
        "unit",
        i + 1,
        samples=pl.lit(0, pl.Int64),
        covered=over_ms,
        regulated=over_ms * active,
        up=x.clip(lower_bound=0) * over_ms * active,
        down=-x.clip(upper_bound=0) * over_ms * active,
    )
    return pl.concat([own.select("unit", "i", *SUMS), carried]).group_by("unit", "i").sum()


def results(sums: pl.LazyFrame, schedule: Path) -> pl.DataFrame:
    plan = pl.scan_parquet(schedule, hive_partitioning=False).select(
        "unit",
        i=pl.col("start").cast(pl.Int64) // INTERVAL_MS,
        nfa=(millionths("nf_mw") + millionths("dispatch_mw")).cast(pl.Int128),
        brs=(millionths("rrsc_mw") + millionths("rrss_mw")).cast(pl.Int128),
    )
    nfa, brs, up, down = (pl.col(name) for name in ("nfa", "brs", "up", "down"))

    def rounded(amount: pl.Expr, divisor: int, decimals: int) -> pl.Expr:
        whole = ((2 * amount + divisor) // (2 * divisor)).cast(pl.Int64)
        return (whole / 10**decimals).cast(pl.Decimal(18, decimals))

    return (
        plan.join(sums, on=["unit", "i"])
        .select(
            "unit",
            "i",
            ersc_mwh=rounded(brs * up, 4 * AREA_PER_W, 6),
            ersr_mwh=rounded(brs * down, 4 * AREA_PER_W, 6),
            regulation_pct=rounded(pl.col("regulated"), 9, 3),
            coverage_pct=rounded(pl.col("covered"), 9, 3),
            pp_mw=rounded(nfa * AREA_PER_W + brs * (up - down), AREA_PER_W, 6),
            samples="samples",
        )
        .sort("i", "unit")
        .collect()
    )


def main(data: Path, output: Path) -> None:
    previous: list[Path] = []
    for folder in sorted((data / "archive").iterdir()):
        files = list(folder.glob("*.parquet"))
        midnight = datetime.fromisoformat(folder.name[4:]).replace(tzinfo=UTC)
        day = results(cells(previous + files, midnight), data / "schedule-archive" / folder.name)
        for (interval,), rows in day.partition_by("i", as_dict=True, include_key=False).items():
            (output / f"i={interval}").mkdir(parents=True)
            rows.write_csv(output / f"i={interval}" / "data.csv")
        previous = files


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
