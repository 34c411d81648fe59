"""Differences gathered into findings: runs of one unit with one cause."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from connectors.inputs.directions import DOWN, UP
from connectors.model.columns import Int64s
from connectors.model.fixed_point import EMPTY
from connectors.model.market_time import DAY_MS, HOUR_MS, INTERVAL_MS, format_utc
from connectors.tables.writing.listing import Listing
from connectors.words import Message, Words
from settlement.month.causes import CAUSE_WORDS, Cause
from settlement.month.columns import figures, labels, money
from settlement.month.differences import Agreement, Differences

# After the causes, for differences that show none.
_WORDS = (
    Message("month.no_cause"),
    *CAUSE_WORDS[1:],
    Message("month.left_out"),
    Message("month.we_lack"),
)
# A run goes on over figures that agree, as zeros do. A named cause binds more than none.
_PAUSE_MS, _PAUSE_WITH_A_CAUSE_MS = HOUR_MS, DAY_MS


def known_sum(figures: Int64s) -> int:
    """EMPTY if there are figures and all are."""
    known = figures[figures != EMPTY]
    return int(known.sum()) if len(known) or not len(figures) else EMPTY


@dataclass(frozen=True)
class Finding:
    cause: Words
    figures: Differences  # In order of time.

    @property
    def unit(self) -> str:
        return self.figures.ledger.units[int(self.figures.unit[0])]

    @property
    def span(self) -> tuple[int, int]:
        starts_ms = self.figures.start_ms
        return int(starts_ms[0]), int(starts_ms[-1] + self.figures.length[-1] * INTERVAL_MS)

    def excess_wh(self, direction: int) -> int:
        return known_sum(self.figures.excess_wh[self.figures.direction == direction])

    @property
    def value(self) -> int:
        return known_sum(self.figures.value)

    @cached_property
    def size(self) -> tuple[int, int]:
        """A shift nets to nothing, so its value ranks it low and its energy breaks the tie."""
        energy_wh, value = self.figures.sizes
        return int(value.sum()) if self.value == EMPTY else abs(self.value), int(energy_wh.sum())


def findings_of(differences: Differences) -> list[Finding]:
    """Largest first."""
    one_sided = {Agreement.only_ours: len(Cause), Agreement.only_statement: len(Cause) + 1}
    kind = differences.cause.astype(np.intp)
    for side, code in one_sided.items():
        kind[(differences.agreement == side) & (differences.cause == Cause.unknown)] = code
    order = np.lexsort((differences.direction, differences.interval, kind, differences.unit))
    found, kind = differences.take(order), kind[order]
    pause_ms = found.start_ms[1:] - (found.start_ms + found.length * INTERVAL_MS)[:-1]
    ends = pause_ms > np.where(kind[1:] == Cause.unknown, _PAUSE_MS, _PAUSE_WITH_A_CAUSE_MS)
    ends |= (np.diff(found.unit) != 0) | (np.diff(kind) != 0)
    parts = np.split(np.arange(len(found)), ends.nonzero()[0] + 1) if len(found) else []
    findings = [Finding(_WORDS[kind[rows[0]]], found.take(rows)) for rows in parts]
    return sorted(findings, key=lambda finding: finding.size, reverse=True)


def findings_listing(findings: Sequence[Finding], currency: str | None) -> Listing:
    listing: Listing = [
        figures("finding", np.arange(len(findings)) + 1, title="number"),
        labels("unit", [each.unit for each in findings]),
        labels("start", [format_utc(each.span[0]) for each in findings], title="from"),
        labels("end", [format_utc(each.span[1]) for each in findings]),
        labels("cause", [each.cause for each in findings], title="likely_cause"),
        figures("figures", [len(each.figures) for each in findings]),
        figures("up_mwh", [each.excess_wh(UP) for each in findings], 6),
        figures("down_mwh", [each.excess_wh(DOWN) for each in findings], 6),
    ]
    if currency:
        values = [each.value for each in findings]
        return [*listing, money("value_net", values, currency, "excess_value")]
    return listing
