"""An explanation says first how the file stands to what is stored."""

import json
from dataclasses import replace
from datetime import date

import pytest

from connectors.model.market_time import INTERVAL_MS
from connectors.words import InputError
from realtime.archive.prune import prune
from realtime.kernel.rules import Rules
from settlement.explain.chart import chart_of
from tests.settlement.explain.asking import explained, notices, section, settle
from tests.support.rows import T0, planned, steady


def edit(bench, old, new):
    path = bench.files.path(T0)
    path.write_bytes(path.read_bytes().replace(old, new))


def damage_archive(bench):
    bench.archive()
    path = next(bench.data.glob("archive/*/*.parquet"))
    path.write_bytes(path.read_bytes()[:-20])
    return path


def test_an_untouched_result_agrees(closed):
    assert list(notices(closed)) == ["Agrees"]


def test_it_still_agrees_from_the_archive(closed):
    closed.archive()
    assert list(notices(closed)) == ["Agrees"]


def test_any_time_in_the_interval_finds_it(closed):
    assert explained(closed, time_ms=T0 + INTERVAL_MS - 1).start_ms == T0


def test_the_manifests_settings_are_used_and_not_todays(closed):
    closed.config = replace(closed.config, rules=Rules(max_hold_s=1, method="mean"))
    assert list(notices(closed)) == ["Agrees"]


def test_a_schedule_not_yet_applied_shows_as_a_difference(closed):
    closed.send_schedule(planned(up=40, down=40))
    assert "ersc_mwh 2.500000 -> 5.000000" in notices(closed)["Differs"]


def test_a_difference_names_the_revision_that_is_due(closed):
    closed.send_schedule(planned(up=40, down=40))
    assert "A revision is due (new schedule)" in notices(closed)["Differs"]


def test_lost_signals_show_as_a_difference_with_no_revision_due(closed):
    damage_archive(closed).unlink()
    assert notices(closed)["Differs"].endswith("Run `agc verify`.")


def test_an_edited_row_is_set_against_the_recomputed_one(closed):
    edit(closed, b"2.500000", b"9.500000")
    assert "ersc_mwh 9.500000 -> 2.500000" in notices(closed)["Edited"]


def test_an_edit_elsewhere_in_the_file_is_still_reported(closed):
    edit(closed, b"\n", b"\r\n")
    assert "row still equals the recomputed one" in notices(closed)["Edited"]


def test_words_in_an_edited_file_do_not_stop_the_account(closed):
    edit(closed, b"time,", b"time,approved")
    assert ("approved", "Not a flag that this program writes.") in section(closed, "Flags")


def test_a_deleted_file_is_missing(closed):
    closed.files.path(T0).unlink()
    assert "was written, and is gone" in notices(closed)["Missing"]


def test_a_file_never_written_is_missing(closed):
    closed.send(steady(75, -900, 0))
    assert "is not there" in notices(closed, time_ms=T0 - 1)["Missing"]


def test_a_file_without_its_manifest_is_not_vouched_for(closed):
    closed.files.path(T0).with_suffix(".json").write_text("{")
    assert list(notices(closed)) == ["No manifest"]


def test_unusable_settings_in_the_manifest_are_not_replaced_by_todays(closed):
    path = closed.files.path(T0).with_suffix(".json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"settings": {"method": "guess"}}))
    assert list(notices(closed)) == ["Not recomputed"]


def test_a_damaged_archive_is_named(closed):
    name = damage_archive(closed).name
    assert f"{name} is damaged" in notices(closed)["Not recomputed"]


def test_a_damaged_archive_is_left_where_it_is(closed):
    path = damage_archive(closed)
    explained(closed)
    assert path.exists()


def test_a_file_set_aside_casts_doubt(closed):
    name = damage_archive(closed).name
    closed.replay(everything=True)
    assert name in notices(closed)["Damaged input"]


def test_a_pruned_day_keeps_its_figures_and_is_not_recomputed(closed):
    closed.archive()
    prune(closed.store, date(2026, 3, 3))
    assert list(notices(closed)) == ["Pruned"]
    assert ("ersc_mwh", "2.500000") in section(closed, "Figures")


def test_an_open_interval_has_figures_so_far_but_no_pp_and_no_gap(bench):
    bench.send_schedule(planned())
    bench.advance_to(T0 + 360_000)
    bench.send(steady(75, 0, 360))
    found = explained(bench)
    row = found.calculation.row
    assert [str(notice.label) for notice in found.notices] == ["Still open"]
    assert (row["ersc_mwh"], row["pp_mw"], row["flags"]) == ("1.000000", "", "")


def test_a_future_interval_has_only_its_schedule(bench):
    bench.send_schedule(planned(first=4))
    found = explained(bench, time_ms=T0 + 4 * INTERVAL_MS)
    assert ([str(n.label) for n in found.notices], chart_of(found)) == (["Not begun"], None)


def test_a_known_unit_can_have_no_row(closed):
    assert list(notices(closed, time_ms=T0 - 1)) == ["No row"]


def test_a_mistyped_unit_gets_a_suggestion(closed):
    with pytest.raises(InputError, match="Did you mean 'U1'"):
        explained(closed, "u1")


@pytest.mark.parametrize("name", ["=1+1", "'quoted", 'a,"b";c', "U1.*", "Porțile de Fier", "unit"])
def test_a_row_is_found_under_any_name(bench, name):
    bench.send(steady(20, 0, 8, unit="U1x"))
    settle(bench, steady(75, unit=name), unit=name)
    assert explained(bench, name).current.row["ersc_mwh"] == "2.500000"


def test_an_edited_time_in_the_manifest_is_shown_as_it_stands(closed):
    path = closed.files.path(T0).with_suffix(".json")
    path.write_text(path.read_text().replace("10:15:05Z", "10:15:05"))
    assert "written 2026-03-02 10:15:05 by live" in section(closed, "Revisions")[0]


def test_a_fault_in_the_fast_kernel_shows_even_though_it_wrote_the_file(bench, monkeypatch):
    monkeypatch.setattr("realtime.kernel.fast.stretches.N_NEUTRAL", 49_000_000)
    settle(bench, steady(75))
    found = notices(bench)
    assert list(found) == ["Differs", "Program fault"]
    assert "ersc_mwh 2.600000 -> 2.500000" in found["Program fault"]
