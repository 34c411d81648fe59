"""Every stored row with its share of the result, as a table that a spreadsheet can add up."""

from collections import defaultdict
from collections.abc import Iterator

from connectors.model.market_time import format_utc
from connectors.model.signals import IN_REGULATION, N_PCT, NO_STATE, QUALITY_NAMES, SETPOINT
from settlement.explain.calculation import Calculation
from settlement.explain.notation import decimal, trimmed
from settlement.explain.timeline import Step

HEADER = (
    "time",
    "source",
    "n_pct",
    "setpoint_mw",
    "in_regulation",
    "quality",
    "fate",
    "held_s",
    "regulating_s",
    "deviation_mw",
)
# Watts x millionths of a percent / 100 %: at this length a deviation is always exact.
_DEVIATION_DECIMALS = 14
_CARRIED_IN = -1


def listing(calculation: Calculation, start_ms: int) -> Iterator[list[str]]:
    """The source that counts comes first. The other's rows have no share."""
    shares = _steps_by_value(calculation, start_ms)
    if steps := shares.get(_CARRIED_IN):
        value = _value_cells(steps[0].kind, steps[0].value)
        described = [format_utc(start_ms), calculation.source, *value, "", "", "carried in"]
        yield [*described, *_share_cells(calculation, steps)]
    for source in sorted(calculation.samples, key=lambda source: source != calculation.source):
        for sample in calculation.samples[source]:
            used = source == calculation.source
            state = "" if sample.state == NO_STATE else str(sample.state == IN_REGULATION).lower()
            yield [
                format_utc(sample.time_ms),
                source,
                *_value_cells(sample.kind, sample.value),
                state,
                QUALITY_NAMES[sample.quality],
                sample.fate.value if used else "other source",
                *_share_cells(
                    calculation, shares[sample.time_ms] if used and sample.counts else []
                ),
            ]


def _steps_by_value(calculation: Calculation, start_ms: int) -> dict[int, list[Step]]:
    """By the time of the value that they hold: a state or a renewal can split a value's stretch."""
    counted = {s.time_ms for s in calculation.samples[calculation.source] if s.counts}
    shares, stamped_ms = defaultdict(list), _CARRIED_IN
    for step in calculation.timeline.steps:
        if start_ms + step.start_ms in counted:
            stamped_ms = start_ms + step.start_ms
        shares[stamped_ms].append(step)
    return shares


def _value_cells(kind: int, value: int) -> list[str]:
    return [trimmed(value) if kind == column else "" for column in (N_PCT, SETPOINT)]


def _share_cells(calculation: Calculation, steps: list[Step]) -> list[str]:
    if not steps:
        return ["", "", ""]
    held_ms = sum(step.end_ms - step.start_ms for step in steps)
    regulating_ms = sum(step.end_ms - step.start_ms for step in steps if step.regulating)
    scheduled = calculation.evidence.in_force
    deviation = steps[0].deviation_mw(scheduled) if scheduled else None
    shown = "" if deviation is None else decimal(deviation, _DEVIATION_DECIMALS)
    return [trimmed(held_ms, 3), trimmed(regulating_ms, 3), shown]
