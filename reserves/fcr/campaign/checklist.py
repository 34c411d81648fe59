"""The yes/no list of 8.17, with the statements that 8.12, 8.14 and 8.21 need."""

from dataclasses import dataclass
from typing import Literal

from reserves.fcr.analysis import holding
from reserves.fcr.analysis.envelope import ENVELOPE
from reserves.fcr.analysis.relay import RELAY_STEP
from reserves.fcr.campaign.file import Campaign
from reserves.fcr.campaign.qualification import JudgedEntry, Requirement
from reserves.fcr.trials import step
from reserves.fcr.trials.droop import LINEARITY
from reserves.fcr.verdicts import Rule, Verdict, combined

_SCADA_SIGNALS = {
    "i": "active_power",
    "ii": "reactive_power",
    "iii": "voltage",
    "iv": "frequency",
    "v": "fcr_status",
    "vi": "droop",
    "vii": "scheduled_power",
}
_GROUP_SIGNALS = {"viii": "islanding", "ix": "central_frequency"}
_ANSWERS = {True: Verdict.PASS, False: Verdict.FAIL, None: Verdict.NOT_ASSESSABLE}


@dataclass(frozen=True)
class Item:
    key: str  # Under `fcr.checklist` in the catalogue, and under `declarations` in the campaign.
    clause: str
    evidence: Literal["measured", "declared", "both"]
    verdict: Verdict
    is_unanswered: bool = False


def checklist(
    campaign: Campaign, evidence: list[JudgedEntry], required: list[Requirement]
) -> list[Item]:
    steps = [result for each in evidence for result in each.steps]
    full_or_more = [result for result in steps if not result.is_small]
    steps_missing = any(r.is_missing for r in required if r.key in ("step_up", "step_down"))

    def verdicts(results: list[step.StepResult], *rules: Rule) -> list[Verdict]:
        keys = [rule.key for rule in rules]
        return [c.verdict for result in results for c in result.criteria if c.rule.key in keys]

    def measured(key: str, clause: str, *rules: Rule) -> Item:
        lacking = [Verdict.NOT_ASSESSABLE] * steps_missing
        return Item(key, clause, "measured", combined(verdicts(full_or_more, *rules) + lacking))

    def declared(key: str, clause: str, seen: list[Verdict] | None = None) -> Item:
        answer = getattr(campaign.declarations, key)
        verdict = combined([_ANSWERS[answer], *(seen or [])])
        return Item(key, clause, "both" if seen else "declared", verdict, answer is None)

    small = [result for result in steps if result.is_small]
    seen_small = verdicts(small, step.DEAD_TIME, step.AT_15_S, step.AT_30_S, ENVELOPE)
    proportional = declared("proportional_below_200_mhz", "8.17 c iv 3", seen_small)
    each_has_small = all(
        any(result.is_small for each in evidence if each.provider is p for result in each.steps)
        for p in campaign.qualified
    )
    if each_has_small and proportional.is_unanswered:
        proportional = Item(proportional.key, proportional.clause, "measured", combined(seen_small))

    linear = [
        c.verdict
        for each in evidence
        for c in each.judged.assessment.criteria
        if c.rule is LINEARITY
    ]
    signals = _SCADA_SIGNALS | (_GROUP_SIGNALS if campaign.unit.kind == "GFR" else {})
    return [
        declared("proportional_controller", "8.17 a", verdicts(steps, RELAY_STEP) + linear),
        declared("single_tso", "8.17 b"),
        measured("full_activation", "8.17 c i", holding.MOBILISED, step.ACTIVATION, ENVELOPE),
        measured("hold", "8.17 c ii", holding.HOLD),
        measured("precision", "8.17 c iii", holding.PRECISION),
        measured("dead_time", "8.17 c iv", step.DEAD_TIME),
        measured("at_15_s", "8.17 c iv 1", step.AT_15_S),
        measured("at_30_s", "8.17 c iv 2", step.AT_30_S),
        proportional,
        declared("dispatch_centre", "8.17 d"),
        *(declared(f"scada_{name}", f"8.17 e {point}") for point, name in signals.items()),
        declared("staircase_dead_band_zero", "8.12 b"),
        declared("long_run_dead_band_5_mhz", "8.14"),
        declared("long_run_status_sent", "8.14"),
        declared("local_monitoring", "8.21"),
    ]
