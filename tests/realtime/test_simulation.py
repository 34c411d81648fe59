"""The whole pipeline under seeded faults must end with the files of a clean run."""

import json

import pyarrow.parquet as pq
import pytest

from connectors.model.market_time import INTERVAL_MS
from tests.support import by_hand
from tests.support.calculation import figures
from tests.support.simulation import SEEDS, START_MS, World, assert_sound, running

BATCHES = 6


def check(world, folder, seed):
    bench, results = world.bench, world.bench.results()
    assert results == world.clean_run(folder), seed
    samples, schedule = world.rows_on("agc/"), world.rows_on("agc-schedule/")
    assert figures(results.values()) == by_hand.results(samples, schedule, bench.config.rules), seed

    assert_sound(world, seed)

    finished_day = [row for row in samples if row["time"] < START_MS + 2 * INTERVAL_MS]
    (compacted,) = bench.data.glob("archive/day=2026-03-02/*.parquet")
    distinct = {json.dumps(row, sort_keys=True) for row in finished_day}
    assert pq.read_metadata(compacted).num_rows == len(distinct), seed


@pytest.mark.timeout(SEEDS)
@pytest.mark.parametrize("batch", range(BATCHES))
def test_faults_change_no_final_file(tmp_path, batch):
    crashed_at = set()
    for seed in range(batch, SEEDS, BATCHES):
        folder = tmp_path / str(seed)
        with running(World, folder, seed, crashed_at) as world:
            check(world, folder, seed)

    modules = {place.partition(":")[0] for boundary in crashed_at for place in boundary}
    assert modules >= {"intake", "closer", "archiver", "day_files", "files", "marks"}
    assert any(
        boundary[0] == "before unlink" and "day_files" in boundary[1] for boundary in crashed_at
    )
