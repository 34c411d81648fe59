"""The plain kernel's working, written out so that it can be checked with a calculator."""

from collections.abc import Iterator
from typing import NamedTuple

from realtime.kernel.plain import Energy, Scheduled, Signal
from realtime.results.columns import Row
from settlement.explain.calculation import Calculation
from settlement.explain.notation import decimal, seconds


class Line(NamedTuple):
    clause: str
    text: str


class _Sum(NamedTuple):
    term: str
    unit: str
    equation: str
    clause_by_time: str
    clause_by_mean: str


_SUMS = {
    ("ERSC", "n"): _Sum("N - 50 %", "%", "eq. 12", "8.3.6", "8.4.2"),
    ("ERSR", "n"): _Sum("50 % - N", "%", "eq. 11", "8.3.6", "8.4.2"),
    ("ERSC", "setpoint"): _Sum("PfRS - NFa", "MW", "eq. 14", "8.3.7", "8.4.3"),
    ("ERSR", "setpoint"): _Sum("NFa - PfRS", "MW", "eq. 13", "8.3.7", "8.4.3"),
}


def arithmetic(calculation: Calculation, row: Row) -> Iterator[Line]:
    result, signal = calculation.result, calculation.signal
    if scheduled := result.scheduled:
        nf, dispatch, rrsc, rrss = map(decimal, scheduled)
        nfa = f"{nf} + {f'({dispatch})' if scheduled.dispatch_mw < 0 else dispatch}"
        yield Line("eq. 1", f"NFa = NF + DD = {nfa} = {decimal(scheduled.nfa_mw)} MW")
        yield Line("eq. 2", f"BRS = RRSC + RRSS = {rrsc} + {rrss} = {decimal(scheduled.brs_mw)} MW")
        nfa, lowest, highest = map(
            decimal, (scheduled.nfa_mw, scheduled.pminf_mw, scheduled.pmaxf_mw)
        )
        yield Line("eq. 9", f"Pminf = NFa - RRSS = {nfa} - {rrss} = {lowest} MW")
        yield Line("eq. 10", f"Pmaxf = NFa + RRSC = {nfa} + {rrsc} = {highest} MW")
        yield from _energies(calculation, scheduled, row)
    else:
        yield Line("", "With no schedule there is no NFa or BRS: energies and Pp are empty, not 0.")
    if whole := signal.weighed()[1]:
        part = decimal(result.regulated_weight)
        share = f"{part} s / {whole} s" if signal.method == "time" else f"{part} / {whole} values"
        yield Line("8.3.5", f"In regulation: {share}{_extent(signal)} = {row['regulation_pct']} %")
    yield Line("", f"Covered: {seconds(signal.covered_ms)} / 900 s = {row['coverage_pct']} %")


def _extent(signal: Signal) -> str:
    return "" if signal.extent == 1 else f" x (1 - {seconds(signal.idle_in_gaps_ms)} / 900 s)"


def _energies(calculation: Calculation, scheduled: Scheduled, row: Row) -> Iterator[Line]:
    ersc, ersr = calculation.result.ersc, calculation.result.ersr
    if not (ersc and ersr):
        yield Line("", "With no value to work from, energies and Pp are empty, not 0.")
        return
    if calculation.result.band_earns:
        if calculation.signal.extent < 1:
            idle = seconds(calculation.signal.idle_in_gaps_ms)
            yield Line("8.3.1", f"The mean is not extended over {idle} of gaps out of regulation")
        yield from _energy(calculation, scheduled, "ERSC", ersc, row["ersc_mwh"])
        yield from _energy(calculation, scheduled, "ERSR", ersr, row["ersr_mwh"])
    elif scheduled.brs_mw:
        least = f"{calculation.rules.min_band_mw:g} MW"
        yield Line("8.2.2.1", f"BRS is below the minimum of {least}: ERSC = ERSR = 0")
    else:
        yield Line("8.3.1", "The unit was not selected: ERSC = ERSR = 0")
    if row["pp_mw"]:
        terms = f"{decimal(scheduled.nfa_mw)} + ({decimal(ersc.mwh)} - {decimal(ersr.mwh)}) / 0.25"
        yield Line("8.6.1", f"Pp = NFa + (ERSC - ERSR) / 0.25 h = {terms} = {row['pp_mw']} MW")


def _energy(
    calculation: Calculation, scheduled: Scheduled, name: str, energy: Energy, result: str
) -> Iterator[Line]:
    by_time, count = calculation.signal.method == "time", len(calculation.signal.samples)
    to_hours = "/ 3600 s/h" if by_time else f"/ {count} values x 0.25 h"
    to_hours += _extent(calculation.signal)
    reserve, mw = ("RRSC", scheduled.rrsc_mw) if name == "ERSC" else ("RRSS", scheduled.rrss_mw)
    own_reserve = calculation.rules.unequal_band == "per_direction"
    band_mw, of_pct = (mw, 50) if own_reserve else (scheduled.brs_mw, 100)
    terms, clauses = [], []
    for kind, total in sorted(energy.sums.items()):
        words, by_n = _SUMS[name, kind], kind == "n"
        if by_n and not band_mw:
            terms.append("0")
            clauses.append("7.2 item 30")
            continue
        # N is shown before the factor BRS, as 8.3.6 words it.
        shown = decimal(of_pct * total / band_mw if by_n else total)
        amount = f"{shown} {words.unit}{' x s' if by_time else ''}"
        summed = f"({words.term}) x time" if by_time else f"the values of ({words.term})"
        clause = words.clause_by_time if by_time else words.clause_by_mean
        yield Line(clause, f"Sum of {summed}, where positive and in regulation = {amount}")
        power = f"{decimal(band_mw)} MW x {amount} / {of_pct} %" if by_n else amount
        terms.append(f"{power} {to_hours}")
        equation = "7.2 item 30" if by_n and own_reserve else words.equation
        clauses.append(equation if by_time else clause)
    capped = energy.mwh < energy.requested_mwh
    shown = decimal(energy.requested_mwh) if capped else result
    yield Line(", ".join(clauses), f"{name} = {' + '.join(terms)} = {shown} MWh")
    if capped:
        cap = f"{reserve} x 0.25 h = {decimal(mw)} x 0.25"
        yield Line("8.3.8", f"{name} is capped at {cap} = {result} MWh")
