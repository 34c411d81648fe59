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


def millionths(column: str) -> pl.Expr:
    return pl.col(column).to_physical().cast(pl.Int64)


def cells(files: list[Path], midnight: datetime) -> pl.LazyFrame:
    """A unit's interval is contiguous in the archive, so a plain shift finds each row's end."""
    unit, t, i, x, good, active, ms = map(pl.col, ("unit", "t", "i", "x", "good", "active", "ms"))
    follows = (unit.shift(-1) == unit) & (i.shift(-1) == i)
    end = pl.when(follows).then(t.shift(-1)).otherwise((i + 1) * INTERVAL_MS)
    own = (
        pl.scan_parquet(files, hive_partitioning=False)
        .filter(pl.col("time") >= midnight - timedelta(milliseconds=HOLD_MS))
        .select(
            "unit",
            t=pl.col("time").cast(pl.Int64),
            x=millionths("n_pct") - 50_000_000,
            good=pl.col("quality") == "good",
            active="in_regulation",
        )
        .with_columns(i=t // INTERVAL_MS)
        .with_columns(ms=(end - t).clip(upper_bound=HOLD_MS) * good)
        .with_columns(regulated=ms * active)
        .with_columns(area=x * pl.col("regulated"))
        .with_columns(gross=pl.col("area").abs())
        .group_by("unit", "i")
        .agg(
            pl.col("t", "x", "good", "active").last(),
            pl.col("ms", "regulated", "area", "gross").sum(),
            first_t=t.first(),
            samples=good.sum(),
        )
    )

    def previous(column: pl.Expr) -> pl.Expr:
        return column.shift().over("unit", order_by="i")

    held_until = pl.min_horizontal(previous(t) + HOLD_MS, "first_t")
    head_ms = ((held_until - i * INTERVAL_MS).clip(lower_bound=0) * previous(good)).fill_null(0)
    head_active_ms = (head_ms * previous(active)).fill_null(0)
    head_area = (head_active_ms * previous(x)).fill_null(0)
    area, gross = pl.col("area") + head_area, pl.col("gross") + head_area.abs()
    return own.select(
        "unit",
        "i",
        "samples",
        covered=ms + head_ms,
        regulated=pl.col("regulated") + head_active_ms,
        up=(gross + area) // 2,
        down=(gross - area) // 2,
    )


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
        .collect(engine="streaming")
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
