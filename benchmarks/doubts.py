"""How many doubts sound data raises, and how many planted faults raise one."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

import agc
from agc.demo.simulator import SimulatedFleet
from benchmarks.datasets import CALENDAR, DAY_MS, FIRST_DAY
from benchmarks.measure import AGC, ROOT, report, require, timed
from connectors.model.fixed_point import MICRO
from connectors.model.market_time import HOUR_MS, INTERVAL_MS, format_utc
from connectors.model.signals import N_PCT, SETPOINT, Signals
from realtime.kernel.fast.offline import integrate_all
from realtime.kernel.fast.result_arrays import Flag
from realtime.kernel.rules import Rules
from realtime.results.doubts import DOUBTS

START_MS, DAYS, TRIES = CALENDAR.day_start(FIRST_DAY), 30, 50
_ANY_DOUBT = "|".join([*DOUBTS, "asymmetric_band"])


def _count(work: str, results: pl.DataFrame) -> None:
    raised = results["flags"].str.contains(_ANY_DOUBT).sum()
    report(f"Doubts on {work}", f"{raised} in {len(results):,} results")


def _sound_month(folder: Path) -> pl.DataFrame:
    """One unit offers one direction, and each N's lower limit reads 0.1. The schedule is edited,
    corrected, saved again and renamed. The signals come twice, and then rounded."""
    fleet, inbox = SimulatedFleet(6, seed=1), folder / "data/schedules"
    inbox.mkdir(parents=True)
    (settings := folder / "agc.toml").write_text(
        'timezone = "UTC"\n[integration]\nunequal_band = "per_direction"\n'
    )

    def run(*arguments: object) -> None:
        timed([*AGC, *map(str, arguments), "--config", str(settings)])

    rows, plan = fleet.signals(START_MS, START_MS + DAYS * DAY_MS), fleet.schedule(0, 0)
    value, by_n = pl.Series(rows.value / MICRO), pl.Series(rows.kind == N_PCT)
    signals = pl.select(
        unit=pl.Series(rows.units).gather(rows.unit),
        time=pl.Series(rows.time_ms),
        n_pct=pl.when(by_n).then(value.clip(0.1)),
        setpoint_mw=pl.when(~by_n).then(value),
        in_regulation=pl.Series(rows.state == 2),
    )
    signals.write_csv(folder / "signals.csv")
    signals.with_columns(pl.col("n_pct", "setpoint_mw").round()).write_csv(folder / "rounded.csv")

    def save(name: str, quarters: range, more_mw: dict[int, int]) -> None:
        lines = ["unit,start,nfa_mw,rrsc_mw,rrss_mw"]
        for code, unit in enumerate(fleet.units):
            for quarter in quarters:
                up_mw = plan.rrsc_w[code] // MICRO + more_mw.get(quarter, 0)
                powers = f"{plan.nf_w[code] // MICRO},{up_mw},{up_mw if code else 0}"
                lines.append(f"{unit},{format_utc(START_MS + quarter * INTERVAL_MS)},{powers}")
        (inbox / name).write_text("\n".join([*lines, ""]))
        run("replay")

    month = range(DAYS * 96)
    save("plan.csv", month[:-96], {})
    run("import", folder / "signals.csv", "--source", "ems")
    for edits in ({}, {100: 5}, {200: 5}):
        save("plan.csv", month, edits)
    save("fix.csv", range(301, 304), dict.fromkeys(month, 10))
    save("plan.csv", month, {200: 5, 400: 5})
    save("plan.csv", month, {200: 5, 400: 5})
    (inbox / "plan.csv").rename(inbox / "january.csv")
    run("import", folder / "signals.csv", folder / "rounded.csv", "--source", "ems")
    return pl.read_csv(folder / "data/intervals/*/*.csv", infer_schema=False)


# Each spoils one unit's rows: those of this kind, for so many cycles.
_FAULTS: dict[str, tuple[int, int, Callable[[np.ndarray], object]]] = {
    "one set-point of 3276.7 MW": (SETPOINT, 1, lambda _: 3_276_700_000),
    "one set-point of 0 MW": (SETPOINT, 1, lambda _: 0),
    "160 s of 0 MW": (SETPOINT, 40, lambda _: 0),
    "a minute in kW": (SETPOINT, 15, lambda values: np.minimum(values * 1000, 10**11)),
    "10 minutes of N as 0..1": (N_PCT, 150, lambda values: values // 100),
    "10 minutes of N as -1..1": (N_PCT, 150, lambda values: (values - 50 * MICRO) // 50),
    "N frozen for 90 minutes": (N_PCT, 1350, lambda values: values[0]),
    "a set-point frozen for 90 minutes": (SETPOINT, 1350, lambda values: values[0]),
    "N frozen for an hour": (N_PCT, 900, lambda values: values[0]),
    "an hour of N at 0.8 of its value": (N_PCT, 900, lambda values: values * 8 // 10),
}


def _planted() -> None:
    draw, span = np.random.default_rng(2), (START_MS, START_MS + 3 * HOUR_MS)
    doubts = sum(Flag[name] for name in DOUBTS)

    def is_caught(fleet: SimulatedFleet, rows: Signals) -> bool:
        results = integrate_all(rows, fleet.schedule(*span), Rules())
        return any((found.flags & doubts).any() for found in results)

    fleets = [SimulatedFleet(3, seed) for seed in range(TRIES)]
    require(not any(is_caught(f, f.signals(*span)) for f in fleets), "they are sound to begin with")
    for name, (kind, cycles, spoilt) in _FAULTS.items():
        caught = 0
        for fleet in fleets:
            rows = fleet.signals(*span)
            at = np.flatnonzero(rows.unit == (2 if kind == SETPOINT else 0))
            at = at[draw.integers(225, 1100) :][:cycles]
            rows.value[at] = spoilt(rows.value[at])
            caught += is_caught(fleet, rows)
        report(f"  caught: {name}", f"{caught} of {TRIES}")
    caught = 0
    for fleet in fleets:
        other = fleet.signals(START_MS - HOUR_MS, START_MS - HOUR_MS + INTERVAL_MS)
        other = replace(other, time_ms=other.time_ms + HOUR_MS + draw.integers(0, 3000))
        caught += is_caught(fleet, Signals.concat([fleet.signals(*span), other]))
    report("  caught: a second sender that is an hour off", f"{caught} of {TRIES}")


def raised_and_caught(scratch: Path) -> None:
    for name in ("regd-day", "plants"):
        if (folder := ROOT.parent / "shared/data" / name).exists():
            table = agc.integrate(folder / "signals.csv", folder / "schedule.csv")
            _count(f"the real signals of {name}", pl.DataFrame(table))
    _count("a simulated sound month", _sound_month(scratch))
    _planted()
