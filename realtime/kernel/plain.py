"""Secondary regulation energy for one unit and one interval, to be laid beside the procedure.

Clauses and equations are those of TEL-07.VI ECH-DN/257, edition I, revision 3. A "ruling" settles
what its text leaves open, and docs/calculation.md lists them. Numbers are exact fractions.
Read from `calculate` down. `fast` does the same for whole fleets, and shares no code with this.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise
from math import floor
from typing import NamedTuple

from realtime.kernel import plain_checks as checks
from realtime.kernel.rules import (
    DOUBTED_MS,
    FROZEN_INTERVALS,
    FROZEN_SAMPLES,
    LONG_S_OF_900,
    LONGEST_MEAN_MS,
    MATERIAL_WH,
    SHORTEST_LONG_MS,
    Method,
    Rules,
    UnequalBand,
)

INTERVAL_MS = 900_000  # 8.3.1
INTERVAL_H = Fraction(1, 4)
UP, DOWN = 1, -1
ZERO = Fraction(0)


class Row(NamedTuple):
    """As it was received. It may have a value (N or a set-point), a state, or both."""

    time_ms: int
    n_pct: Fraction | None = None
    setpoint_mw: Fraction | None = None
    in_regulation: bool | None = None  # UTR.
    # Or "bad"; "held", if the last value still stands; "bad_state", if a state could not be used;
    # "stand_in", if we know that the value may have changed, or put one back after a correction.
    quality: str = "good"
    origin: str = ""  # The configured source that sent it.
    sent_n_pct: Fraction | None = None  # Only where `usable` has clamped it.


class Scheduled(NamedTuple):
    nf_mw: Fraction
    dispatch_mw: Fraction
    rrsc_mw: Fraction
    rrss_mw: Fraction

    @property
    def nfa_mw(self) -> Fraction:
        return self.nf_mw + self.dispatch_mw  # Eq. 1.

    @property
    def brs_mw(self) -> Fraction:
        return self.rrsc_mw + self.rrss_mw  # Eq. 2.

    @property
    def pminf_mw(self) -> Fraction:
        return self.nfa_mw - self.rrss_mw  # Eq. 9. The plus sign in eq. 4 is a misprint.

    @property
    def pmaxf_mw(self) -> Fraction:
        return self.nfa_mw + self.rrsc_mw  # Eq. 10.


class Step(NamedTuple):
    """One value and one state, held from `start_ms` to `end_ms` after the interval's start."""

    start_ms: int
    end_ms: int
    value: Row
    in_regulation: bool | None
    state_doubted: bool = False

    @property
    def regulating(self) -> bool:
        """Ruling: before its first state, a unit is taken to be in regulation."""
        return self.in_regulation is not False


class Signal(NamedTuple):
    """What one source's rows say of the interval."""

    source: str
    method: Method
    steps: list[Step]
    samples: list[Step]  # The good values stamped in the interval.
    out_of_range: bool
    rivals: list[Step]  # Good values stamped in it that lost to a row of the same time.
    until_ms: int
    idle: list[tuple[int, int]]  # From and to: the unit is known to be out of regulation.
    is_still: bool  # It has sent one value in every cycle, here and for the hour before.

    @property
    def covered_ms(self) -> int:
        return sum(step.end_ms - step.start_ms for step in self.steps)

    @property
    def idle_ms(self) -> int:
        return sum(end_ms - start_ms for start_ms, end_ms in self.idle)

    @property
    def idle_in_gaps_ms(self) -> int:
        return self.idle_ms - sum(s.end_ms - s.start_ms for s in self.steps if not s.regulating)

    @property
    def extent(self) -> Fraction:
        """Ruling (8.3.1): a mean is extended over gaps, but not over those out of regulation."""
        return 1 - Fraction(self.idle_in_gaps_ms if self.method == "mean" else 0, INTERVAL_MS)

    def weighed(self) -> tuple[list[tuple[Fraction, Step]], int]:
        """Each value's weight, and the weight of the whole interval."""
        if self.method == "time":  # Seconds held, out of 900 (8.3.1).
            return [(Fraction(s.end_ms - s.start_ms, 1000), s) for s in self.steps], 900
        # One each, out of all the values recorded (8.4.2, 8.4.3).
        return [(Fraction(1), sample) for sample in self.samples], len(self.samples)


class Energy(NamedTuple):
    """In one direction."""

    sums: dict[str, Fraction]  # MW x weight, for each kind of value that came: n, setpoint.
    requested_mwh: Fraction
    within_reserve_mwh: Fraction
    mwh: Fraction


class Result(NamedTuple):
    """None is unknown, which is not zero."""

    signal: Signal
    scheduled: Scheduled | None
    band_earns: bool
    ersc: Energy | None
    ersr: Energy | None
    pp_mw: Fraction | None
    regulated_weight: Fraction
    flags: list[str]

    def cells(self) -> dict[str, str]:
        """As the interval file has them. Ruling: this is the only rounding."""
        signal, scheduled = self.signal, self.scheduled
        regulated_share = self.regulated_weight / (signal.weighed()[1] or 1) * signal.extent
        return {
            "ersc_mwh": rounded(self.ersc.mwh, 6) if self.ersc else "",
            "ersr_mwh": rounded(self.ersr.mwh, 6) if self.ersr else "",
            # 8.3.5, whether or not the unit was selected.
            "regulation_pct": rounded(100 * regulated_share, 3),
            "coverage_pct": rounded(Fraction(100 * signal.covered_ms, INTERVAL_MS), 3),
            "nfa_mw": rounded(scheduled.nfa_mw, 6) if scheduled else "",
            "brs_mw": rounded(scheduled.brs_mw, 6) if scheduled else "",
            "pp_mw": "" if self.pp_mw is None else rounded(self.pp_mw, 6),
            "samples": str(len(signal.samples)),
            "source": signal.source,
            "method": signal.method,
            "flags": " ".join(self.flags),
        }


def calculate(
    ems: Signal,
    plant: Signal,
    scheduled: Scheduled | None,
    rules: Rules,
    schedule_doubted: bool = False,
    beside: Sequence[Scheduled | None] = (None, None),
) -> Result:
    """`beside` has the schedule of the interval before, and of the one after."""
    # 8.5.4, 9.2.1. Ruling: the plant's recording takes a poorly covered interval whole.
    enough_ms = Fraction(str(rules.min_coverage_pct)) / 100 * INTERVAL_MS
    signal = plant if ems.covered_ms < enough_ms and plant.covered_ms > ems.covered_ms else ems
    weighed, _ = signal.weighed()
    regulated_weight = sum((weight for weight, step in weighed if step.regulating), ZERO)
    # Ruling: what the EMS knows of the state still counts when a recording gives the energy.
    idle_ms = max(signal.idle_ms, ems.idle_ms if rules.sees_through_silence else 0)

    # 8.3.1: a unit that was not selected earns nothing. 8.2.2.1: nor does too narrow a band.
    brs_mw = scheduled.brs_mw if scheduled else 0
    earns = brs_mw > 0 and brs_mw >= Fraction(rounded(Fraction(str(rules.min_band_mw)), 6))
    ersc = ersr = pp_mw = None
    if scheduled and (weighed or (brs_mw == 0 and rules.sees_through_silence)):
        ersc, ersr = (energy(signal, scheduled, way, earns, rules) for way in (UP, DOWN))
        pp_mw = scheduled.nfa_mw + (ersc.mwh - ersr.mwh) / INTERVAL_H  # 8.6.1

    by_n = any(step.value.n_pct is not None for _, step in weighed)
    is_unequal = scheduled and scheduled.rrsc_mw != scheduled.rrss_mw
    is_checked = earns and rules.checks_signal
    raised = {
        "no_schedule": not scheduled,
        "no_data": not weighed,
        "incomplete": signal.covered_ms < INTERVAL_MS,
        "not_selected": scheduled and brs_mw == 0 and regulated_weight > 0,  # 8.3.1, 9.3.1
        "band_below_minimum": brs_mw > 0 and not earns,  # 8.2.2.1
        "asymmetric_band": earns and by_n and is_unequal and rules.doubts_unequal_band,
        "capped": earns and any(e and e.mwh < e.requested_mwh for e in (ersc, ersr)),  # 8.3.8
        "out_of_regulation": earns and idle_ms > 60_000,  # 8.2.1.1 a
        "regulation_assumed": any(step.in_regulation is None for _, step in weighed),
        "out_of_range": signal.out_of_range,
        **(doubts(signal, scheduled, beside, rules) if scheduled and is_checked else {}),
        "schedule_doubtful": schedule_doubted,
    }
    flags = [flag for flag, is_raised in raised.items() if is_raised]
    return Result(signal, scheduled, earns, ersc, ersr, pp_mw, regulated_weight, flags)


def doubts(
    signal: Signal, scheduled: Scheduled, beside: Sequence[Scheduled | None], rules: Rules
) -> dict[str, bool]:
    """Ruling: a signal that looks wrong still counts as it is, and is flagged."""

    def request(step: Step) -> checks.Request:
        n_pct, asked_mw = (
            step.value.sent_n_pct or step.value.n_pct,
            deviation_mw(step.value, scheduled, "symmetric"),
        )
        grain_mw = checks.grain_mw(step.value.setpoint_mw) if rules.weighs_doubts else ZERO
        return checks.Request(*step[:2], n_pct, asked_mw, step.regulating, grain_mw)

    held, samples, rivals = (
        list(map(request, steps)) for steps in (signal.steps, signal.samples, signal.rivals)
    )
    band, before, after = (
        one and checks.Band(one.pminf_mw - scheduled.nfa_mw, one.pmaxf_mw - scheduled.nfa_mw)
        for one in (scheduled, *beside)
    )
    assert band
    coverable_ms = signal.covered_ms + INTERVAL_MS - signal.until_ms
    long_ms = max(Fraction(coverable_ms * LONG_S_OF_900, 900), Fraction(SHORTEST_LONG_MS))
    doubted_ms = sum(step.end_ms - step.start_ms for step in signal.steps if step.state_doubted)
    return {
        "n_as_fraction": checks.fraction_ms(held, rules.weighs_doubts) > long_ms,
        "setpoint_off_band": checks.off_band_wh(held, band, before, after) > MATERIAL_WH
        if rules.weighs_doubts
        else checks.off_band_ms(held, band) > long_ms,
        "signal_frozen": rules.weighs_doubts
        and signal.is_still
        and any(step.regulating for _, step in signal.weighed()[0])
        and not checks.may_rest_at(samples[0], band),
        "streams_disagree": checks.interleaved(held, scheduled.brs_mw)
        or checks.contradicted(
            samples, rivals, scheduled.brs_mw, LONGEST_MEAN_MS * rules.weighs_doubts
        ),
        "state_doubtful": doubted_ms > DOUBTED_MS,
    }


def deviation_mw(value: Row, scheduled: Scheduled, reading: UnequalBand) -> Fraction:
    """How far the unit is asked to leave NFa. Positive is upward."""
    if value.n_pct is not None and reading == "per_direction":  # 7.2 item 30, eq. 9 and 10.
        reserve_mw = scheduled.rrsc_mw if value.n_pct > 50 else scheduled.rrss_mw
        return reserve_mw * (value.n_pct - 50) / 50
    if value.n_pct is not None:
        return scheduled.brs_mw * (value.n_pct - 50) / 100  # 8.3.6, eq. 11 and 12.
    assert value.setpoint_mw is not None
    return value.setpoint_mw - scheduled.nfa_mw  # 8.3.7, eq. 13 and 14.


def energy(
    signal: Signal, scheduled: Scheduled, direction: int, earns: bool, rules: Rules
) -> Energy:
    """ERSC or ERSR. They are never netted (8.3.3), and only time in regulation counts (8.3.1)."""
    weighed, whole = signal.weighed()
    sums: dict[str, Fraction] = {}
    for weight, step in weighed:
        kind = "setpoint" if step.value.n_pct is None else "n"
        asked_mw = direction * deviation_mw(step.value, scheduled, rules.unequal_band)
        sums.setdefault(kind, ZERO)
        if step.regulating and asked_mw > 0:
            sums[kind] += asked_mw * weight
    # Ruling: 8.4 calls the mean power "energy". Results are in MWh.
    mwh = requested_mwh = sum(sums.values(), ZERO) / (whole or 1) * INTERVAL_H * signal.extent
    if "setpoint" in sums:  # 8.3.8. Ruling: the cap is on the total, not on single values.
        mwh = min(mwh, (scheduled.rrsc_mw if direction == UP else scheduled.rrss_mw) * INTERVAL_H)
    return Energy(sums, requested_mwh, mwh, mwh if earns else ZERO)


def signal_of(
    source: str,
    rows: Sequence[Row],
    unit: str,
    start_ms: int,
    until_ms: int,
    rules: Rules,
    rows_of: Callable[[int], Sequence[Row]],
) -> Signal:
    """`rows` are in order of storage, earlier ones too. Time counts as far as `until_ms`.

    `rows_of` gives all the rows of the interval that begins at a time.
    """
    # What is in force from each row's time on. A state stands however long ago it was set.
    in_force: dict[int, tuple[Row | None, int, bool | None, bool]] = {}
    value, expires_ms, state, doubted, out_of_range = None, 0, None, False, False
    deciding = deciding_rows(rows)
    for (time_ms, role), row in deciding.items():
        at_ms = time_ms - start_ms
        if role == "state":
            state, doubted = row.in_regulation, (time_ms, "doubt") in deciding
        elif role == "doubt":
            doubted = True
        else:
            # Ruling: a value holds for at most the unit's own limit, else its source's, else the
            # general one. The default of 10 s is the slowest recording that 10.2.2 allows.
            hold_s = rules.hold_s_by_origin.get(row.origin, rules.max_hold_s)
            expires_ms = at_ms + round(rules.hold_s_by_unit.get(unit, hold_s) * 1000)
        if role == "value":
            value = usable(row)
            is_number = row.quality != "bad" and _has_value(row)
            out_of_range |= not value and is_number and 0 <= at_ms < INTERVAL_MS
        in_force[at_ms] = value, expires_ms, state, doubted

    steps, samples, idle = [], [], []
    for at_ms, next_ms in pairwise([*in_force, INTERVAL_MS]):
        value, expires_ms, state, doubted = in_force[at_ms]
        if state is False and max(at_ms, 0) < min(next_ms, until_ms):
            idle.append((max(at_ms, 0), min(next_ms, until_ms)))
        if value:  # Nothing is interpolated: time with no value earns nothing.
            step = Step(max(at_ms, 0), min(next_ms, expires_ms, until_ms), value, state, doubted)
            if step.start_ms < step.end_ms:
                steps.append(step)
            is_sample = value.quality == "good" and value.time_ms == start_ms + at_ms
            if is_sample and 0 <= at_ms < INTERVAL_MS:
                samples.append(step)
    if not rules.sees_through_silence:
        idle = [(step.start_ms, step.end_ms) for step in steps if not step.regulating]
    method = rules.plant_method if source == "plant" else rules.method  # 8.5.1, 8.5.2
    values = (row for row in rows if row.quality == "good" and _has_value(row))
    lost = (row for row in values if deciding[row.time_ms, "value"] is not row)
    rivals = [Step(r.time_ms - start_ms, 0, r, None) for r in map(usable, lost) if r]
    only = only_value([row for row in rows if 0 <= row.time_ms - start_ms < INTERVAL_MS])
    earlier = (rows_of(start_ms - back * INTERVAL_MS) for back in range(1, FROZEN_INTERVALS))
    is_still = only is not None and all(only_value(some) == only for some in earlier)
    return Signal(source, method, steps, samples, out_of_range, rivals, until_ms, idle, is_still)


def only_value(rows: Sequence[Row]) -> tuple[Fraction | None, Fraction | None] | None:
    """Of one interval's rows, if they are of every cycle and all have the same."""
    won = (usable(row) for (_, role), row in deciding_rows(rows).items() if role == "value")
    values = [(row.n_pct, row.setpoint_mw) for row in won if row and row.quality == "good"]
    return values[0] if len(values) >= FROZEN_SAMPLES and len(set(values)) == 1 else None


def deciding_rows(rows: Sequence[Row]) -> dict[tuple[int, str], Row]:
    """By time and role. Ruling: the first stored wins, so that a repeat changes nothing."""
    first: dict[tuple[int, str], Row] = {}
    for row in sorted(rows, key=lambda row: (row.time_ms, row.quality == "stand_in")):
        for role in roles(row):
            first.setdefault((row.time_ms, role), row)
    # Ruling: a state is in doubt from a row that contradicts it, or from one whose state cannot be
    # used, until the next good one.
    for row in rows:
        if winner := first.get((row.time_ms, "state")):
            doubts_it = "state" in roles(row) and row.in_regulation != winner.in_regulation
        else:
            doubts_it = row.quality == "bad_state" or row.in_regulation is not None
        if doubts_it:
            first.setdefault((row.time_ms, "doubt"), row)
    return dict(sorted(first.items(), key=lambda item: item[0][0]))


def roles(row: Row) -> list[str]:
    """Ruling: a bad row takes a value's place, and so ends the hold. Its state is ignored."""
    if row.quality != "good":
        return {"held": ["renewal"], "bad_state": []}.get(row.quality, ["value"])
    return (["value"] if _has_value(row) else []) + ([] if row.in_regulation is None else ["state"])


def _has_value(row: Row) -> bool:
    return row.n_pct is not None or row.setpoint_mw is not None


def usable(row: Row) -> Row | None:
    """Ruling: N within 2 points outside 0-100 % is noise, and is clamped. Further out it is bad."""
    n_pct = row.n_pct
    if row.quality == "bad" or not _has_value(row) or (n_pct and not -2 <= n_pct <= 102):
        return None
    if n_pct is None or 0 <= n_pct <= 100:
        return row
    return row._replace(n_pct=ZERO if n_pct < 0 else Fraction(100), sent_n_pct=n_pct)


def rounded(number: Fraction, decimals: int) -> str:
    """Half away from zero."""
    whole, part = divmod(floor(abs(number) * 10**decimals + Fraction(1, 2)), 10**decimals)
    return f"{'-' if number < 0 and (whole or part) else ''}{whole}.{part:0{decimals}d}"
