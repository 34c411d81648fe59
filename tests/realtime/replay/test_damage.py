"""Damaged files are named and set aside, and results are never silently made poorer."""

import shutil

import pyarrow.parquet as pq
import pytest
from structlog.testing import capture_logs

from connectors.storage.day_files import DamagedFileError, DayFile
from connectors.storage.segments import segments_of
from tests.support.rows import FILE_49, FILE_50, T0, planned, sample, steady


def flip_a_bit(path, position):
    content = bytearray(path.read_bytes())
    content[position] ^= 0x10
    path.write_bytes(content)


def damage_the_times(path):
    (segment,) = segments_of(DayFile.at(path))
    times = segment.metadata.row_group(0).column(1)
    flip_a_bit(path, times.data_page_offset + times.total_compressed_size - 2)


@pytest.fixture
def part(bench):
    """The archive file behind a closed interval."""
    bench.send_schedule(planned(intervals=2))
    bench.feed(steady(75, 0, 880))
    bench.close()
    bench.repair()
    (path,) = bench.data.glob("archive/*/*.parquet")
    return path


def test_a_flipped_bit_is_noticed_wherever_it_is(part):
    for position in range(part.stat().st_size):
        flip_a_bit(part, position)
        with pytest.raises(DamagedFileError):
            segments_of(DayFile.at(part))
        flip_a_bit(part, position)


def test_other_readers_can_check_the_pages(part):
    damage_the_times(part)
    with pytest.raises(OSError, match="CRC checksum"):
        pq.ParquetFile(part, page_checksum_verification=True).read()


def test_a_damaged_file_is_named_and_set_aside_and_the_result_stays(bench, part):
    good = bench.results()
    damage_the_times(part)
    damaged = part.read_bytes()
    bench.send(steady(75, 880))
    with capture_logs() as logs:
        bench.repair()
    assert bench.results() == good
    assert (bench.data / "damaged" / part.relative_to(bench.data)).read_bytes() == damaged
    assert [log["file"] for log in logs if log["log_level"] == "error"] == [str(part), FILE_49]
    assert bench.metric("agc_results_total", action="held") == 1


def test_restoring_the_file_lets_the_revision_through(bench, part):
    backup = part.read_bytes()
    damage_the_times(part)
    bench.send(steady(75, 880))
    bench.repair()
    bench.advance_to(T0 + 86_400_000)
    bench.archive()
    part.write_bytes(backup)
    bench.archive()
    assert bench.agc("replay", "--all").returncode == 0
    assert bench.row(FILE_49)["samples"] == "225"
    assert bench.agc("verify").returncode == 0


def test_only_a_person_can_accept_the_loss(bench, part):
    part.write_bytes(part.read_bytes()[:100])
    refused = bench.agc("replay", "--all")
    assert (refused.returncode, bench.row(FILE_49)["samples"]) == (2, "220")
    assert part.name in refused.stdout
    assert part.name in bench.agc("verify").stdout

    assert bench.agc("replay", "--all", "--accept-loss").returncode == 0
    assert bench.row(FILE_49)["flags"] == "no_data incomplete"
    assert bench.manifest(FILE_49)["damaged_inputs"] == [str(part.relative_to(bench.data))]
    assert next(bench.data.glob("damaged/accepted/archive/*/*")).name == part.name
    assert bench.agc("verify").returncode == 0


def test_a_lost_state_holds_back_later_results_that_rested_on_it(bench):
    bench.send(sample(0, in_regulation=False))
    bench.archive()
    (state_file,) = bench.data.glob("archive/*/*.parquet")
    bench.send_schedule(planned(first=1, intervals=2))
    bench.feed(steady(75, 900, 1800, in_regulation=None) + steady(75, 1800, 2600))
    bench.close(3)
    state_file.write_bytes(b"")
    shutil.rmtree(bench.data / "cache", ignore_errors=True)
    bench.send(steady(75, 2600, 2700))
    actions = [outcome.action for outcome in sorted(bench.replay(everything=True))]
    assert actions == ["held", "revised"]
    assert bench.row(FILE_50)["ersc_mwh"] == "0.000000"


def test_a_deleted_archive_file_does_not_empty_the_results(bench, part):
    part.unlink()
    (outcome,) = bench.replay(everything=True)
    assert outcome.action == "held"
    assert str(outcome.detail) == "U1 would lose 220 of its 220 samples"


def test_a_journal_beyond_reading_is_set_aside_and_the_service_goes_on(bench, part):
    good = bench.results()
    bench.store.journal.close()
    (bench.data / "journal.sqlite").write_bytes(b"noise" * 2000)
    assert "journal.sqlite,damaged" in bench.agc("verify").stdout

    bench.restart()
    bench.feed(steady(75, 900, 1800))
    bench.close(2)
    bench.repair()
    assert next(bench.data.glob("damaged/journal-*/journal.sqlite")).read_bytes() == b"noise" * 2000
    assert bench.results()[FILE_49] == good[FILE_49]
    assert bench.row(FILE_50)["ersc_mwh"] == "2.500000"


def test_one_damaged_batch_does_not_take_the_rest_of_the_journal(bench):
    for unit in ("FIRST", "SPOILT", "LAST"):
        bench.send(sample(0, 60, unit))
    bench.store.journal.close()
    journal = bench.data / "journal.sqlite"
    flip_a_bit(journal, journal.read_bytes().index(b"SPOILT"))
    with capture_logs() as logs:
        bench.restart()
    assert (logs[0]["event"], logs[0]["batches_saved"]) == ("damaged journal set aside", 2)
    assert bench.store.journal_rows(0, 2**60).units == ["FIRST", "LAST"]
