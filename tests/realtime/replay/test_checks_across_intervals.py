"""Two checks look beyond their interval. Closing, repair, explain and pruning must all see that."""

from tests.support.rows import FILE_49, T0, planned, sample, steady

# Local midnight is 48 intervals after T0.
NIGHT_S = 46 * 900


def frozen(bench):
    return [name[8:14] for name, content in bench.results().items() if b"signal_frozen" in content]


def test_a_signal_that_is_frozen_across_midnight(bench):
    bench.send_schedule(planned(first=46, intervals=6))
    bench.advance_to(T0 + NIGHT_S * 1000)
    bench.feed(steady(63, NIGHT_S, NIGHT_S + 5400))
    bench.close(52)
    assert frozen(bench) == ["03_003", "03_004"]
    assert {outcome.action for outcome in bench.replay(everything=True)} == {"unchanged"}
    said = bench.agc("explain", "U1", "2026-03-03T00:30").stdout
    assert ("Agrees" in said, "exactly the same" in " ".join(said.split())) == (True, True)

    bench.send(sample(NIGHT_S + 1, 64))
    bench.repair()
    assert frozen(bench) == ["03_004"]
    bench.archive()
    assert bench.agc("prune", "--before", "2026-03-03", "--force").returncode == 0
    assert bench.agc("verify").returncode == 0


def test_a_correction_of_the_next_schedule_revises_the_ramp_before_it(bench):
    bench.send_schedule(planned(intervals=2))
    bench.feed([sample(s, setpoint_mw=100 + max(s - 600, 0) / 2) for s in range(0, 900, 4)])
    bench.close(2)
    assert "setpoint_off_band" in bench.row(FILE_49)["flags"]
    bench.send_schedule(planned(first=1, nf=250))
    bench.repair()
    assert "setpoint_off_band" not in bench.row(FILE_49)["flags"]
    assert "Agrees" in bench.agc("explain", "U1", "2026-03-02T12:00").stdout
