"""The order of repairs, and trying again what was held back."""

from dataclasses import replace
from unittest import mock

import pytest

from tests.support.rows import FILE_49, planned, sample, steady


@pytest.fixture
def prompt(bench):
    bench.restart(replace(bench.config, repair_quiet_s=0))
    bench.send_schedule(planned())
    bench.feed(steady(75, 0, 896))
    bench.close(96)
    bench.repair()
    bench.archive()
    return bench


@pytest.mark.parametrize("begun", [False, True])
def test_a_schedule_over_many_days_delays_no_other_repair(prompt, begun):
    prompt.send_schedule(planned("U2", first=-96 * 8, intervals=96 * 9))
    prompt.pipeline.repairer.expect_backlog()
    with mock.patch("realtime.live.repairer._TURN_S", 0.001):
        if begun:
            prompt.pipeline.repair()
        prompt.send(sample(896, 75))
        while prompt.row(FILE_49)["samples"] != "225":
            prompt.pipeline.repair()
    assert len(prompt.results()) <= 2 * 96
    prompt.repair()
    assert len(prompt.results()) == 9 * 96
    with prompt.store.journal.transaction() as journal:
        assert not list(journal.marks(prompt.now_ms))


def test_a_held_result_is_written_once_the_lost_file_is_back(prompt):
    (path,) = prompt.data.glob("archive/*/*.parquet")
    content = path.read_bytes()
    path.unlink()
    prompt.send_schedule(planned(up=40, down=40))
    with (
        mock.patch("realtime.live.repairer._RETRY_HELD_S", 0),
        mock.patch("realtime.live.repairer._RETRY_SHARE", 1e9),
    ):
        prompt.restart()
        for _ in range(4):
            prompt.pipeline.repair()
        held = prompt.metric("agc_held_results"), prompt.metric("agc_results_total", action="held")
        assert (held, prompt.row(FILE_49)["brs_mw"]) == ((1, 1), "40.000000")
        path.write_bytes(content)
        for _ in range(2):
            prompt.pipeline.repair()
    assert (prompt.metric("agc_held_results"), prompt.row(FILE_49)["brs_mw"]) == (0, "80.000000")
