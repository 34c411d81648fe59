import pytest

from connectors.words import InputError


def lines(header, rows):
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize(
    "content",
    [
        "start;x\n2026-03-02T08:15:00Z;1\n",
        "Data;Interval\n02.03.2026;42\n",
        "Data;Ora\n02.03.2026;10:15\n",
        "Data;Interval\n02.03.2026;10:15-10:30\n",
        "Data;Ora;Interval\n02.03.2026;11;42\n",
        "time_interval;x\n2. 3. 2026 10:15 - 2. 3. 2026 10:30;1\n",
        "start,day,interval\n2026-03-02T08:15:00Z,2026-03-02,42\n",
    ],
)
def test_an_interval_is_read_in_each_of_its_forms(files, content):
    assert files.starts(content) == ["2026-03-02T08:15:00Z"]


REFUSED = {
    "not on a quarter": "start;x\n02.03.2026 10:10;1\n",
    "not one 15-minute interval": "Data;Ora\n02.03.2026;10:00 - 11:00\n",
    "has 92 intervals": "Data;Interval\n29.03.2026;93\n",
    "the first is 1": "Data;Interval\n02.03.2026;0\n",
    "no time or interval": "Data;x\n02.03.2026;1\n",
    "'11' is not a time": "Data;Ora\n02.03.2026;11\n",
    "Check --timezone": "start,day,interval\n2026-03-02T08:15:00Z,2026-03-02,38\n",
    "like hours": lines("Data;Interval", (f"02.03.2026;{n}" for n in range(1, 25))),
    "within each hour": "Data;Ora;Interval\n02.03.2026;1;1\n02.03.2026;2;1\n",
    "100 intervals, but 96": lines("Data;Interval", (f"25.10.2026;{n}" for n in range(1, 97))),
    "look like the ends": lines(
        "Data;Ora", (f"02.03.2026;{n // 4}:{n % 4 * 15:02d}" for n in range(1, 97))
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_an_interval_that_could_be_misplaced_is_refused(files, message):
    with pytest.raises(InputError, match=message):
        files.starts(REFUSED[message])


def test_interval_100_ends_the_long_day(files):
    assert files.starts("Data;Interval\n25.10.2026;100\n") == ["2026-10-25T21:45:00Z"]


@pytest.mark.parametrize(
    ("day", "labels", "utc"),
    [
        ("25.10.2026", ["3:30 - 3:45", "3:45 - 3:00", "3:00 - 3:15"], "00:30 00:45 01:00"),
        ("25.10.2026", ["2:45 - 3:00", "3:45 - 4:00", "3:00 - 3:15"], "23:45 00:45 01:00"),
        ("25.10.2026", ["3:00 - 3:15"] * 2 + ["3:45 - 4:00"] * 2, "00:00 01:00 00:45 01:45"),
        ("29.03.2026", ["2:45 - 4:00", "4:00 - 4:15"], "00:45 01:00"),
        ("29.03.2026", ["2:45 - 3:00"], "00:45"),
        ("02.03.2026", ["23:45 - 0:00", "23:45 - 24:00"], "21:45 21:45"),
    ],
)
def test_labels_are_followed_through_clock_changes_and_midnight(files, day, labels, utc):
    starts = files.starts(lines("Data;Interval", (f"{day};{label}" for label in labels)))
    assert [start[11:16] for start in starts] == utc.split()
