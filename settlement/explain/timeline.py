"""The kernel's step function for one unit and interval, laid out as stretches of time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from connectors.model.fixed_point import MICRO
from connectors.model.market_time import INTERVAL_MS
from connectors.model.signals import N_PCT, OUT_OF_REGULATION
from realtime.kernel.fast.integration import Record, step_function
from realtime.kernel.fast.pieces import N_FULL, N_NEUTRAL
from realtime.kernel.fast.sums import Summation, Sums
from realtime.kernel.rules import Method, Rules
from settlement.explain.evidence import Scheduled


class Span(NamedTuple):
    """Milliseconds from the interval's start; half-open."""

    start_ms: int
    end_ms: int


class Step(NamedTuple):
    """A stretch in which one value and one state hold. Times count from the interval's start."""

    start_ms: int
    end_ms: int
    kind: int
    value: int
    state: int
    carried_in: bool  # Its value was stamped before the interval.

    @property
    def regulating(self) -> bool:
        return self.state != OUT_OF_REGULATION

    def deviation_mw(self, scheduled: Scheduled) -> Fraction:
        """The request's distance from NFa (DN/257, eq. 11-14)."""
        if self.kind == N_PCT:
            return Fraction(scheduled.brs_w * (self.value - N_NEUTRAL), N_FULL * MICRO)
        return Fraction(self.value - scheduled.nfa_w, MICRO)


@dataclass(frozen=True)
class Timeline:
    steps: Sequence[Step]
    until_ms: int  # Short of the interval's length while it runs.
    sums: Sums  # The kernel's own, for one cell.

    @property
    def covered_ms(self) -> int:
        return int(self.sums.covered_ms[0])

    @property
    def gaps(self) -> list[Span]:
        ends = [0, *(step.end_ms for step in self.steps)]
        starts = [*(step.start_ms for step in self.steps), self.until_ms]
        return [Span(end, start) for end, start in zip(ends, starts, strict=True) if end < start]

    @property
    def out_of_regulation(self) -> list[Span]:
        return joined(Span(s.start_ms, s.end_ms) for s in self.steps if not s.regulating)


def joined(spans: Iterable[Span]) -> list[Span]:
    runs: list[Span] = []
    for span in spans:
        if runs and runs[-1].end_ms == span.start_ms:
            runs[-1] = Span(runs[-1].start_ms, span.end_ms)
        else:
            runs.append(span)
    return runs


def lay_out(
    record: Record,
    unit: str,
    start_ms: int,
    until_ms: int,
    nfa_w: int,
    rules: Rules,
    method: Method,
) -> Timeline:
    pieces = step_function(record, unit, start_ms, start_ms + INTERVAL_MS, rules)
    lead, rest = pieces.take(slice(1)), pieces.take(slice(1, None))
    summation = Summation(np.array([nfa_w]), INTERVAL_MS, method, until_ms)
    summation.add(rest, slice(0, 1))
    sums = summation.finish(lead)

    following = np.append(rest.key, INTERVAL_MS)
    ends = np.minimum(np.minimum(following, pieces.expiry), until_ms)
    carried_in = np.append(True, np.cumsum(rest.is_sample) == 0)
    columns = (np.maximum(pieces.key, 0), ends, pieces.kind, pieces.value, pieces.state, carried_in)
    steps = map(Step._make, zip(*(column.tolist() for column in columns), strict=True))
    return Timeline([step for step in steps if step.start_ms < step.end_ms], until_ms, sums)
