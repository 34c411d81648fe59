from xml.etree import ElementTree

import pytest

from settlement.explain.chart import chart_of
from settlement.explain.plot import save_plot
from tests.settlement.explain.asking import annex_2, explained, settle
from tests.support.rows import planned, steady


def test_annex_2_has_its_levels(bench):
    settle(bench, annex_2(), up=50, down=50)
    assert {str(line.label): line.level for line in chart_of(explained(bench)).levels} == {
        "NFa = 100 MW": 100,
        "Pmaxf = 150 MW": 150,
        "Pminf = 50 MW": 50,
        "Pp = 106 MW": 106,
    }


def test_no_line_is_drawn_across_a_gap(bench):
    settle(bench, [*steady(75, 0, 300), *steady(75, 600)])
    lines = chart_of(explained(bench)).request()
    assert [(line[0][0], line[-1][0]) for line in lines] == [(0, 306_000), (600_000, 900_000)]


def test_a_band_that_earns_nothing_is_not_shaded(bench):
    settle(bench, steady(75), up=4, down=4)
    assert chart_of(explained(bench)).areas(up=True) == []


def test_without_a_schedule_n_is_drawn_in_percent(bench):
    settle(bench, steady(75), unit="other")
    chart = chart_of(explained(bench))
    assert (str(chart.axis), {s.level for s in chart.stretches}) == ("Disposition N, %", {75})


def test_a_chart_that_is_not_the_files_says_so(closed):
    closed.send_schedule(planned(nf=120))
    assert "State of the result: differs" in str(chart_of(explained(closed)).remarks[0])


@pytest.mark.parametrize(("name", "opening"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF")])
def test_the_ending_chooses_the_format(closed, tmp_path, name, opening):
    save_plot(chart_of(explained(closed)), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(opening)


def test_a_name_is_drawn_as_text(bench, tmp_path):
    name = r"<b>$\frac$</b>"
    settle(bench, steady(75, unit=name), unit=name)
    save_plot(chart_of(explained(bench, name)), tmp_path / "a.svg")
    assert name in ElementTree.parse(tmp_path / "a.svg").getroot().itertext()
