import pytest

from connectors.model.market_time import format_utc
from connectors.words import InputError


def column(*cells, heading="time"):
    return f"{heading};x\n" + "".join(f"{cell};1\n" for cell in cells)


def clocks(times):
    return [time[11:16] for time in times]


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-13T10:00:04Z",
        "2026-03-13 15:30:04+05:30",
        "2026-03-13T05:00:04-0500",
        "2026-03-13T10:00:04.0000001Z",
        "2026-03-13 10:00:04 UTC",
        "2026-03-13 12:00:04",
        "2026/03/13 12:00:04",
        "13.03.2026 12:00:04",
        "13. 3. 2026, 12:00:04,000",
        "13.03.26 12:00:04",
        "13/03/2026 12:00:04",
        "3/13/2026 12:00:04 PM",
        "13-Mar-2026 12:00:04",
        "13 martie 2026 12:00:04",
        "1773396004000",
        "46094,5000462963",
    ],
)
def test_a_time_is_read_as_written(files, cell):
    assert files.times(column(cell)) == ["2026-03-13T10:00:04Z"]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("1773396004", "epoch seconds"),
        ("1.7734E+12", "lost its last digits"),
        ("01/02/2026 10:00", "--date-order"),
        ("30.02.2026 10:00", "not a date"),
        ("02.03.2026 24:15", "not a time"),
        ("02.03.2026 10:00 MSK", "not a time"),
        ("02.07.2026 10:00 EET", "not in force.*--ignore 'EET'"),
        ("29.03.2026 03:30", "does not exist in Europe/Bucharest.*--timezone"),
        ("25.10.2026 03:30", "happens twice"),
        ("1970-01-01T00:00:00Z", "between the years"),
        ("10:00:04", "has no date.*--column day"),
        ("", "empty"),
    ],
)
def test_a_time_that_is_unclear_or_impossible_is_refused(files, cell, message):
    with pytest.raises(InputError, match=f"row 2, column time: .*{message}"):
        files.times(column(cell))


@pytest.mark.parametrize(("order", "day"), [("dmy", "2026-02-01"), ("mdy", "2026-01-02")])
def test_the_option_settles_the_date_order(files, order, day):
    assert files.times(column("01/02/2026 12:00"), date_order=order) == [f"{day}T10:00:00Z"]


def test_one_clear_date_settles_the_order_of_the_others(files):
    assert files.times(column("1/2/2026 12:00", "1/13/2026 12:00"))[0] == "2026-01-02T10:00:00Z"


def test_dates_in_both_orders_are_refused(files):
    with pytest.raises(InputError, match=r"row 3.*not a date in the order dmy"):
        files.times(column("13/1/2026 12:00", "1/13/2026 12:00"))


def test_date_and_time_columns_are_joined(files):
    content = "Data;Ora\n02.03.2026;10:00:04\n02.03.2026;24:00\n"
    assert files.times(content) == ["2026-03-02T08:00:04Z", "2026-03-02T22:00:00Z"]


def test_a_date_column_may_hold_the_whole_time(files):
    assert files.times(column("02.03.2026 10:00", heading="Data")) == ["2026-03-02T08:00:00Z"]


def test_dates_alone_are_not_taken_for_midnights(files):
    with pytest.raises(InputError, match="no time of day"):
        files.times("Data;Ceas\n02.03.2026;10:00\n02.03.2026;10:01\n")


@pytest.mark.parametrize(
    ("zone", "clock"), [("UTC", "12:00"), ("CET", "10:00"), ("UTC+1", "11:00")]
)
def test_a_zone_in_the_heading_is_used(files, zone, clock):
    assert clocks(files.times(column("02.07.2026 12:00", heading=f"Time ({zone})"))) == [clock]


@pytest.mark.parametrize(
    ("local", "utc"),
    [
        ("02:50 03:10 03:50 03:10 03:50 04:10", "23:50 00:10 00:50 01:10 01:50 02:10"),
        ("04:10 03:50 03:10 03:50 03:10 02:50", "02:10 01:50 01:10 00:50 00:10 23:50"),
        ("03:10 03:10 03:50 03:10 03:10", "00:10 00:10 00:50 01:10 01:10"),
        ("02:50 03:10", "23:50 00:10"),
        ("03:50 04:10", "01:50 02:10"),
    ],
)
def test_row_order_resolves_the_repeated_hour(files, local, utc):
    content = column(*(f"25.10.2026 {clock}" for clock in local.split()))
    assert clocks(files.times(content)) == utc.split()


def test_each_unit_goes_through_the_repeated_hour_on_its_own(files):
    rows = [f"{unit};25.10.2026 {clock};50\n" for unit in "AB" for clock in ("03:50", "03:10")]
    times = [row[1] for row in files.signals("UD;time;N\n" + "".join(rows))]
    assert clocks(times) == ["00:50", "01:10"] * 2


def test_one_pass_through_the_repeated_hour_is_not_guessed(files):
    with pytest.raises(InputError, match=r"row 3.*happens twice"):
        files.times(column("25.10.2026 02:50", "25.10.2026 03:30", "25.10.2026 04:10"))


@pytest.mark.parametrize(
    ("heading", "cells", "first"),
    [
        ("time", ("40000", "40000,5", "40002"), None),
        ("t [ms]", ("100", "600", "2100"), None),
        ("time", ("23:59:59", "23:59:59.5", "00:00:01"), None),
        ("time", ("1772445600000", "1772445600500", "1772445602000"), "2026-03-02T10:00:00Z"),
        ("time", ("46083,5", "46083,500005787", "46083,5000231481"), "2026-03-02T10:00:00Z"),
    ],
)
def test_a_recording_counts_seconds_from_its_first_row(files, heading, cells, first):
    table = files.table(column(*cells, heading=heading), "time")
    first_ms = table.first_time_ms("time")
    seconds = table.elapsed_or_times("time").tolist()
    assert (seconds, first_ms and format_utc(first_ms)) == ([0, 0.5, 2], first)


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        (("O", "1", "2"), "row 2, column time: 'O' is not a number"),
        (("0", "l", "2"), "row 3, column time: 'l' is not a number"),
        (("10:00:00", "1", "10:00:02"), "row 3, column time: '1' is not a time"),
    ],
)
def test_a_recording_with_one_bad_time_names_that_cell(files, cells, fault):
    with pytest.raises(InputError, match=fault):
        files.table(column(*cells), "time").elapsed_or_times("time")
