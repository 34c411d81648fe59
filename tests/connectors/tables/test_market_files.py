"""Schedules as markets and spreadsheets give them."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from connectors.model.market_time import format_utc
from connectors.tables.columns import INTERVAL_COLUMNS, Column
from connectors.tables.reader import read_table
from connectors.words import InputError
from tests.support.cli import public_data

NO_BAND = {"unit": "U1", "columns": {"brs_mw": "=0"}}
BUCHAREST = ZoneInfo("Europe/Bucharest")


def spans(files, content, **options):
    """The unit, the UTC clock times and NFa of each row."""
    columns = NO_BAND["columns"] | options.pop("columns", {})
    rows = files.raw_schedule(content, **NO_BAND | options | {"columns": columns})
    times = zip(rows.unit, rows.start_ms, rows.end_ms, rows.nf_w + rows.dispatch_w, strict=True)
    return [
        (rows.units[u], format_utc(a)[8:16], format_utc(b)[8:16], w / 1e6) for u, a, b, w in times
    ]


def day_of(form, step=15, day=(2026, 3, 17), zone=BUCHAREST, shift=1, heading="time"):
    """A row for each interval, stamped at its end. NFa is its number."""
    start, end = (datetime(*day, tzinfo=BUCHAREST) + timedelta(days=d) for d in (0, 1))
    count = int((end.timestamp() - start.timestamp()) // 60 // step)
    times = (start.astimezone(UTC) + timedelta(minutes=step * (n + shift)) for n in range(count))
    return "\n".join(
        [
            f"{heading};NFa",
            *(f"{t.astimezone(zone):{form}};{n}" for n, t in enumerate(times, 1)),
            "",
        ]
    )


@pytest.mark.parametrize(
    ("form", "step", "zone"),
    [
        ("%d.%m.%Y %H:%M", 15, BUCHAREST),
        ("%Y-%m-%dT%H:%M%z", 15, BUCHAREST),
        ("%Y-%m-%dT%H:%MZ", 15, UTC),
        ("%d.%m.%Y %H:%M", 30, BUCHAREST),
        ("%Y-%m-%d %H:%M:%S %z", 60, BUCHAREST),
        ("17.03.2026 %H:%M", 15, BUCHAREST),
    ],
)
def test_a_day_stamped_at_its_ends_is_refused_until_that_is_said(files, form, step, zone):
    content = day_of(form, step, zone=zone)
    with pytest.raises(InputError, match="--stamps end"):
        spans(files, content)
    rows = spans(files, content, stamps="end")
    assert (rows[0][1], rows[-1][2:], len(rows)) == (
        "16T22:00",
        ("17T22:00", 1440 / step),
        1440 / step,
    )


@pytest.mark.parametrize("day", [(2026, 3, 29), (2026, 10, 25)])
@pytest.mark.parametrize("step", [15, 60])
def test_ends_go_through_a_clock_change(files, day, step):
    by_ends = day_of("%d.%m.%Y %H:%M", step, day, heading="Interval ending")
    rows = spans(files, by_ends)
    assert rows == spans(files, day_of("%Y-%m-%dT%H:%M%z", step, day, shift=0))
    assert [row[1] for row in rows[1:]] == [row[2] for row in rows[:-1]]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (day_of("%d.%m.%Y %H:%M", 60, shift=0), {}),
        ("Data;Ora;NFa\n" + "".join(f"17.03.2026;{h};{h}\n" for h in range(1, 25)), {"step": 60}),
        ("Data;Ora;NFa\n" + "".join(f"17.03.2026;{h};{h + 1}\n" for h in range(24)), {"step": 60}),
        (
            "Data;Interval;NFa\n" + "".join(f"17.03.2026;{h};{h}\n" for h in range(1, 25)),
            {"step": 60},
        ),
        (
            "Data;"
            + ";".join(f"H{h}" for h in range(1, 25))
            + "\n17.03.2026;"
            + ";".join(map(str, range(1, 25)))
            + "\n",
            {"step": 60, "columns": {"nfa_mw": "cells"}},
        ),
    ],
    ids=["times", "from 1", "from 0", "intervals", "wide"],
)
def test_an_hourly_schedule_covers_its_hours(files, content, options):
    assert spans(files, content, **options)[12] == ("U1", "17T10:00", "17T11:00", 13)


def test_numbered_half_hours_are_refused_until_the_step_is_given(files):
    content = "Data;Interval;NFa\n" + "".join(f"17.03.2026;{n};{n}\n" for n in range(1, 49))
    with pytest.raises(InputError, match="--step 30"):
        spans(files, content)
    assert spans(files, content, step=30)[-1] == ("U1", "17T21:30", "17T22:00", 48)


def test_a_repeated_hour_that_is_there_once_gets_no_schedule(files):
    content = "time;NFa\n" + "".join(
        f"25.10.2026 {n // 4}:{n % 4 * 15:02d};{n}\n" for n in range(96)
    )
    assert [row[1:] for row in spans(files, content)[11:13]] == [
        ("24T23:45", "25T00:00", 11),
        ("25T02:00", "25T02:15", 16),
    ]


@pytest.mark.parametrize(
    "content",
    [
        "start;end;NFa\n17.03.2026 11:59:59.999;17.03.2026 12:14:59;120\n",
        "MTU;NFa\n17.03.2026 12:00 - 17.03.2026 12:15 (EET);120\n",
        "time;NFa\n2026-03-17T10:00Z/2026-03-17T10:15Z;120\n",
        "Data;Ora;Program\n;;NFa\n17.03.2026;12:00;120\n",
        "Data;Ora;Mărime;Valoare\n17.03.2026;12:00;NF;100\n17.03.2026;12:00;DD;20\n",
        "Data;Ora;NFa\n17.03.2026;12:00;120\n17.03.2026;Total;120\nTotal luna;;120\nSursa: DAMAS\n",
        "start;NFa;Exported;Status\n17.03.2026 12:00;120;20.03.2026 08:00;approved\n",
        "start;NFa;Time UTC+5\n17.03.2026 12:00;120;17.03.2026 15:00\n",
    ],
)
def test_other_forms_of_one_interval(files, content):
    assert spans(files, content) == [("U1", "17T10:00", "17T10:15", 120)]


@pytest.mark.parametrize(
    "header",
    [
        ";U1;;U2;\nstart;NFa;BRS;NFa;BRS",
        "start;U1;U1;U2;U2\n;NFa;BRS;NFa;BRS",
        "start;U1;;U2;\n;NFa;BRS;NFa;BRS\n;MW;MW;MW;MW",
    ],
)
def test_a_header_of_two_rows_names_units_and_quantities(files, header):
    rows = files.schedule(f"{header}\n17.03.2026 12:00;120;40;60;20\n")
    assert [(row[0], row[2], row[4]) for row in rows] == [("U1", 120, 20), ("U2", 60, 10)]


@pytest.mark.parametrize(
    ("heading", "cells", "option"),
    [
        ("Data expirării", ("17.03.2026 14:00", "17.03.2026 18:00"), "end=Data expirării"),
        ("T2", ("17.03.2026 14:00", "17.03.2026 18:00"), "end=T2"),
        ("Stare", ("aprobat", "anulat"), "--where"),
        ("Valid", ("DA", "NU"), "--where"),
        ("NFa final H7", (100, 110), "nfa_mw=NFa final H7"),
    ],
)
def test_a_column_that_could_change_a_schedule_is_refused_until_ignored(
    files, heading, cells, option
):
    content = (
        f"start;NF;{heading}\n17.03.2026 12:00;120;{cells[0]}\n17.03.2026 14:00;90;{cells[1]}\n"
    )
    with pytest.raises(InputError, match=f"{option}.*--ignore"):
        spans(files, content)
    assert len(spans(files, content, ignore=[heading])) == 2


def test_rows_can_be_chosen_by_a_column(files):
    content = "start;NFa;Stare\n17.03.2026 12:00;120;aprobat\n17.03.2026 12:00;90;anulat\n"
    assert spans(files, content, where={"stare": "Aprobat"}) == [
        ("U1", "17T10:00", "17T10:15", 120)
    ]


@pytest.mark.parametrize(("end_day", "end"), [("included", "31T21:00"), ("excluded", "30T21:00")])
def test_the_last_day_of_a_validity_is_asked_about(files, end_day, end):
    content = "Valabil de la;Valabil până la;NFa\n01.03.2026 00:00;31.03.2026;120\n"
    with pytest.raises(InputError, match="--end-day"):
        spans(files, content)
    assert spans(files, content, end_day=end_day) == [("U1", "28T22:00", end, 120)]


@pytest.mark.parametrize("more", [("", ""), (";offer_up_mw", ";10")])
def test_the_dd_of_a_reserves_table_is_not_added_to_nf(files, more):
    content = f"start;NF;DD{more[0]}\n17.03.2026 12:00;120;{20 if more[0] else 200}{more[1]}\n"
    with pytest.raises(InputError, match=r"availability.*--ignore 'DD'"):
        spans(files, content)
    assert spans(files, content, ignore=["DD"])[0][3] == 120
    assert spans(files, content, columns={"dispatch_mw": "DD"})[0][3] > 120


def cim(*series):
    root = "s:Schedule_MarketDocument"
    return f'<{root} xmlns:s="urn:x"><s:mRID>D1</s:mRID>{"".join(series)}</{root}>'


def series(points, more="", name="H7"):
    listed = "".join(
        f"<Point><position>{at}</position><quantity>{mw}</quantity></Point>" for at, mw in points
    )
    span = (
        "<timeInterval><start>2026-03-17T10:00Z</start><end>2026-03-17T11:00Z</end></timeInterval>"
    )
    period = f"<Period>{span}<resolution>PT15M</resolution>{listed}</Period>"
    return f"<TimeSeries><mRID>{name}</mRID>{more}{period}</TimeSeries>"


ESS = """<?xml version="1.0" encoding="windows-1250"?>
<!DOCTYPE ScheduleMessage SYSTEM "../schedule-xml.dtd">
<ScheduleMessage DtdVersion="2" DtdRelease="3"><MessageIdentification v="M1"/>
<ScheduleTimeSeries><SendersTimeSeriesIdentification v="TS1"/><BusinessType v="A01"/>
<InParty v="30XRO-PORŢILE--1" codingScheme="A01"/><MeasurementUnit v="MAW"/>
<Period><TimeInterval v="2026-03-17T10:00Z/2026-03-17T11:00Z"/><Resolution v="PT30M"/>
<Interval><Pos v="2"/><Qty v="1.250"/></Interval><Interval><Pos v="1"/><Qty v="120"/></Interval>
</Period></ScheduleTimeSeries></ScheduleMessage>"""


def test_an_ess_message_with_the_element_that_names_its_unit(files):
    rows = spans(files, ESS.encode("cp1250"), columns={"unit": "InParty"})
    assert sorted(rows) == [
        ("30XRO-PORŢILE--1", "17T10:00", "17T10:30", 120),
        ("30XRO-PORŢILE--1", "17T10:30", "17T11:00", 1.25),
    ]


@pytest.mark.parametrize(
    ("curve", "ends"), [("A01", ["17T10:15", "17T10:45"]), ("A03", ["17T10:30", "17T11:00"])]
)
@pytest.mark.parametrize(
    "wrapper",
    [
        "{}",
        '<e:Envelope xmlns:e="urn:e"><e:Body>{}</e:Body></e:Envelope>',
        "<Envelope><Body><![CDATA[{}]]></Body></Envelope>",
    ],
)
def test_a_point_holds_by_the_curve_type(files, curve, ends, wrapper):
    document = cim(series([(1, 120), (3, 90)], f"<curveType>{curve}</curveType>"))
    rows = spans(files, wrapper.format(document), unit=None)
    assert rows == [("H7", "17T10:00", ends[0], 120), ("H7", "17T10:30", ends[1], 90)]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "120">]>' + cim(series([(1, "&b;")])), "entities"),
        (cim(series([(5, 120)])), "position '5'"),
        (cim(series([(1, 120)], "<curveType>A04</curveType>")), "curve type is A04"),
        (cim(series([(1, 120)], "<businessType>A04</businessType>")), "--scale nfa_mw=-1"),
        (cim(series([(1, 120)], "<unit.name>MWH</unit.name>")), "MWH is not a unit"),
        (cim(series([(1, 50)]), series([(1, 50)], name="H8")), "other figures for U1"),
        (cim(series([(1, 120)]))[:-20], "cut short"),
    ],
)
def test_a_document_that_could_be_misread_is_refused(files, document, message):
    with pytest.raises(InputError, match=message):
        spans(files, document)


@pytest.mark.parametrize(
    ("name", "heading", "hours"),
    [
        ("entsoe-load-a03.xml", "quantity", 25),
        ("entsoe-prices-a03.xml", "activation_Price.amount", 8.5),
        ("damas-energy-2025-10-26.json", "aFRR_Up", 25),
    ],
)
def test_published_documents_cover_their_whole_period(name, heading, hours):
    table = read_table(
        public_data(name), [*INTERVAL_COLUMNS, Column("end"), Column("x", (heading,))]
    )
    start_ms, end_ms = table.interval_spans()
    assert (end_ms - start_ms).sum() % (hours * 3_600_000) == 0 and table.numbers("x").max() > 0
