"""The sums behind a row, written out so that they can be checked with a calculator."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from connectors.model.fixed_point import MICRO
from connectors.model.market_time import INTERVAL_MS
from realtime.results.columns import Row
from settlement.explain.calculation import Calculation
from settlement.explain.evidence import Scheduled
from settlement.explain.notation import decimal, seconds, trimmed

_QUARTER_H = Fraction(1, 4)


class Line(NamedTuple):
    clause: str
    text: str


class _Direction(NamedTuple):
    name: str
    n_term: str
    n_sum: int
    n_equation: int
    setpoint_term: str
    setpoint_sum: int
    setpoint_equation: int
    reserve_name: str
    reserve_w: int


def arithmetic(calculation: Calculation, row: Row) -> Iterator[Line]:
    scheduled = calculation.evidence.in_force
    if scheduled is None:
        yield Line("", "With no schedule there is no NFa or BRS: energies and Pp are empty, not 0.")
    else:
        yield from _schedule(scheduled)
        yield from _energies(calculation, scheduled, row)
    yield from _shares(calculation, row)


def _mw(power_w: int) -> str:
    return f"({trimmed(power_w)})" if power_w < 0 else trimmed(power_w)


def _schedule(row: Scheduled) -> Iterator[Line]:
    nfa = f"{trimmed(row.nf_w)} + {_mw(row.dispatch_w)} = {trimmed(row.nfa_w)}"
    yield Line("eq. 1", f"NFa = NF + DD = {nfa} MW")
    brs = f"{trimmed(row.rrsc_w)} + {trimmed(row.rrss_w)} = {trimmed(row.brs_w)}"
    yield Line("eq. 2", f"BRS = RRSC + RRSS = {brs} MW")


def _energies(calculation: Calculation, scheduled: Scheduled, row: Row) -> Iterator[Line]:
    if not row["ersc_mwh"]:
        yield Line("", "With no value to work from, energies and Pp are empty, not 0.")
        return
    up_mwh = down_mwh = Fraction(0)
    if calculation.band_counts:
        sums = calculation.timeline.sums
        up = ("N - 50 %", int(sums.n_up[0]), 12, "PfRS - NFa", int(sums.setpoint_up[0]), 14)
        down = ("50 % - N", int(sums.n_down[0]), 11, "NFa - PfRS", int(sums.setpoint_down[0]), 13)
        rising = _Direction("ERSC", *up, "RRSC", scheduled.rrsc_w)
        falling = _Direction("ERSR", *down, "RRSS", scheduled.rrss_w)
        up_mwh, up_lines = _energy(calculation, scheduled, rising, row["ersc_mwh"])
        down_mwh, down_lines = _energy(calculation, scheduled, falling, row["ersr_mwh"])
        yield from (*up_lines, *down_lines)
    elif scheduled.brs_w:
        least = f"{calculation.rules.min_band_mw:g} MW"
        yield Line("8.2.2.1", f"BRS is below the minimum of {least}: ERSC = ERSR = 0")
    else:
        yield Line("8.3.1", "The unit was not selected: ERSC = ERSR = 0")
    if row["pp_mw"]:
        terms = f"{trimmed(scheduled.nfa_w)} + ({decimal(up_mwh)} - {decimal(down_mwh)}) / 0.25"
        yield Line("8.6.1", f"Pp = NFa + (ERSC - ERSR) / 0.25 h = {terms} = {row['pp_mw']} MW")


def _energy(
    calculation: Calculation, scheduled: Scheduled, way: _Direction, result: str
) -> tuple[Fraction, list[Line]]:
    """The unrounded energy, and the lines that lead to the kernel's rounded `result`."""
    sums, by_time = calculation.timeline.sums, calculation.method == "time"
    count = int(sums.full_weight[0])
    # Under `time` a sum is weighted in milliseconds, and is shown in seconds.
    decimals, times_s = (9, " x s") if by_time else (6, "")
    to_hours = "/ 3600 s/h" if by_time else f"/ {count} values x 0.25 h"
    lines, terms, clauses, power_w = [], [], [], Fraction(0)

    def add_sum(term: str, total: int, unit: str, clause: str) -> str:
        summed = f"({term}) x time" if by_time else f"the values of ({term})"
        amount = f"{trimmed(total, decimals)} {unit}{times_s}"
        lines.append(Line(clause, f"Sum of {summed}, where positive and in regulation = {amount}"))
        return amount

    if sums.n_weight[0]:
        amount = add_sum(way.n_term, way.n_sum, "%", "8.3.6" if by_time else "8.4.2")
        terms.append(f"{trimmed(scheduled.brs_w)} MW x {amount} / 100 % {to_hours}")
        clauses.append(f"eq. {way.n_equation}" if by_time else "8.4.2")
        power_w += Fraction(scheduled.brs_w * way.n_sum, 100 * MICRO * count)
    if sums.setpoint_weight[0]:
        amount = add_sum(way.setpoint_term, way.setpoint_sum, "MW", "8.3.7" if by_time else "8.4.3")
        terms.append(f"{amount} {to_hours}")
        clauses.append(f"eq. {way.setpoint_equation}" if by_time else "8.4.3")
        power_w += Fraction(way.setpoint_sum, count)

    capped = bool(sums.setpoint_weight[0]) and power_w > way.reserve_w
    shown = decimal(power_w * _QUARTER_H / MICRO) if capped else result
    lines.append(Line(", ".join(clauses), f"{way.name} = {' + '.join(terms)} = {shown} MWh"))
    if capped:
        cap = f"{way.reserve_name} x 0.25 h = {trimmed(way.reserve_w)} x 0.25"
        lines.append(Line("8.3.8", f"{way.name} is capped at {cap} = {result} MWh"))
    return (way.reserve_w if capped else power_w) * _QUARTER_H / MICRO, lines


def _shares(calculation: Calculation, row: Row) -> Iterator[Line]:
    sums, whole = calculation.timeline.sums, seconds(INTERVAL_MS)
    regulated, count = int(sums.regulated_weight[0]), int(sums.full_weight[0])
    if calculation.method == "time":
        yield Line(
            "8.3.5", f"In regulation: {seconds(regulated)} / {whole} = {row['regulation_pct']} %"
        )
    elif count:
        yield Line(
            "8.3.5", f"In regulation: {regulated} / {count} values = {row['regulation_pct']} %"
        )
    covered = seconds(calculation.timeline.covered_ms)
    yield Line("", f"Covered: {covered} / {whole} = {row['coverage_pct']} %")
