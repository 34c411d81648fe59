"""The table of Annex 2, with its rows as 8.20 lays them out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from connectors.words import InputError, Message
from reserves.fcr.campaign.file import Campaign, Provider
from reserves.fcr.campaign.qualification import Requirement
from reserves.fcr.trials.droop import DroopAssessment
from reserves.fcr.trials.step import ACTIVATION, DEAD_TIME, StepResult
from reserves.fcr.verdicts import Verdict, combined, value_of

# Powers are rounded as printed before they are added, so that the printed rows add up.
_DECIMALS = 3


@dataclass(frozen=True)
class AnnexRow:
    """None is not established."""

    provider: Provider
    verdict: Verdict
    droop_pct: float | None = None
    pmin_mw: float | None = None
    pmax_mw: float | None = None
    up_mw: float | None = None
    down_mw: float | None = None
    fcr_max_mw: float | None = None
    fcr_min_mw: float | None = None
    dead_time_s: float | None = None
    activation_s: float | None = None
    insensitivity_mhz: float | None = None


def annex_rows(campaign: Campaign, required: list[Requirement]) -> list[AnnexRow]:
    rows = [_row(p, [r for r in required if r.provider is p]) for p in campaign.qualified]
    if campaign.unit.qualification != "by_site":
        return rows

    def of_all(name: str, gather: Callable[[list[float]], float]) -> dict[str, float | None]:
        return {name: _gathered((getattr(row, name) for row in rows), gather)}

    totals: dict[str, float | None] = {}
    for name in ("pmin_mw", "pmax_mw", "up_mw", "down_mw", "fcr_max_mw"):
        totals |= of_all(name, sum)  # 8.6
    for name in ("dead_time_s", "activation_s", "insensitivity_mhz"):
        totals |= of_all(name, max)
    return [AnnexRow(campaign.unit, combined(r.verdict for r in required), **totals), *rows]


def _row(provider: Provider, required: list[Requirement]) -> AnnexRow:
    verdict = combined(requirement.verdict for requirement in required)
    passed = {(r.key, r.droop_pct): r.steps for r in required if r.verdict is Verdict.PASS}
    at_each_droop = [
        _at_droop(AnnexRow(provider, verdict, droop_pct), up, passed["step_down", droop_pct])
        for (key, droop_pct), up in passed.items()
        if key == "step_up" and ("step_down", droop_pct) in passed
    ]
    at_each_droop.sort(key=lambda row: row.fcr_max_mw or 0)
    row = at_each_droop[-1] if at_each_droop else AnnexRow(provider, verdict)
    staircases = [each.judged.assessment for r in required for each in r.evidence]
    insensitivities = (a.insensitivity_mhz for a in staircases if isinstance(a, DroopAssessment))
    return replace(
        row,
        fcr_min_mw=at_each_droop[0].fcr_max_mw if len(at_each_droop) > 1 else None,  # 8.7
        insensitivity_mhz=_gathered(insensitivities, max),
    )


def _at_droop(row: AnnexRow, up: tuple[StepResult, ...], down: tuple[StepResult, ...]) -> AnnexRow:
    """Of repeated steps, the least reserve and the longest times."""
    up_mw = _gathered((step.mobilised_mw for step in up), _least_size)
    down_mw = _gathered((step.mobilised_mw for step in down), _least_size)
    # The levels from which the steps were made (8.9 c ix).
    pmin_mw = min(step.response.baseline_mw for step in up)
    pmax_mw = max(step.response.baseline_mw for step in down)
    # Both can start from one level, give or take what insensitivity leaves behind.
    if pmin_mw - pmax_mw > 0.1 * up[0].expected_mw:
        levels = {"droop_pct": row.droop_pct, "pmin_mw": pmin_mw, "pmax_mw": pmax_mw}
        raise InputError(Message("fcr.pmin_above_pmax", name=row.provider.name, **levels))
    return replace(
        row,
        pmin_mw=round(min(pmin_mw, pmax_mw), _DECIMALS),
        pmax_mw=round(pmax_mw, _DECIMALS),
        up_mw=up_mw,
        down_mw=down_mw,
        fcr_max_mw=_gathered((up_mw, down_mw), min),
        dead_time_s=_gathered((value_of(step.measured(DEAD_TIME)) for step in up + down), max),
        activation_s=_gathered((value_of(step.measured(ACTIVATION)) for step in up + down), max),
    )


def _least_size(values: list[float]) -> float:
    return min(map(abs, values))


def _gathered(
    values: Iterable[float | None], gather: Callable[[list[float]], float]
) -> float | None:
    """None unless there are values and all are known: a missing site is not a site of 0 MW."""
    given = list(values)
    known = [value for value in given if value is not None]
    return round(gather(known), _DECIMALS) if known and len(known) == len(given) else None
