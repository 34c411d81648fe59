"""Windowing in Bytewax, from a list in memory. It stores nothing, and takes each value for 4 s."""

import time
from datetime import UTC, datetime, timedelta

import bytewax.operators as op
from bytewax.dataflow import Dataflow
from bytewax.operators.windowing import EventClock, TumblingWindower, fold_window
from bytewax.testing import TestingSink, TestingSource, run_main

Sample = tuple[datetime, float]
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def _add(sums: list[float], sample: Sample) -> list[float]:
    deviation = sample[1] - 50
    sums[deviation < 0] += abs(deviation)
    return sums


def window(samples: list[tuple[str, Sample]]) -> tuple[float, dict[str, list[float]]]:
    """Seconds taken, and per unit the sums of N above and below 50 %."""
    flow, output = Dataflow("agc"), []
    # Large batches are its fastest setting, and a clock that stands still makes no sample late.
    stream = op.input("in", flow, TestingSource(samples, batch_size=50_000))
    clock = EventClock(
        lambda sample: sample[0],
        timedelta(seconds=5),
        now_getter=lambda: _EPOCH,
        to_system_utc=lambda _: None,
    )
    windower = TumblingWindower(timedelta(minutes=15), _EPOCH)
    folded = fold_window(
        "sum", stream, clock, windower, lambda: [0.0, 0.0], _add, lambda a, b: a, ordered=False
    )
    op.output("out", folded.down, TestingSink(output))
    began = time.perf_counter()
    run_main(flow)
    return time.perf_counter() - began, {unit: sums for unit, (_, sums) in output}
