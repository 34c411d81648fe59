"""A campaign's verdict: which tests the procedure requires, and how each came out."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from connectors.words import Ask, InputError, InSettings, Message
from reserves.fcr.campaign.file import Campaign, Entry, Provider
from reserves.fcr.limits import USUAL_DROOP_PCT
from reserves.fcr.trials.job import JudgedTrial, run_trial
from reserves.fcr.trials.step import FULL_STEPS, StepAssessment, StepResult
from reserves.fcr.verdicts import Verdict, combined


@dataclass(frozen=True)
class JudgedEntry:
    """One recording of the campaign, assessed."""

    number: int
    entry: Entry
    provider: Provider
    judged: JudgedTrial

    @property
    def steps(self) -> list[StepResult]:
        assessment = self.judged.assessment
        return assessment.steps if isinstance(assessment, StepAssessment) else []

    def verdict_of(self, step: StepResult) -> Verdict:
        """The step's own criteria, and those of the recording that it is in."""
        criteria = self.judged.assessment.criteria
        return combined(c.verdict for c in criteria if c.subject in ("", step.step.label))


@dataclass(frozen=True)
class Requirement:
    key: str  # Under `fcr.tests` in the catalogue.
    clause: str
    provider: Provider
    droop_pct: float | None  # None: any droop, or a second one that has yet to be chosen.
    evidence: list[JudgedEntry]
    verdict: Verdict
    steps: tuple[StepResult, ...] = ()

    @property
    def needs_another_droop(self) -> bool:
        return self.droop_pct is None and self.key in ("step_up", "step_down", "droop")

    @property
    def is_missing(self) -> bool:
        return not self.evidence


def judge(campaign: Campaign, number: int, entry: Entry, folder: Path) -> JudgedEntry:
    """Assess one recording. Its file is found from `folder`."""
    try:
        judged = run_trial(campaign.trial(entry, folder), refuses_unused=False)
    except InputError as error:
        if not error.remedy:
            raise
        # There is no command line: a key of this entry mends it.
        place = Message("fcr.campaign.entry", number=number, file=entry.file)
        raise InputError(InSettings("", error.problem), place) from None
    # Releases have accepted these in a campaign, and one that opened must still open.
    for option in ("columns", "scale", "offset"):
        for name in getattr(entry, option):
            if name not in judged.account.used:
                judged.account.remark(Message("fcr.campaign.unused", key=Ask(option, key=name)))
    assessment = judged.assessment
    if isinstance(assessment, StepAssessment) and assessment.steps:
        # The campaign asks for the steps of 200 mHz, so one file may hold only smaller ones.
        criteria = [c for c in assessment.criteria if c.rule is not FULL_STEPS]
        judged = replace(judged, assessment=replace(assessment, criteria=criteria))
    return JudgedEntry(number, entry, campaign.provider(entry), judged)


def requirements(campaign: Campaign, evidence: list[JudgedEntry]) -> list[Requirement]:
    required: list[Requirement] = []
    for provider in campaign.qualified:
        own = [each for each in evidence if each.provider is provider]
        required += _steps(provider, own)
        # 8.12 b: 5 % and one more.
        droops = {USUAL_DROOP_PCT, *(e.entry.droop_pct for e in own if e.entry.test == "droop")}
        for droop_pct in _two_of(droops):
            found = [e for e in own if e.entry.test == "droop" and e.entry.droop_pct == droop_pct]
            required.append(_whole("droop", "8.12, 8.13", provider, droop_pct, found))

    for test, clause, applies in (
        ("long-run", "8.14", True),
        ("replacement", "8.15", len(campaign.sites) > 1),
        ("islanding", "8.16", campaign.unit.kind == "GFR"),
    ):
        if applies:
            found = [each for each in evidence if each.entry.test == test]
            required.append(_whole(test, clause, campaign.unit, None, found))
    return required


def _two_of(droops: Iterable[float]) -> list[float | None]:
    tested = sorted(droops, key=lambda droop: (droop != USUAL_DROOP_PCT, droop))
    return [*tested, None] if len(tested) < 2 else [*tested]


def _whole(
    test: str, clause: str, provider: Provider, droop_pct: float | None, found: list[JudgedEntry]
) -> Requirement:
    verdict = combined(each.judged.assessment.verdict for each in found)
    return Requirement(test, clause, provider, droop_pct, found, verdict)


def _steps(provider: Provider, own: list[JudgedEntry]) -> Iterator[Requirement]:
    """Both directions, at the TSO's droop and again at a second one (8.9 c ii)."""
    full = [(each, step) for each in own for step in each.steps if step.is_full]
    for droop_pct in _two_of({each.entry.droop_pct for each, _ in full} or {USUAL_DROOP_PCT}):
        for key, sign in (("step_up", 1), ("step_down", -1)):
            found = [
                (each, step)
                for each, step in full
                if each.entry.droop_pct == droop_pct and step.expected_mw * sign > 0
            ]
            yield Requirement(
                key,
                "8.9, 8.10, 8.11",
                provider,
                droop_pct,
                list({each.number: each for each, _ in found}.values()),
                combined(each.verdict_of(step) for each, step in found),
                tuple(step for _, step in found),
            )
