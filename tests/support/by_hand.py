"""The plain kernel on rows written by hand."""

from fractions import Fraction

from realtime.kernel import plain
from realtime.kernel.plain import INTERVAL_MS


def _exact(number):
    return None if number is None else Fraction(str(number))


def _row(sample):
    values = (_exact(sample.get(name)) for name in ("n_pct", "setpoint_mw"))
    rest = sample.get("in_regulation"), sample.get("quality", "good"), sample.get("origin", "")
    return plain.Row(sample["time"], *values, *rest)


def results(samples, schedule, rules, recorded=(), now_ms=2**62):
    """Cells by (unit, interval start in ms). `recorded` is the plant's. All in order of arrival."""
    plans = {
        (row["unit"], start): plain.Scheduled(*(_exact(row[n]) for n in plain.Scheduled._fields))
        for row in schedule
        for start in range(row["start"], row["end"], INTERVAL_MS)
    }
    stamped = ((r["unit"], r["time"] // INTERVAL_MS * INTERVAL_MS) for r in (*samples, *recorded))

    def cells(unit, start):
        until_ms = min(max(now_ms - start, 0), INTERVAL_MS)

        def signal(source, sent):
            rows = [_row(r) for r in sent if r["unit"] == unit]

            def rows_of(at):
                return [row for row in rows if at <= row.time_ms < at + INTERVAL_MS]

            return plain.signal_of(source, rows, unit, start, until_ms, rules, rows_of)

        before, own, after = (plans.get((unit, start + n * INTERVAL_MS)) for n in (-1, 0, 1))
        signals = signal("ems", samples), signal("plant", recorded)
        return plain.calculate(*signals, own, rules, beside=(before, after)).cells()

    return {place: cells(*place) for place in {*plans, *stamped}}
