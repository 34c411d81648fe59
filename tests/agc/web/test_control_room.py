import json

import pytest

from tests.support.rows import T0, planned, sample, steady


@pytest.fixture
def silent(bench):
    bench.send_schedule(planned("LOTRU", intervals=2))
    bench.advance_to(T0 + 120_000)
    return bench


@pytest.mark.parametrize(
    ("topic", "row", "said"),
    [
        ("agc/x", {"unit": "LOTRU", "time": "2026-03-02T12:02:00", "n_pct": 60}, "has no offset"),
        ("agc/x", {"unit": "LOTRU", "time": T0 + 120_000, "N": 60}, "Correct the sender's keys"),
        ("scada/LOTRU", sample(120, 60, "LOTRU"), "Correct the topic"),
        ("agc/x", sample(120, 60, "LOTRUU"), "did the sender mean 'LOTRU'?"),
    ],
)
def test_a_silent_unit_says_why(silent, site, topic, row, said):
    silent.send(row, topic)
    assert said in site.get("/").text.partition("LOTRU ⚠ Silent")[2]


def test_refusals_reach_the_badge_though_every_unit_is_well(closed, site):
    closed.send(b"nonsense")
    text = site.get("/").text
    assert ("Needs attention: 1" in text, "Subscribed and storing" in text) == (True, False)


def test_a_doubt_shows_with_its_cause(bench, site):
    bench.send_schedule(planned(intervals=2))
    bench.feed([row | {"n_pct": 0.2 + at % 7 / 10} for at, row in enumerate(steady(0))])
    bench.advance_to(T0 + 910_000)
    assert "Results of U1 from the last day may be wrong. N stayed within" in site.get("/").text


def test_the_language_follows_the_browser_until_one_is_chosen(closed, site):
    site.get("/")
    romanian = {"Accept-Language": "ro-RO,ro;q=0.9,en;q=0.8"}
    assert "3,50 MWh" in site.get_as_it_stands("/", headers=romanian).text
    chosen = site.get_as_it_stands("/?lang=en", headers=romanian).headers["Set-Cookie"]
    cookie = {"Cookie": chosen.partition(";")[0]}
    assert "3.50 MWh" in site.get_as_it_stands("/", headers=romanian | cookie).text


def test_a_day_has_the_request_where_one_was_held_and_the_files_energies(closed, site):
    day = json.loads(site.get("/day.json?name=U1&day=2026-03-02").body)
    noon = 12 * 900
    assert day["request"][noon - 1 : noon + 1] == [None, 110]
    assert (day["up"][47:50], day["top"][48]) == ([None, 2.5, None], 120)
