"""Replay beside DuckDB and Polars, and how it scales."""

import shutil
import time
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from benchmarks.datasets import build_archive
from benchmarks.measure import AGC, Run, median, module, report, require, timed

COMPARED = ("unit", "ersc_mwh", "ersr_mwh", "regulation_pct", "coverage_pct", "pp_mw", "samples")
ROUNDS = 7


def put_away(folder: Path) -> None:
    """Not deleted: ext4 is slow to create files just after many were removed."""
    if folder.exists():
        folder.rename(folder.with_name(f".{folder.name}-{time.monotonic_ns()}"))


def replay_afresh(settings: Path) -> Run:
    for name in ("intervals", "cache"):
        put_away(settings.parent / "data" / name)
    return timed([*AGC, "replay", "--all", "--config", str(settings)])


def figures(files: Iterable[Path]) -> pl.DataFrame:
    """As text, so that every digit is compared."""
    tables = (
        pl.read_csv(path, infer_schema=False).select(COMPARED).sort("unit")
        for path in sorted(files)
    )
    return pl.concat(tables)


def against_peers(scratch: Path) -> None:
    settings = build_archive(scratch / "week", units=1000, days=7)
    data = settings.parent / "data"
    runs: dict[str, list[Run]] = {"agc": [], "duckdb": [], "polars": []}
    for _ in range(ROUNDS):
        runs["agc"].append(replay_afresh(settings))
        for peer in ("duckdb", "polars"):
            put_away(scratch / peer)
            runs[peer].append(timed(module(f"peer_{peer}", data, scratch / peer)))
    ours = figures(data.glob("intervals/*/*.csv"))
    require(len(ours) == 1000 * 7 * 96, "there is a row for every unit and interval")
    for peer in ("duckdb", "polars"):
        require(figures((scratch / peer).glob("*/*.csv")).equals(ours), f"{peer} agrees")
    for name, measured in runs.items():
        report(f"Replay, 1,000 units x 7 days: {name}", median(measured))
    fastest_peer_s = min(median(runs[peer]).seconds for peer in ("duckdb", "polars"))
    report(
        "  the faster peer's time over ours", f"{fastest_peer_s / median(runs['agc']).seconds:.2f}x"
    )


def with_held_rows(scratch: Path) -> None:
    folders = {
        share: build_archive(scratch / str(share), 1000, 7, held=share) for share in (0, 0.3)
    }
    rounds = [[replay_afresh(settings) for settings in folders.values()] for _ in range(ROUNDS)]
    clean, held = (median(list(runs)) for runs in zip(*rounds, strict=True))
    samples = [
        figures(s.parent.glob("data/intervals/*/*.csv"))["samples"].cast(int).sum()
        for s in folders.values()
    ]
    require(abs(samples[1] / samples[0] - 0.7) < 0.001, "held rows are no samples")
    report("Replay, 1,000 units x 7 days: clean; with 30 % held rows", f"{clean}; {held}")
    report("  the second time over the first", f"{held.seconds / clean.seconds:.2f}x")


def scaling(scratch: Path) -> None:
    for units, days in ((1000, 7), (1000, 70), (10_000, 7)):
        settings = build_archive(scratch / "scaled", units, days)
        run = median([replay_afresh(settings) for _ in range(3)])
        written = len(list(settings.parent.glob("data/intervals/*/*.csv")))
        require(written == days * 96, "every interval was written")
        report(f"Replay, {units:,} units x {days} days", run)
        shutil.rmtree(settings.parent)
