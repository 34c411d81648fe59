"""Every stored row with its share of the result, as a table that a spreadsheet can add up."""

from collections import defaultdict
from collections.abc import Iterator

from connectors.model.fixed_point import trimmed
from connectors.model.market_time import format_utc
from realtime.kernel.plain import Row, Step, deviation_mw
from settlement.explain.calculation import Calculation
from settlement.explain.notation import decimal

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


def listing(calculation: Calculation, start_ms: int) -> Iterator[list[str]]:
    """The source that counts comes first. The other's rows have no share."""
    used, steps = calculation.signal.source, calculation.signal.steps
    # By the time of the value that they hold: a state or a renewal can split a value's stretch.
    shares = defaultdict(list)
    for step in steps:
        shares[step.value.time_ms].append(step)
    if steps and (carried := steps[0].value).time_ms < start_ms:
        described = [format_utc(start_ms), used, *_value_cells(carried), "", "", "carried in"]
        yield [*described, *_share_cells(calculation, shares[carried.time_ms])]
    for source in sorted(calculation.samples, key=lambda source: source != used):
        for sample in calculation.samples[source]:
            row = sample.row
            held = shares[row.time_ms] if source == used else []
            counts = sample.counts or (held and held[0].value is row)
            yield [
                format_utc(row.time_ms),
                source,
                *_value_cells(row),
                "" if row.in_regulation is None else str(row.in_regulation).lower(),
                row.quality,
                sample.fate.value if source == used else "other source",
                *_share_cells(calculation, held if counts else []),
            ]


def _value_cells(row: Row) -> list[str]:
    return ["" if value is None else str(decimal(value)) for value in (row.n_pct, row.setpoint_mw)]


def _share_cells(calculation: Calculation, steps: list[Step]) -> list[str]:
    if not steps:
        return ["", "", ""]
    held_ms = sum(step.end_ms - step.start_ms for step in steps)
    regulating_ms = sum(step.end_ms - step.start_ms for step in steps if step.regulating)
    shown = ""
    if scheduled := calculation.result.scheduled:
        asked_mw = deviation_mw(steps[0].value, scheduled, calculation.rules.unequal_band)
        shown = str(decimal(asked_mw, _DEVIATION_DECIMALS))
    return [trimmed(held_ms, 3), trimmed(regulating_ms, 3), shown]
