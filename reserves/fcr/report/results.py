"""A judged trial as rows for a table, and as JSON."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from connectors.words import ENGLISH, Message, Words
from reserves.fcr.report.notation import PLAIN
from reserves.fcr.series import TICK_S
from reserves.fcr.trials.droop import DroopAssessment
from reserves.fcr.trials.job import JudgedTrial
from reserves.fcr.trials.long_run import LongRunAssessment
from reserves.fcr.trials.step import ACTIVATION, DEAD_TIME, StepAssessment, StepResult
from reserves.fcr.trials.takeover import TakeoverAssessment
from reserves.fcr.verdicts import Assessment, Criterion, Limit, value_of

HEADER = ("subject", "criterion", "clause", "measured", "range", "limit", "unit", "verdict", "note")


@dataclass(frozen=True)
class Figure:
    """A measurement that has no limit of its own."""

    subject: str
    key: str
    value: float | None
    unit: str = "MW"
    decimals: int = 3

    @property
    def title(self) -> Message:
        return Message(f"fcr.figures.{self.key}")


def figures(assessment: Assessment) -> Iterator[Figure]:
    match assessment:
        case StepAssessment():
            for result in assessment.steps:
                label = result.step.label
                yield Figure(label, "initial_mw", result.response.baseline_mw)
                if drift := _drift_mw_per_h(result):
                    yield Figure(label, "drift_mw_per_h", drift, "MW/h")
                yield Figure(label, "expected_mw", result.expected_mw)
                yield Figure(label, "mobilised_mw", result.mobilised_mw)
        case DroopAssessment():
            yield Figure("", "droop_pct", assessment.droop_pct, "%", 2)
        case LongRunAssessment():
            for excursion in assessment.excursions:
                yield Figure(excursion.label, "mobilised_mw", excursion.mobilised_mw)
                yield Figure(excursion.label, "droop_pct", excursion.droop_pct, "%", 2)
        case TakeoverAssessment():
            for takeover in assessment.takeovers:
                yield Figure(takeover.label, "lost_mw", takeover.lost_mw)


def by_subject(assessment: Assessment) -> dict[str, tuple[list[Figure], list[Criterion]]]:
    """The recording as a whole under "", then each step or event that was judged."""
    shown = list(figures(assessment))
    return {
        subject: (
            [figure for figure in shown if figure.subject == subject],
            [criterion for criterion in assessment.criteria if criterion.subject == subject],
        )
        for subject in dict.fromkeys(criterion.subject for criterion in assessment.criteria)
    }


def rows(assessment: Assessment) -> Iterator[tuple[Words, ...]]:
    """Under HEADER. The last row has the verdict of the whole test."""
    for subject, (shown, criteria) in by_subject(assessment).items():
        for figure in shown:
            value = PLAIN.number(figure.value, figure.decimals)
            yield subject, figure.title, "", value, "", "", figure.unit, "", ""
        for c in criteria:
            values = PLAIN.measured(c), PLAIN.noise_range(c), PLAIN.limit(c.rule), c.rule.unit
            yield subject, c.rule.title, c.rule.clause, *values, c.verdict, c.note
    yield "", Message("fcr.report.overall"), "", "", "", "", "", assessment.verdict, ""


def as_json(judged: JudgedTrial) -> dict[str, Any]:
    """For programs, so its texts are English in every language."""
    trial, assessment = judged.trial, judged.assessment
    result = {
        "test": trial.test,
        "verdict": assessment.verdict,
        "recording": str(trial.path),
        "frequency_column": judged.frequency_column,
        "pn_mw": trial.setting.pn_mw,
        "set_droop_pct": trial.setting.droop_pct,
        "criteria": [_criterion(criterion) for criterion in assessment.criteria],
        **_details(assessment),
    }
    return {key: _plain(value) for key, value in result.items()}


def _criterion(criterion: Criterion) -> dict[str, Any]:
    rule, estimate = criterion.rule, criterion.estimate
    limit = rule.limit or Limit()
    return {
        "name": rule.key,
        "title": ENGLISH(rule.title),
        "subject": criterion.subject,
        "clause": rule.clause,
        "measured": value_of(estimate),
        "range": [estimate.low, estimate.high] if estimate else None,
        "unit": rule.unit,
        "limit": ENGLISH(PLAIN.limit(rule)),
        "limit_low": limit.low,
        "limit_high": limit.high,
        "verdict": criterion.verdict,
        "note": ENGLISH(criterion.note),
    }


def _details(assessment: Assessment) -> dict[str, Any]:
    match assessment:
        case StepAssessment():
            return {"steps": [_step(result) for result in assessment.steps]}
        case DroopAssessment(loop=loop):
            points = zip(loop.deviation_mhz, loop.recorded_mw, strict=True) if loop else ()
            return {
                "droop_pct": assessment.droop_pct,
                "insensitivity_mhz": assessment.insensitivity_mhz,
                "plateaus": [{"delta_f_mhz": f, "power_mw": power} for f, power in points],
            }
        case LongRunAssessment():
            names = "start_s end_s delta_f_mhz expected_mw mobilised_mw mobilisation_s droop_pct"
            return {"events": _attributes(assessment.excursions, f"{names} verdict")}
        case TakeoverAssessment():
            names = "start_s lost_sites lost_mw replacing_sites replacement_s"
            return {"events": _attributes(assessment.takeovers, names)}
    raise TypeError(type(assessment))


def _attributes(events: list[Any], names: str) -> list[dict[str, Any]]:
    return [{name: getattr(event, name) for name in names.split()} for event in events]


def _step(result: StepResult) -> dict[str, Any]:
    step = result.step
    return {
        "start_s": step.start_s,
        "delta_f_mhz": step.delta_f_mhz,
        "initial_mw": result.response.baseline_mw,
        "drift_mw_per_h": _drift_mw_per_h(result),
        "expected_mw": result.expected_mw,
        "mobilised_mw": result.mobilised_mw,
        "dead_time_s": value_of(result.measured(DEAD_TIME)),
        "activation_s": value_of(result.measured(ACTIVATION)),
        "held_s": step.held.duration_s,
        "return_held_s": step.after.duration_s if step.after else None,
    }


def _drift_mw_per_h(result: StepResult) -> float:
    return result.response.drift_mw_per_tick * 3600 / TICK_S


def _plain(value: Any) -> Any:
    """JSON has no infinity, and digits far below the noise only distract."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return round(float(value), 6) + 0.0 if math.isfinite(value) else None
    return value
