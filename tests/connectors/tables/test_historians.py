"""Historians' exports: each is read right, or refused with the option that settles it."""

import gzip
import io
import json
import zipfile

import pytest

from connectors.words import InputError

DAY = "2026-03-17"
VALUES = [(0, 60), (4, 70), (8, 80)]
WITH_A_BAD_ONE = [(0, 60), (4, "bad"), (8, 80)]


def table(header, *rows):
    """`@4` in a row stands for 4 s after noon."""
    text = "\n".join([header, *rows, ""])
    for second in range(12, -1, -1):
        text = text.replace(f"@{second}", f"{DAY} 12:00:{second:02d}")
    return text


def with_column(heading, *cells, value="N"):
    rows = (f"@{s};{n};{cell}" for (s, n), cell in zip(VALUES, cells, strict=True))
    return table(f"time;{value};{heading}", *rows)


def said(files, content, **options):
    rows = files.raw_signals(content, **{"unit": "U1"} | options).in_order().one_by_one()
    found = []
    for _, time_ms, kind, value, state, quality, _ in rows:
        second = (time_ms - 1773741600_000) / 1000
        what = [value / 1e6] * bool(kind) + [state] * (state is not None)
        found += [(second, one) for one in (what if quality == "good" else [quality])]
    return found


@pytest.mark.parametrize(
    ("heading", "cells", "options"),
    [
        ("Good", ("true", "false", "true"), {}),
        ("Valid", (1, 0, 1), {}),
        ("IsValid", ("DA", "NU", "DA"), {}),
        ("Questionable", ("False", "True", "False"), {}),
        ("Quality", ("TRUE", "FALSE", "TRUE"), {}),
        ("Quality", ("Good", "Bad_NoCommunication", "Good_LocalOverride"), {}),
        ("Status", ("Good", "Uncertain", "Good"), {}),
        ("Col7", ("OK", "Bad", "OK"), {}),
        ("Calitate", ("Bună", "Rea", "Bună"), {}),
        ("Quality", (192, 24, 216), {"quality": "opcda"}),
        ("StatusCode", ("0x0", "0x80310000", "0"), {"quality": "opcua"}),
        ("QDS", (0, 128, 16), {"quality": "iec104"}),
        ("Quality", (0, 16, 0), {"quality": "fault"}),
        ("Status", (1, 0, 1), {"quality": "boolean", "columns": {"quality": "Status"}}),
    ],
)
def test_a_quality_column_is_obeyed(files, heading, cells, options):
    assert said(files, with_column(heading, *cells), **options) == WITH_A_BAD_ONE


@pytest.mark.parametrize(
    ("heading", "cells", "option"),
    [
        ("Quality", (192, 0, 192), "--quality"),
        ("Quality", (0, 0, 0), "--quality"),
        ("QualityCode", (24, 24, 24), "--quality"),
        ("Validity", (0, 1, 0), "--quality"),
        ("Status", (0, 1, 0), "--column"),
        ("Status", ("true", "false", "true"), "--column"),
        ("Stare", ("AUTO", "MANUAL", "AUTO"), "--column"),
        ("AGC activ", ("NU", "NU", "NU"), "in_regulation=AGC activ"),
        ("H7 UTR cmd", (2, 1, 2), "in_regulation="),
        ("X17", ("on", "off", "on"), "in_regulation=X17"),
    ],
)
def test_a_column_that_could_change_the_figure_is_refused_until_ignored(
    files, heading, cells, option
):
    content = with_column(heading, *cells)
    with pytest.raises(InputError, match=f"{option}.*--ignore '{heading}'"):
        said(files, content)
    assert said(files, content, ignore=[heading]) == VALUES


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Q", (12.5, 13, -4)),
        ("Status", ("running",) * 3),
        ("Substituted", ("False",) * 3),
        ("Nr", (1, 2, 3)),
        ("Comment", ("", "checked by shift", "")),
        ("P AGC", (130, 131, 130)),
    ],
)
def test_a_harmless_column_is_passed_over(files, heading, cells):
    assert said(files, with_column(heading, *cells)) == VALUES


@pytest.mark.parametrize(
    "cell", ["I/O Timeout", "NaN", "-", "NULL", "#N/A", "[-11059] No Good Data"]
)
def test_words_in_place_of_a_value_are_a_bad_row(files, cell):
    assert said(files, table("time;N", "@0;60", f"@4;{cell}", "@8;80")) == WITH_A_BAD_ONE


@pytest.mark.parametrize("cells", [("60", "7O"), ("High", "Low"), ("60", "sixty")])
def test_a_spoilt_number_or_a_column_of_words_is_still_refused(files, cells):
    with pytest.raises(InputError, match="is not a number"):
        said(files, table("time;N", f"@0;{cells[0]}", f"@4;{cells[1]}"))


def test_a_value_and_a_state_in_one_row_fail_apart(files):
    content = table("time;N;Stare UTR", "@0;No Data;0", "@4;70;Bad Input")
    assert said(files, content) == [(0, False), (0, "bad"), (4, 70), (4, "bad_state")]


def test_a_double_point_takes_an_offset(files):
    content = table("time;UTR", "@0;2", "@4;1", "@8;true")
    assert said(files, content, offset={"in_regulation": -1}) == [(0, True), (4, False), (8, True)]


@pytest.mark.parametrize(
    "heading",
    [
        "TimeUTC",
        "UTC time",
        "utc_timestamp",
        "Timestamp_GMT",
        "Time (UTC+00:00)",
        "Time [Etc/UTC]",
        "timeutc",
    ],
)
def test_a_zone_in_the_heading_is_found(files, heading):
    assert said(files, table(f"{heading};N", "@0;60")) == [(7200, 60)]


@pytest.mark.parametrize(
    "content",
    [
        table("Time [Europe/Berlin];N", "@0;60"),
        table("time;N;TZ", "@0;60;CET"),
        table("time;N;Time zone", "@0;60;+01:00"),
        table("Time zone: Europe/Berlin\ntime;N", "@0;60"),
        table("time;N", "@0 (CET);60"),
    ],
)
def test_a_zone_may_stand_elsewhere(files, content):
    assert said(files, content) == [(3600, 60)]


def test_a_zone_that_we_cannot_tell_is_refused_until_it_is_named(files):
    content = table("Time (EST);N", "@0;60")
    with pytest.raises(InputError, match="--ignore 'EST'"):
        said(files, content)
    assert said(files, content, ignore=["EST"], timezone="Etc/GMT+5") == [(7 * 3600, 60)]


@pytest.mark.parametrize(
    "form", ["03:30:00 (EEST);x|03:30:00 (EET);x", "03:30:00;+03:00|03:30:00;+02:00"]
)
def test_an_abbreviation_or_an_offset_settles_the_repeated_hour(files, form):
    header = "time;x;N" if "EET" in form else "time;UTC offset;N"
    content = table(header, *(f"2026-10-25 {row};60" for row in form.split("|")))
    assert [row[1][11:16] for row in files.signals(content, unit="U1")] == ["00:30", "01:30"]


def test_a_state_that_changes_in_an_hour_logged_once_stands_after_it(files):
    rows = (f"2026-10-25 {row}" for row in ("02:50;60;1", "03:30;60;0", "04:10;60;"))
    signals = files.raw_signals(table("time;N;UTR", *rows), unit="U1").in_order()
    assert [row[4] for row in signals.one_by_one() if row[4] is not None] == [True, False]


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        *(
            (table(f"time;{h}", "@0;70000"), {"setpoint_mw": h})
            for h in (
                "P (kW) H7",
                "P_kW_H7",
                "PkW",
                "kW Consemn",
                "SetpointKW",
                "consemnkw",
                "Consemn kW (H7)",
            )
        ),
        (table("time;Consemn;Unit", "@0;70000;kW"), {}),
        (table("time;Consemn;UM", "@0;70000;kW", "@4;;MW"), {}),
        (table("time;Consemn", "@0;70000 kW"), {}),
        (table("time;Consemn [kW]", "@0;0.07GW"), {}),
        (table("time;Consemn\n;kW", "@0;70000"), {}),
        (table(";kW\ntime;Consemn", "@0;70000"), {}),
        (table("time;Bloc 330 MW consemn", "@0;70"), {"setpoint_mw": "Bloc 330 MW consemn"}),
    ],
)
def test_a_measure_is_found_wherever_it_stands(files, content, columns):
    assert files.signals(content, unit="U1", columns=columns) == [("U1", f"{DAY}T10:00:00Z", 70)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("time;Consemn [MW];UM", "@0;70;kW"), "says MW.*says kW"),
        (table("time;N;Unit", "@0;70;MW"), "MW is not a unit for n_pct"),
        (table("Valori in kW\ntime;Consemn", "@0;70000"), "title says kW.*setpoint_mw=0.001"),
    ],
)
def test_a_measure_that_does_not_fit_is_refused(files, content, message):
    with pytest.raises(InputError, match=message):
        said(files, content)


LONG = table(
    "Tag;Time;Value;Units;Quality",
    *("H7.N;@0;60;%;Good", "H7.UTR;@0;1;;Good", "H7.P;@0;130;MW;Good", "H8.N;@0;30;%;Good"),
    *("H7.UTR;@4;0;;Bad", "H7.N;@4;70;%;Good"),
)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"columns": {"n_pct": "Value"}},
        {
            "tags": [
                {"tag": "{unit}.N", "signal": "n_pct"},
                {"tag": "{unit}.UTR", "signal": "in_regulation"},
            ]
        },
    ],
)
def test_a_long_table_gives_units_and_signals(files, options):
    assert files.raw_signals(LONG, **options).units == ["H7", "H8"]
    assert said(files, LONG, unit=None, **options) == [
        (0, 60),
        (0, True),
        (4, "bad_state"),
        (4, 70),
        (0, 30),
    ]


@pytest.mark.parametrize(
    "content",
    [
        table("Name;Time;Value", "A17;@0;0.2", "B;@0;9", "A17;@4;0.4", "B;@4;9"),
        table("Time;A17;B", "@0;0.2;9", "@4;0.4;9"),
    ],
)
def test_a_tag_has_the_scale_and_offset_of_its_rule(files, content):
    tags = [{"tag": "A17", "signal": "n_pct", "scale": 50, "offset": 50}]
    assert said(files, content, tags=tags) == VALUES[:2]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (("A;@0;60", "B;@1;88", "A;@4;60", "B;@5;88"), "unclear which rows.*--tag"),
        (("H7.N;@0;60", "H8.N;@0;30"), "--tag"),
        (("H7.N;@0;60", "H7.Remote;@0;0"), "'H7.Remote' may be a state"),
        (("H7.N;@0;60", "H7.N.Quality;@0;24"), "may be a quality"),
    ],
)
@pytest.mark.parametrize("heading", ["TagName"])
def test_tags_that_do_not_explain_themselves_are_refused(files, heading, rows, message):
    with pytest.raises(InputError, match=message):
        said(files, table(f"{heading};Time;Value", *rows), columns={"n_pct": "Value"})


def test_tags_are_found_under_any_heading(files):
    content = table("Kanal;Time;Wert", "A;@0;60", "B;@1;88", "A;@4;60", "B;@5;88")
    with pytest.raises(InputError, match="the tags 'A', 'B'"):
        said(files, content, columns={"n_pct": "Wert"})


def test_our_own_export_may_have_any_number_of_conflicts(files):
    rows = [f"@{second};{n};good;" for second in range(9) for n in (25, 75)]
    assert len(said(files, table("time;n_pct;quality;origin", *rows))) == 18
    with pytest.raises(InputError, match="9 rows with the time of an earlier row"):
        said(files, table("time;n_pct;quality;x", *rows))


def test_series_side_by_side_each_keep_their_own_times(files):
    content = table("Date;N;;Date;UTR", "@0;60;;@1;1", "@4;70;;@7;0", "@8;80;;;")
    assert said(files, content) == [(0, 60), (1, True), (4, 70), (7, False), (8, 80)]


@pytest.mark.parametrize(
    "content",
    [
        table("@0;x;60,0", "@4;x;70,0", "@8;x;80,0"),
        table("Export of H7\n\n@0\tx\t60", "@4\tx\t70", "@8\tx\t80"),
        table("a,a,a", "@0,x,60", "@4,x,70", "@8,x,80"),
        table("@0  x  60", "@4  x  70", "@8  x  80"),
    ],
)
def test_columns_are_chosen_by_position_with_or_without_a_header(files, content):
    assert said(files, content, columns={"time": 1, "n_pct": 3}) == VALUES


@pytest.mark.parametrize(
    "ending",
    [
        "(3 rows affected)",
        "Average;70",
        "* provisional values",
        "Exported by;ion",
        "Min;60\nMax;80\n\nEnd",
        "1) from the backup server",
    ],
)
def test_a_trailer_is_passed_over(files, ending):
    assert said(files, table("time;N", "@0;60", "@4;70", "@8;80", ending)) == VALUES


@pytest.mark.parametrize("last", ["U1;;80", "HIDRO8;;80", f"U1;{DAY} l2:00:08;80"])
def test_a_last_row_with_a_spoilt_time_is_no_trailer(files, last):
    with pytest.raises(InputError, match="row 3"):
        said(files, table("unit;time;N", "U1;@0;60", last))


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


PLAIN = table("time;N", "@0;60", "@4;70", "@8;80")
RECORDS = [{"time": f"{DAY}T10:00:0{second}Z", "N": n} for second, n in VALUES]


@pytest.mark.parametrize(
    "content",
    [
        zipped(**{"a/x.csv": PLAIN, "__MACOSX/._x.csv": "", "README.txt": "hello"}),
        gzip.compress(PLAIN.encode(), mtime=0),
        json.dumps(RECORDS),
        json.dumps({"result": {"items": RECORDS}, "errors": []}, indent=1).encode("utf-16"),
        "\n".join(map(json.dumps, RECORDS)),
    ],
    ids=["zip", "gzip", "json", "nested", "lines"],
)
def test_other_containers(files, content):
    assert said(files, content) == VALUES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped(a=PLAIN, b=PLAIN), "holds 'a', 'b'.*--sheet"),
        (zipped(a=PLAIN)[:-30], "cut short"),
        (json.dumps(RECORDS)[:-9], "JSON is cut short"),
        ('{"a": 1}', "no list of records"),
    ],
    ids=["two", "cut zip", "cut json", "no table"],
)
def test_a_container_that_is_not_one_whole_table_is_refused(files, content, message):
    with pytest.raises(InputError, match=message):
        said(files, content)


@pytest.mark.parametrize(
    ("cell", "options"),
    [
        ("20260317T120004.000", {}),
        ("Tue, 17 Mar 2026 12:00:04", {}),
        ("1773741604", {"scale": {"time": 1000}}),
    ],
)
def test_more_forms_of_time(files, cell, options):
    assert said(files, f"time;N\n{cell};70\n", **options) == [(4, 70)]
