"""The job of one test on one file: what the tester says about it, and what comes of it."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from connectors.tables.account import Account
from connectors.tables.options import ReadOptions
from connectors.words import InputError, Message
from reserves.fcr.analysis.relay import Control
from reserves.fcr.limits import ACTIVATION_S, Setting
from reserves.fcr.recording import columns
from reserves.fcr.recording.gridded import Source
from reserves.fcr.recording.sites import read_sites
from reserves.fcr.recording.traces import Traces, islanding_signal, traces_of
from reserves.fcr.trials.droop import assess_droop
from reserves.fcr.trials.islanding import assess_islanding
from reserves.fcr.trials.long_run import assess_long_run
from reserves.fcr.trials.replacement import assess_replacement
from reserves.fcr.trials.step import assess_steps
from reserves.fcr.verdicts import Assessment

Kind = Literal["step", "droop", "long-run", "replacement", "islanding"]

_FREQUENCIES = {"long-run": columns.FOR_GRID_TESTS, "islanding": columns.FOR_ISLANDING}


@dataclass(frozen=True)
class Trial:
    test: Kind
    path: Path
    setting: Setting
    options: ReadOptions
    frequency: str | None = None  # "simulated", "grid", "central" or a heading.
    injection: bool = False
    control: Control | None = None
    site_columns: tuple[str, ...] = ()
    # 8.15 and 8.16 set no time, so by default the reserve has as long as its activation (8.10 a).
    limit_s: float = ACTIVATION_S

    def __post_init__(self) -> None:
        if not (math.isfinite(self.limit_s) and self.limit_s > 0):
            raise InputError(Message("fcr.no_time_limit", given=self.limit_s))


@dataclass(frozen=True)
class JudgedTrial:
    trial: Trial
    assessment: Assessment
    frequency_column: str
    first_time_ms: int | None
    source: Source
    account: Account

    @cached_property
    def traces(self) -> Traces:
        return traces_of(self.source, self.trial.site_columns)


def run_trial(trial: Trial, *, refuses_unused: bool = True) -> JudgedTrial:
    preferred = _FREQUENCIES.get(trial.test, columns.FOR_GENERATOR_TESTS)
    table, name = columns.read_columns(trial.path, trial.options, preferred, trial.frequency)
    source = Source(table, name, trial.injection)
    assessment = _assess(trial, source)
    named_by_user = name == columns.FREQUENCY and trial.frequency
    heading = named_by_user or trial.options.columns.get(name, name)
    first_time_ms = table.first_time_ms(columns.TIME)
    if refuses_unused:
        trial.options.refuse_unused([table.account])
    return JudgedTrial(trial, assessment, heading, first_time_ms, source, table.account)


def _assess(trial: Trial, source: Source) -> Assessment:
    recording, setting, table = source.recording, trial.setting, source.table
    if trial.test == "step":
        return assess_steps(recording, setting, trial.control)
    if trial.test == "droop":
        return assess_droop(recording, setting, trial.control)
    if trial.test == "long-run":
        scheduled_mw = source.power_mw(columns.SCHEDULED) if table.has(columns.SCHEDULED) else None
        return assess_long_run(recording, setting, scheduled_mw)
    sites = read_sites(source, trial.site_columns)
    if trial.test == "replacement":
        return assess_replacement(recording, sites, setting, trial.limit_s)
    return assess_islanding(recording, sites, islanding_signal(source), setting, trial.limit_s)
