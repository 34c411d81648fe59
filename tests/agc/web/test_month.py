import io
import re
import socket
import subprocess
import tempfile
import zipfile

import pytest
from selenium.webdriver.common.by import By

from agc.web.month.fields import FIELDS
from connectors.words.catalogue import is_known
from tests.agc.web.serving import Site, served
from tests.agc.web.test_in_browser import texts
from tests.support.broker import free_port
from tests.support.cli import AGC
from tests.support.tools import wait_until

STATEMENT = "unit,start,ersc_mwh,ersr_mwh\nU1,02/03/2026 12:00,1.5,0\n"
PRICES = "day,interval,price_up,price_down\n2026-03-02,49,800,100\n"


def test_from_two_files_to_a_contest_in_the_browser(browser, closed, site, tmp_path):
    def press(action, then):
        browser.find_element(By.CSS_SELECTOR, f"[value={action}]").click()
        return wait_until(lambda: texts(browser, then), then)

    browser.execute_cdp_cmd(
        "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)}
    )
    browser.get(f"{site.url}/month?day=2026-03-02")
    assert texts(browser, "#totals .tiles dd")[0] == "2.500 MWh"
    for field, text in (("statement", STATEMENT), ("prices", PRICES)):
        (tmp_path / f"<b>{field}.csv").write_text(text)
        browser.find_element(By.NAME, field).send_keys(str(tmp_path / f"<b>{field}.csv"))
    assert "the day or the month first" in press("compare", ".complaint")[0]
    browser.find_element(By.CSS_SELECTOR, ".asked-for [value=dmy]").click()
    assert press("compare", "#findings .tiles dd") == ["1", "1 / 1", "-800.00 lei"]
    assert texts(browser, ".read p")[0].startswith("Read <b>statement.csv: 1 row")
    assert "“Day” or “Month” (and tick “Over the period" in texts(browser, ".summary")[0]
    assert browser.find_element(By.CSS_SELECTOR, "#findings .chart").is_displayed()
    browser.execute_script("document.querySelector('[name=received]').value = '2026-03-02'")
    press("contest", "footer")
    (saved,) = wait_until(lambda: list(tmp_path.glob("*.zip")), "the download")
    names = {name.rpartition("/")[2] for name in zipfile.ZipFile(saved).namelist()}
    assert {"letter.html", "annex.html", "differences.xlsx"} < names


def test_every_field_and_choice_has_its_words():
    said = [m for f in FIELDS.values() for m in (f.label, *map(f.choice, f.choices))]
    assert [message.id for message in said if not is_known(message.id)] == []


def asked_for(answer):
    return re.findall(r'class="asked-for">.*?name="(\w+)"', answer.body.decode(), re.S)


def test_a_remedy_is_a_field_that_works_when_it_is_filled_in(closed, site):
    files = {"statement": ("s.csv", "unit,start,end,ersc_mwh\nU1,2026-03-02,2026-03-03,2.5\n")}
    refused = site.post("/month?lang=ro", files, action="compare")
    assert "„Ultima zi a unui rând este: inclusă”" in refused.text
    assert (asked_for(refused), "--" in refused.text) == (["end_day"], False)
    assert site.post("/month", files, action="compare", end_day="excluded").status == 200


def test_the_headings_are_offered_beside_how_an_earlier_file_was_read(closed, site):
    files = {"statement": ("s.csv", STATEMENT), "prices": ("p.csv", "start,Row's own\n")}
    answer = site.post("/month", files, action="compare", date_order="dmy")
    assert asked_for(answer) == ["column_price_up", "column_price_down"]
    assert b'<option value="Row&#39;s own">' in answer.body
    assert "Read s.csv: 1 row" in answer.text


def test_an_upload_is_not_kept_and_changes_nothing(closed, site, tmp_path_factory, monkeypatch):
    def stored():
        files = (path for path in closed.data.rglob("*") if path.is_file())
        # Reading the journal's file here would drop the locks that this process has on it.
        return {path: "journal" in path.name or path.read_bytes() for path in files}

    monkeypatch.setattr(tempfile, "tempdir", str(scratch := tmp_path_factory.mktemp("scratch")))
    before = stored()
    files = {"statement": ("../../x.csv", STATEMENT)}
    answer = site.post("/month", files, action="workbook", date_order="dmy")
    assert re.fullmatch(
        r'attachment; filename="[\w-]+\.xlsx"', answer.headers["Content-Disposition"]
    )
    assert zipfile.is_zipfile(io.BytesIO(answer.body))
    assert (stored() == before, list(scratch.iterdir())) == (True, [])


def test_an_upload_over_the_limit_is_refused_with_the_limit(closed):
    with served(closed, max_upload_mb=0.001) as site:
        answer = site.post("/month", {"statement": ("s.csv", STATEMENT * 100)}, action="compare")
    assert (answer.status, "at most 0.001 MB" in answer.text) == (413, True)


@pytest.mark.parametrize(("limit", "size"), [("max_work_s", 0.01), ("max_work_mb", 20)])
def test_work_beyond_its_limits_is_ended_and_the_pages_go_on(closed, limit, size):
    with served(closed, **{limit: size}) as site:
        answer = site.get("/month")
        assert (answer.status, limit in answer.text, site.get("/").status) == (503, True, 200)


def test_a_folder_is_served_with_no_broker(closed):
    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    port = free_port()
    command = [*AGC, "serve", "--config", str(closed.settings_file), "--port", str(port)]
    with subprocess.Popen(command) as server:
        try:
            wait_until(listens, "the port")
            front, month = map(Site(None, port).get_as_it_stands, ("/", "/month?month=2026-03"))
        finally:
            server.terminate()
    assert ("A data folder only" in front.text, "2026-03-02" in front.text) == (True, True)
    assert ("ERSC, up 2.500 MWh" in month.text, server.returncode) == (True, 0)
