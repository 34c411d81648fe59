"""The rules worked out the slow way, in fractions, sharing no code with the kernel."""

from collections import defaultdict
from fractions import Fraction
from itertools import pairwise
from math import floor

INTERVAL = 900_000
QUARTER_HOUR = Fraction(1, 4)
FLAG_ORDER = (
    "no_schedule no_data incomplete not_selected band_below_minimum asymmetric_band capped "
    "out_of_regulation regulation_assumed out_of_range"
)


def exact(number):
    return Fraction(str(number))


def text(number, decimals):
    if number is None:
        return ""
    digits = str(floor(abs(number) * 10**decimals + Fraction(1, 2))).rjust(decimals + 1, "0")
    sign = "-" if number < 0 and int(digits) else ""
    return f"{sign}{digits[:-decimals]}.{digits[-decimals:]}"


class Timeline:
    """One unit's rows, in order of arrival."""

    def __init__(self, rows, hold_ms):
        self.hold_ms = hold_ms
        self.values, self.states, self.renewals, self.rejected = {}, {}, set(), set()
        for row in rows:
            self._take(row["time"], row)

    def _take(self, time, row):
        if row.get("quality") == "held":
            self.renewals.add(time)
            return
        if row.get("quality") == "bad":
            self.values.setdefault(time, None)
            return
        if row.get("in_regulation") is not None:
            self.states.setdefault(time, row["in_regulation"])
        if time in self.values:
            return
        if "setpoint_mw" in row:
            self.values[time] = ("setpoint", exact(row["setpoint_mw"]))
        elif "n_pct" in row and -2 <= exact(row["n_pct"]) <= 102:
            self.values[time] = ("n", min(max(exact(row["n_pct"]), 0), 100))
        elif "n_pct" in row:
            self.values[time] = None
            self.rejected.add(time)

    def state_at(self, time):
        return self.states.get(max((t for t in self.states if t <= time), default=None))

    def value_at(self, time):
        last = max((t for t in self.values if t <= time), default=None)
        if last is None:
            return None
        armed = max([last, *(t for t in self.renewals if t <= time)])
        return self.values[last] if time < armed + self.hold_ms else None

    def stretches(self, start):
        """(milliseconds, value, state) wherever a value is held."""
        events = {*self.values, *self.states, *self.renewals}
        cuts = events | {t + self.hold_ms for t in events} | {start, start + INTERVAL}
        inside = sorted(t for t in cuts if start <= t <= start + INTERVAL)
        held = ((b - a, self.value_at(a), self.state_at(a)) for a, b in pairwise(inside))
        return [stretch for stretch in held if stretch[1]]

    def stamped(self, start):
        good = [t for t, value in self.values.items() if value and start <= t < start + INTERVAL]
        return [(1, self.values[t], self.state_at(t)) for t in good]


def one_result(timeline, plan, start, method):
    stretches, stamped = timeline.stretches(start), timeline.stamped(start)
    covered = sum(ms for ms, _, _ in stretches)
    weighed, whole = (stretches, INTERVAL) if method == "time" else (stamped, len(stamped))
    active = [(weight, value) for weight, value, state in weighed if state is not False]
    kinds = {value[0] for _, value, _ in weighed}
    flags = {
        "no_schedule": plan is None,
        "no_data": not weighed,
        "incomplete": covered < INTERVAL,
        "regulation_assumed": any(state is None for _, _, state in weighed),
        "out_of_range": any(start <= t < start + INTERVAL for t in timeline.rejected),
    }
    nfa = brs = up = down = pp = None
    if plan:
        nfa = exact(plan["nf_mw"]) + exact(plan["dispatch_mw"])
        rrsc, rrss = exact(plan["rrsc_mw"]), exact(plan["rrss_mw"])
        brs = rrsc + rrss
        usable = brs >= 10
        idle = sum(ms for ms, _, state in stretches if state is False)
        flags["not_selected"] = brs == 0 and bool(active)
        flags["band_below_minimum"] = 0 < brs < 10
        flags["asymmetric_band"] = usable and "n" in kinds and rrsc != rrss
        flags["out_of_regulation"] = usable and idle > 60_000
    if plan and weighed:
        areas = [
            weight * (brs * (value - 50) / 100 if kind == "n" else value - nfa)
            for weight, (kind, value) in (active if usable else ())
        ]
        up = sum(area for area in areas if area > 0) * QUARTER_HOUR / whole
        down = sum(-area for area in areas if area < 0) * QUARTER_HOUR / whole
        if "setpoint" in kinds:
            flags["capped"] = up > rrsc * QUARTER_HOUR or down > rrss * QUARTER_HOUR
            up, down = min(up, rrsc * QUARTER_HOUR), min(down, rrss * QUARTER_HOUR)
        pp = nfa + (up - down) / QUARTER_HOUR
    figures = {"ersc_mwh": up, "ersr_mwh": down, "nfa_mw": nfa, "brs_mw": brs, "pp_mw": pp}
    return {
        **{name: text(figure, 6) for name, figure in figures.items()},
        "regulation_pct": text(Fraction(100 * sum(w for w, _ in active), whole or 1), 3),
        "coverage_pct": text(Fraction(100 * covered, INTERVAL), 3),
        "samples": str(len(stamped)),
        "flags": " ".join(flag for flag in FLAG_ORDER.split() if flags.get(flag)),
    }


def results(samples, schedule, method="time", hold_ms=10_000):
    """By (unit, interval start in ms). Both lists are in order of arrival."""
    plans = {
        (row["unit"], start): row
        for row in schedule
        for start in range(row["start"], row["end"], INTERVAL)
    }
    by_unit = defaultdict(list)
    for row in samples:
        by_unit[row["unit"]].append(row)
    cells = {*plans, *((row["unit"], row["time"] // INTERVAL * INTERVAL) for row in samples)}
    return {
        (unit, start): one_result(
            Timeline(by_unit[unit], hold_ms), plans.get((unit, start)), start, method
        )
        for unit, start in cells
    }
