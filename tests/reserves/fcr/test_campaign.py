"""A campaign: what it requires, what it establishes, and its report."""

import hashlib
import re
from dataclasses import replace

import msgspec
import numpy as np
import pytest

from connectors.words import ENGLISH, InputError, Voice
from reserves.fcr.campaign.dossier import Dossier
from reserves.fcr.campaign.file import Picture
from reserves.fcr.example.simulation import write_recording
from reserves.fcr.report.charts import charts_of
from reserves.fcr.report.page import render_report
from tests.reserves.fcr.plants import logged, plant
from tests.support.cli import agc

UNIT = '[unit]\nname = "U"\nkind = "UFR"\nqualification = "single"\npn_mw = 10\n'
SITES = '[[sites]]\nname = "A"\npn_mw = 10\n[[sites]]\nname = "B"\npn_mw = 10\n'
BY_SITE = UNIT.replace("single", "by_site").replace("10", "20") + SITES


def entry(file="a.csv", test="step", more=""):
    return f'[[recordings]]\ntest = "{test}"\nfile = "{file}"\ndroop_pct = 5\n{more}\n'


def dossier_of(folder, text):
    path = folder / "campaign.toml"
    path.write_text(text, encoding="utf-8")
    return Dossier.read(path)


def both_steps(folder, name, **traits):
    programme = [(0, 60), (200, 900), (0, 900), (-200, 900), (0, 900)]
    _, frequency_hz, power_mw = logged(plant(**traits), programme)
    write_recording(folder / name, {"frequency_hz": frequency_hz, "power_mw": power_mw})


@pytest.fixture(scope="module")
def example_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fcr") / "example"
    return folder, agc("fcr", "example", folder, "--language", "ro")


@pytest.fixture(scope="module")
def example(example_run):
    return Dossier.read(example_run[0] / "campaign.toml")


@pytest.fixture(scope="module")
def example_html(example_run):
    return (example_run[0] / "campaign.html").read_text(encoding="utf-8")


def changed(example, section, **values):
    part = msgspec.structs.replace(getattr(example.campaign, section), **values)
    campaign = msgspec.structs.replace(example.campaign, **{section: part})
    return Dossier.of(campaign, example.folder, example.evidence)


def test_the_example_passes_with_one_command(example_run):
    _, done = example_run
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "Rezultat general,,,,pass")


def test_the_report_is_in_romanian_and_says_that_it_is_simulated(example_html):
    assert all(text in example_html for text in ("DATE SIMULATE", "Rezultat general: Admis"))


def test_the_report_draws_every_recording_and_loads_nothing(example_html):
    sources = re.findall(r'(?:src|href)="([^#][^:"]*)', example_html)
    assert sources == ["data"] * 10


def test_the_report_identifies_each_file_by_its_hash(example_run, example_html):
    files = sorted(example_run[0].glob("*.csv"))
    hashes = [hashlib.sha256(path.read_bytes()).hexdigest() for path in files]
    assert [each in example_html for each in hashes] == [True] * 9


def test_an_aggregate_has_one_row_with_its_tested_maximum_and_minimum(example):
    # 20 MW at 5 % and 8 %, less 2.5 mHz of backlash in 200.
    (row,) = example.annex
    assert (row.fcr_max_mw, row.fcr_min_mw, row.pmin_mw, row.pmax_mw) == pytest.approx(
        (1.6 * 0.9875, 0.9875, 6, 18), abs=0.005
    )


@pytest.mark.parametrize("left_out", range(9))
def test_every_recording_of_the_example_is_required(example, left_out):
    evidence = [each for index, each in enumerate(example.evidence) if index != left_out]
    dossier = Dossier.of(example.campaign, example.folder, evidence)
    missing = sum(requirement.is_missing for requirement in dossier.requirements)
    assert (dossier.verdict, missing) == ("not_assessable", 1)


def test_one_staircase_must_be_at_5_percent(example):
    evidence = [
        replace(each, entry=msgspec.structs.replace(each.entry, droop_pct=each.entry.droop_pct + 1))
        for each in example.evidence
    ]
    required = Dossier.of(example.campaign, example.folder, evidence).requirements
    assert [(r.key, r.droop_pct) for r in required if r.is_missing] == [("droop", 5)]


@pytest.mark.parametrize(
    ("section", "values", "expected"),
    [
        ("declarations", {"single_tso": False}, "fail"),
        ("declarations", {"scada_islanding": None}, "not_assessable"),
        ("declarations", {"local_monitoring": None}, "not_assessable"),
        ("documentation", {"transducers": " "}, "not_assessable"),
    ],
)
def test_the_testers_statements_count(example, section, values, expected):
    assert changed(example, section, **values).verdict == expected


def test_a_single_site_needs_neither_replacement_nor_islanding(tmp_path):
    keys = [r.key for r in dossier_of(tmp_path, UNIT).requirements]
    assert keys == ["step_up", "step_down"] * 2 + ["droop"] * 2 + ["long-run"]


@pytest.mark.parametrize(
    ("second_site", "expected_mw"),
    [({"gain": 0.97}, [1.576, 0.8, 0.776]), ({"dead_time_s": 3}, [None, 0.8, None])],
)
def test_sites_are_summed_only_if_each_passed(tmp_path, second_site, expected_mw):
    both_steps(tmp_path, "a.csv")
    both_steps(tmp_path, "b.csv", **second_site)
    text = BY_SITE + entry(more='site = "A"') + entry("b.csv", more='site = "B"')
    rows = dossier_of(tmp_path, text).annex
    assert [row.fcr_max_mw for row in rows] == pytest.approx(expected_mw, abs=0.003)


def test_a_failed_recording_is_on_the_first_page_and_in_the_list(tmp_path):
    both_steps(tmp_path, "a.csv", dead_time_s=3)
    html = render_report(dossier_of(tmp_path, UNIT + entry()), ENGLISH)
    text = re.sub(r"\s+", " ", re.sub(r"<[^>]+>", " ", html))
    expected = ("Overall verdict: Fail", "Fail : Dead time t1", "within 2 s Recordings NO")
    assert [each for each in expected if each not in text] == []


def test_an_empty_campaign_lists_what_is_missing(tmp_path):
    html = render_report(dossier_of(tmp_path, UNIT), ENGLISH)
    assert "<li>Long run, U (8.14)</li>" in html


def test_a_name_cannot_inject_markup(tmp_path):
    dossier = dossier_of(tmp_path, UNIT.replace('"U"', '"<script>"'))
    assert "<script>" not in render_report(dossier, ENGLISH)


def test_a_scheme_is_embedded(tmp_path):
    (tmp_path / "scheme.svg").write_text("<svg/>")
    pictures = (Picture("scheme.svg", "Scheme"),)
    dossier = changed(dossier_of(tmp_path, UNIT), "documentation", pictures=pictures)
    assert "base64,PHN2Zy8+" in render_report(dossier, ENGLISH)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (UNIT + "[declarations]\nsingle_ts = true", "did you mean `single_tso`"),
        (UNIT + entry().replace("5", "0.05"), r"recordings\[1\].droop_pct"),
        (UNIT + entry() + entry(), "already the evidence"),
        (UNIT + SITES, "one site"),
        (BY_SITE + entry(), "needs `site`"),
        (BY_SITE + entry(more='site = "C"'), "no site is named 'C'"),
        ("[unit", "campaign.toml"),
    ],
)
def test_a_faulty_campaign_is_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        dossier_of(tmp_path, text)


def test_a_remedy_is_a_key_of_the_recording(tmp_path):
    write_recording(tmp_path / "a.csv", {"Gen": np.full(50, 50), "power_mw": np.ones(50)})
    message = r'recording 1 \(a.csv\).* with columns = { "simulated_frequency_hz" = "HEADING" }'
    with pytest.raises(InputError, match=message):
        dossier_of(tmp_path, UNIT + entry())


@pytest.mark.parametrize(("option", "value"), [("scale", 2), ("offset", 2), ("columns", '"Gen"')])
def test_an_unused_name_is_remarked_on_and_the_campaign_opens(tmp_path, option, value):
    write_recording(tmp_path / "a.csv", {"Gen": np.full(50, 50), "power_mw": np.ones(50)})
    more = f'frequency = "Gen"\n{option} = {{ powr = {value} }}'
    (tmp_path / "c.toml").write_text(UNIT + entry(more=more))
    done = agc("fcr", "report", "c.toml", cwd=tmp_path)
    assert f"{option}.powr has no effect: no column of that name was read." in done.stderr
    assert (tmp_path / "c.html").exists()


@pytest.mark.parametrize(
    ("flags", "own", "of_report", "overall"),
    [
        ((), "ro", "ro", "Overall verdict"),
        (("--language", "ro"), "en", "ro", "Rezultat general"),
    ],
)
def test_the_campaigns_language_is_only_the_reports_default(
    tmp_path, flags, own, of_report, overall
):
    (tmp_path / "c.toml").write_text(f'language = "{own}"\n{UNIT}')
    done = agc(*flags, "fcr", "report", "c.toml", cwd=tmp_path)
    assert done.stdout.splitlines()[-1] == f"{overall},,,,not_assessable"
    assert f'<html lang="{of_report}">' in (tmp_path / "c.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("more", "problem"),
    [
        ('site = "Long run 1.5"', "niciun loc de consum nu se numește 'Long run 1.5'"),
        ("sit = 1", "necunoscut - la `recordings[1]`; ați vrut să scrieți `site`?"),
    ],
)
def test_a_romanian_error_leaves_the_testers_names_alone(tmp_path, more, problem):
    with pytest.raises(InputError) as raised:
        dossier_of(tmp_path, BY_SITE + entry(more=more))
    assert problem in Voice("ro")(raised.value)


@pytest.mark.parametrize(
    ("key", "nothing"), [("tester", " "), ("date", ""), ("attestation", ""), ("pictures", ())]
)
def test_what_the_tester_owes_is_counted_when_missing(example, key, nothing):
    dossier = changed(example, "documentation", **{key: nothing})
    assert (dossier.verdict, dossier.missing_documents) == ("not_assessable", [key])


def test_a_step_without_set_point_or_sites_lacks_both(tmp_path):
    both_steps(tmp_path, "a.csv")
    dossier = dossier_of(tmp_path, BY_SITE.replace("by_site", "aggregate") + entry())
    assert {"setpoint", "site_powers"} < set(dossier.missing_documents)


def test_a_pmin_above_pmax_is_refused(tmp_path):
    for name, mhz, baseline_mw in (("up.csv", 200, 8), ("down.csv", -200, 3)):
        _, hz, mw = logged(plant(baseline_mw=baseline_mw), [(0, 60), (mhz, 900), (0, 900)])
        write_recording(tmp_path / name, {"frequency_hz": hz, "power_mw": mw})
    with pytest.raises(InputError, match=r"Pmin of 8\.000 MW is above Pmax of 3\.000 MW"):
        dossier_of(tmp_path, UNIT + entry("up.csv") + entry("down.csv"))


def test_steps_staircases_and_islands_show_each_site_over_time(example):
    last = {each.entry.test: each.judged for each in example.evidence}
    drawn = {
        test: b"".join(charts_of(last[test], ENGLISH).values())
        for test in ("step", "droop", "islanding")
    }
    for svg in drawn.values():
        assert all(text in svg for text in (b"pumps_mw", b"Set-point", b">Hz<"))
    assert b"Islanding signal" in drawn["islanding"]
