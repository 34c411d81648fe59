"""The plain kernel's working, written out so that it can be checked with a calculator."""

from collections.abc import Iterator
from typing import NamedTuple

from connectors.words import Joined, Message, Words
from realtime.kernel.plain import Energy, Scheduled, Signal
from realtime.results.columns import Row
from settlement.explain.calculation import Calculation
from settlement.explain.notation import cell, decimal, formula, seconds


class Line(NamedTuple):
    clause: Words
    text: Words


class _Sum(NamedTuple):
    term: str
    unit: str
    equation: int
    clause_by_time: str
    clause_by_mean: str


_SUMS = {
    ("ERSC", "n"): _Sum("N - 50 %", "%", 12, "8.3.6", "8.4.2"),
    ("ERSR", "n"): _Sum("50 % - N", "%", 11, "8.3.6", "8.4.2"),
    ("ERSC", "setpoint"): _Sum("PfRS - NFa", "MW", 14, "8.3.7", "8.4.3"),
    ("ERSR", "setpoint"): _Sum("NFa - PfRS", "MW", 13, "8.3.7", "8.4.3"),
}
_OWN_RESERVE = Message("explain.own_reserve_clause")


def arithmetic(calculation: Calculation, row: Row) -> Iterator[Line]:
    result, signal = calculation.result, calculation.signal
    if scheduled := result.scheduled:
        yield from _band(scheduled)
        yield from _energies(calculation, scheduled, row)
    else:
        yield Line("", Message("explain.step.no_schedule"))
    if whole := signal.weighed()[1]:
        by_time, part = signal.method == "time", decimal(result.regulated_weight)
        share = formula(part, f"s / {whole} s") if by_time else _per_value(part, whole)
        extended, pct = _extended(share, signal), cell(row, "regulation_pct")
        yield Line("8.3.5", Message("explain.step.in_regulation", share=extended, pct=pct))
    covered, pct = seconds(signal.covered_ms), cell(row, "coverage_pct")
    yield Line("", Message("explain.step.covered", time=covered, pct=pct))


def _equation(number: int) -> Message:
    return Message("explain.equation", number=number)


def _per_value(total: Words, count: int) -> Message:
    return Message("explain.step.per_value", total=total, count=count)


def _extended(term: Words, signal: Signal) -> Words:
    idle = seconds(signal.idle_in_gaps_ms)
    return term if signal.extent == 1 else formula(term, "x (1 -", idle, "/ 900 s)")


def _band(scheduled: Scheduled) -> Iterator[Line]:
    nf, dispatch, rrsc, rrss = map(decimal, scheduled)
    nfa, brs = decimal(scheduled.nfa_mw), decimal(scheduled.brs_mw)
    lowest, highest = decimal(scheduled.pminf_mw), decimal(scheduled.pmaxf_mw)
    dispatch = Joined(["(", dispatch, ")"], "") if scheduled.dispatch_mw < 0 else dispatch
    yield Line(_equation(1), formula("NFa = NF + DD =", nf, "+", dispatch, "=", nfa, "MW"))
    yield Line(_equation(2), formula("BRS = RRSC + RRSS =", rrsc, "+", rrss, "=", brs, "MW"))
    yield Line(_equation(9), formula("Pminf = NFa - RRSS =", nfa, "-", rrss, "=", lowest, "MW"))
    yield Line(_equation(10), formula("Pmaxf = NFa + RRSC =", nfa, "+", rrsc, "=", highest, "MW"))


def _energies(calculation: Calculation, scheduled: Scheduled, row: Row) -> Iterator[Line]:
    ersc, ersr = calculation.result.ersc, calculation.result.ersr
    if not (ersc and ersr):
        yield Line("", Message("explain.step.no_value"))
        return
    if calculation.result.band_earns:
        if calculation.signal.extent < 1:
            idle = seconds(calculation.signal.idle_in_gaps_ms)
            yield Line("8.3.1", Message("explain.step.not_extended", time=idle))
        yield from _energy(calculation, scheduled, "ERSC", ersc, cell(row, "ersc_mwh"))
        yield from _energy(calculation, scheduled, "ERSR", ersr, cell(row, "ersr_mwh"))
    elif scheduled.brs_mw:
        yield Line("8.2.2.1", Message("explain.step.small_band", mw=calculation.rules.min_band_mw))
    else:
        yield Line("8.3.1", Message("explain.step.not_selected"))
    if row["pp_mw"]:
        nfa, up, down = map(decimal, (scheduled.nfa_mw, ersc.mwh, ersr.mwh))
        pp = cell(row, "pp_mw")
        yield Line("8.6.1", Message("explain.step.pp", nfa=nfa, ersc=up, ersr=down, pp=pp))


def _energy(
    calculation: Calculation, scheduled: Scheduled, name: str, energy: Energy, result: Words
) -> Iterator[Line]:
    by_time, count = calculation.signal.method == "time", len(calculation.signal.samples)
    reserve, mw = ("RRSC", scheduled.rrsc_mw) if name == "ERSC" else ("RRSS", scheduled.rrss_mw)
    own_reserve = calculation.rules.unequal_band == "per_direction"
    band_mw, of_pct = (mw, 50) if own_reserve else (scheduled.brs_mw, 100)
    terms, clauses = list[Words](), list[Words]()
    for kind, total in sorted(energy.sums.items()):
        words, by_n = _SUMS[name, kind], kind == "n"
        if by_n and not band_mw:
            terms.append("0")
            clauses.append(_OWN_RESERVE)
            continue
        # N is shown before the factor BRS, as 8.3.6 words it.
        shown = decimal(of_pct * total / band_mw if by_n else total)
        amount = formula(shown, words.unit, "x s" if by_time else "")
        summed = "explain.step.sum_by_time" if by_time else "explain.step.sum_of_values"
        clause = words.clause_by_time if by_time else words.clause_by_mean
        yield Line(clause, Message(summed, term=words.term, amount=amount))
        power = formula(decimal(band_mw), "MW x", amount, f"/ {of_pct} %") if by_n else amount
        to_hours = ("/ 3600 s/h",) if by_time else ("x", 0.25, "h")
        term = formula(power if by_time else _per_value(power, count), *to_hours)
        terms.append(_extended(term, calculation.signal))
        equation = _OWN_RESERVE if by_n and own_reserve else _equation(words.equation)
        clauses.append(equation if by_time else clause)
    capped = energy.mwh < energy.requested_mwh
    shown = decimal(energy.requested_mwh) if capped else result
    yield Line(Joined(clauses), formula(name, "=", Joined(terms, " + "), "=", shown, "MWh"))
    if capped:
        cap = Message("explain.step.capped", name=name, reserve=reserve, mw=decimal(mw), mwh=result)
        yield Line("8.3.8", cap)
