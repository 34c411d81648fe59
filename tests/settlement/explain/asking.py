"""Asking a bench for explanations."""

from connectors.words import ENGLISH
from realtime.archive.imports import import_signals
from settlement.explain.explanation import explain
from settlement.explain.sections import Table, sections
from tests.support.rows import T0, as_signals, planned, steady


def explained(bench, unit="U1", time_ms=T0):
    return explain(bench.store, bench.config, unit, time_ms, bench.now_ms)


def notices(bench, unit="U1", time_ms=T0):
    return {str(label): str(text) for label, text, _ in explained(bench, unit, time_ms).notices}


def section(bench, title, unit="U1"):
    """Its sentences, and its tables' rows as tuples."""
    blocks = {str(key): part for key, part in sections(explained(bench, unit)).items()}[title]
    rows = (
        [tuple(map(ENGLISH, row)) for row in b.rows] if isinstance(b, Table) else [str(b)]
        for b in blocks
    )
    return [row for block in rows for row in block]


def settle(bench, samples, **schedule):
    bench.send_schedule(planned(**schedule))
    bench.feed(samples)
    bench.close()


def record_at_plant(bench, samples):
    rows = as_signals(samples)
    return import_signals(bench.store, rows, "plant", "recorder.csv", lambda: bench.now_ms)


def annex_2():
    # min   0     3     6     9    12    15
    # MW    | +10 | +30 | -10 | -20 | +20 |      of a band of 100 MW
    levels = enumerate((60, 80, 40, 30, 70))
    return [row for i, n_pct in levels for row in steady(n_pct, i * 180, (i + 1) * 180)]
