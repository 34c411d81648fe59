"""One unit's row worked out afresh by the kernel, with everything that went into it."""

from collections.abc import Sequence
from dataclasses import dataclass

from connectors.model.fixed_point import to_micro
from connectors.model.market_time import INTERVAL_MS, Calendar
from connectors.storage.store import EMS, PLANT
from realtime.kernel.fast.integration import integrate
from realtime.kernel.rules import Method, Rules
from realtime.results.columns import Row
from realtime.results.reader import parse_rows
from realtime.results.writer import interval_bodies
from settlement.explain.evidence import Evidence
from settlement.explain.samples import Sample, classify
from settlement.explain.timeline import Timeline, lay_out


@dataclass(frozen=True)
class Calculation:
    evidence: Evidence
    rules: Rules
    row: Row | None  # None if the unit has no row in this interval.
    timelines: dict[str, Timeline]  # By source.
    samples: dict[str, Sequence[Sample]]  # By source.

    @property
    def source(self) -> str:
        return self.row["source"] if self.row else EMS

    @property
    def method(self) -> Method:
        return method_of(self.source, self.rules)

    @property
    def timeline(self) -> Timeline:
        return self.timelines[self.source]

    @property
    def running(self) -> bool:
        return self.timeline.until_ms < INTERVAL_MS

    @property
    def flags(self) -> list[str]:
        return self.row["flags"].split() if self.row else []

    @property
    def band_counts(self) -> bool:
        """The unit was selected, with a band that earns energy (DN/257, 8.2.2.1)."""
        scheduled = self.evidence.in_force
        least_w = max(int(to_micro(self.rules.min_band_mw)), 1)
        return scheduled is not None and scheduled.brs_w >= least_w


def method_of(source: str, rules: Rules) -> Method:
    return rules.plant_method if source == PLANT else rules.method


def calculate(
    evidence: Evidence, unit: str, start_ms: int, until_ms: int, rules: Rules, calendar: Calendar
) -> Calculation:
    """As far as `until_ms` into the interval."""
    records, end_ms = evidence.records, start_ms + INTERVAL_MS
    now_ms = start_ms + until_ms if until_ms < INTERVAL_MS else None
    results = integrate(
        start_ms, end_ms, evidence.schedule, rules, records[EMS], records.get(PLANT), now_ms
    )
    row = parse_rows(body for _, body in interval_bodies(results, calendar)).get(unit)
    nfa_w = evidence.in_force.nfa_w if evidence.in_force else 0
    timelines = {
        source: lay_out(record, unit, start_ms, until_ms, nfa_w, rules, method_of(source, rules))
        for source, record in records.items()
    }
    if row and now_ms is not None:
        # Pp belongs to a whole interval, and time still to come is no gap.
        flags = row["flags"].split()
        if not timelines[row["source"]].gaps:
            premature = ("incomplete",) if until_ms else ("incomplete", "no_data")
            flags = [flag for flag in flags if flag not in premature]
        row |= {"pp_mw": "", "flags": " ".join(flags)}
    samples = {source: classify(record.within) for source, record in records.items()}
    return Calculation(evidence, rules, row, timelines, dict(samples))
