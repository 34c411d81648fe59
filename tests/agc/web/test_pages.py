import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from agc.web import routes
from agc.web.pages import records
from agc.web.pages.cells import SIGNS
from agc.web.pages.current import _FINDINGS
from agc.web.pages.grid import Grids
from connectors.mqtt.settings import MqttSettings
from connectors.words import Voice
from tests.agc.web.serving import NOON, served
from tests.support.bench import Bench
from tests.support.rows import T0, planned, steady


def test_a_new_folder_has_a_page(site):
    assert "No unit is known yet" in site.get("/").text


def test_the_current_interval_has_its_running_figures(closed, site):
    row = "U1 ✓ Selected UTR yes · 4 s ago 75.0 % N 110.0 MW 80.0 NFa 100.0 120.0 3.50 MWh 0.00 MWh"
    assert row in site.get("/").text


def test_a_silent_unit_comes_first_with_no_energy_rather_than_zero(closed, site):
    closed.send_schedule(planned("Z9", first=1))
    row = "Z9 ⚠ Silent UTR never sent · no value yet – – MW 80.0 NFa 100.0 120.0 – MWh – MWh"
    assert f"{row} Nothing has come for it" in site.get("/").text


def test_a_total_of_the_day_is_marked_when_an_interval_is_not_whole(bench, site):
    bench.send_schedule(planned(intervals=2))
    bench.feed(steady(75, 0, 360))
    bench.advance_to(T0 + 960_000)
    text = site.get("/").text
    assert "ERSC today, up 1.0* MWh" in text
    assert "* Some of today's intervals are incomplete" in text


def test_running_figures_that_have_stopped_are_not_shown_as_current(closed, site):
    site.get("/")
    closed.now_ms += 180_000
    text = site.get_as_it_stands("/").text
    assert ("Not advancing" in text, "Last known interval" in text) == (True, True)


def test_a_refused_schedule_file_is_named(bench, site):
    (bench.data / "schedules" / "monday.csv").write_text("nonsense\n1\n")
    bench.pipeline.inbox.take_all()
    assert "The schedule file monday.csv was refused" in site.get("/").text


def test_a_day_when_the_clocks_change_names_both_offsets(site):
    assert "UTC+03:00, then Europe/Bucharest, UTC+02:00" in site.get("/?day=2026-10-25").text


def test_every_revision_and_manifest_is_linked_byte_for_byte(closed, site):
    closed.send_schedule(planned(nf=120))
    closed.repair()
    page = site.get(f"/unit?name=U1&{NOON}").body.decode()
    links = [link.replace("&amp;", "&") for link in re.findall(r'href="(file\?[^"]+)"', page)]
    stored = [*closed.data.glob("intervals/*/*"), *closed.data.glob("superseded/*/*")]
    assert len(links) == 4
    assert {site.get(f"/{link}").body for link in links} == {path.read_bytes() for path in stored}


def test_a_units_page_follows_an_edit_at_once(closed, site):
    site.get(f"/unit?name=U1&{NOON}")
    closed.files.path(T0).write_bytes(b"\xff\x00")
    assert "⚠ Edited:" in site.get(f"/unit?name=U1&{NOON}").text


def test_an_open_interval_is_drawn_as_far_as_it_has_come(closed, site):
    text = site.get("/unit?name=U1&day=2026-03-02&interval=50").text
    assert ("ERSC 1.000000 MWh so far" in text, "Still to come" in text) == (True, True)


def test_a_huge_fleet_gets_the_files_figures_without_a_recomputation(closed, site, monkeypatch):
    monkeypatch.setattr(records, "MAX_UNITS_TO_RECOMPUTE", 0)
    text = site.get(f"/unit?name=U1&{NOON}").text
    assert ("Not recomputed" in text, "ersc_mwh 2.500000 ersr_mwh" in text) == (True, True)


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/?day=yesterday", 400),
        ("/?day=0001-01-01", 400),
        ("/?day=2000-01-01", 200),
        ("/?page=-1", 400),
        ("/?page=0&grid_page=999&q=%00%ff", 200),
        ("/unit?name=U1", 400),
        ("/unit?name=U1&day=2026-03-02&interval=97", 400),
        (f"/unit?name=%0A&{NOON}", 400),
        (f"/unit?name=../../agc.toml&{NOON}", 404),
        ("/unit?name=U1&day=2099-12-31&interval=96", 200),
        ("/file?day=../..&interval=1", 400),
        (f"/file?{NOON}&superseded=../agc.toml", 400),
        (f"/file?{NOON}&superseded=7", 404),
    ],
)
def test_an_odd_address_gets_a_page_and_a_fitting_status(closed, site, path, status):
    answer = site.get(path)
    assert (answer.status, answer.headers.get_content_type()) == (status, "text/html")


@pytest.mark.parametrize(
    ("path", "said"),
    [
        ("/?", "U1 ✓ Selectată UTR da · acum 4 s 75,0 % N"),
        (f"/unit?name=U1&{NOON}", "Concordă: Recalculat din datele stocate"),
        ("/unit?name=U1&day=2026-03-02&interval=97", "Adresă nevalidă 02.03.2026 are intervalele"),
        (f"/unit?name=Silent+1.5&{NOON}", "dosarul de date nu are unitatea 'Silent 1.5'"),
    ],
)
def test_pages_and_their_faults_speak_romanian_and_leave_names_alone(closed, site, path, said):
    assert said in site.get(f"{path}&lang=ro").text


def test_a_refusal_is_shown_in_romanian_beside_the_unit_that_it_silenced(closed, site):
    closed.send_schedule(planned("Z9", first=1))
    closed.send([{"note": "x" * 500, "unit": "Z9", "time": "soon", "n_pct": 60}])
    said = site.get("/?lang=ro").text.partition("Ultimul ei mesaj respins")[2]
    assert said.startswith(", pe agc/fleet: rândul 1: ")
    assert "Expeditorul trebuie să scrie orele cu Z" in said


def test_every_cell_and_problem_has_its_words():
    words = [cell.meaning for cell in SIGNS] + [doubt.title for doubt in _FINDINGS.values()]
    words += [doubt.cause for name, doubt in _FINDINGS.items() if name != "silent"]
    assert all(Voice("ro")(each) != str(each) for each in words)


def test_nothing_can_be_posted(closed, site):
    assert {site.get(path, "POST").status for path in ("/", "/unit", "/file")} == {405}


def test_looking_changes_no_file(closed, site):
    def contents():
        paths = (path for path in closed.data.rglob("*") if path.is_file())
        return {path: path.read_bytes() for path in paths if not path.name.endswith("-shm")}

    before = contents()
    for path in ("/", f"/unit?name=U1&{NOON}", f"/file?{NOON}", "/?day=2026-01-01"):
        site.get_as_it_stands(path)
    assert contents() == before


def test_the_policy_allows_only_the_services_own_assets(site):
    policy = site.get("/").headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'")
    assert {rule.split(None, 1)[1] for rule in policy.split(";")} == {"'none'", "'self'"}


def test_the_login_is_on_no_page(tmp_path):
    (tmp_path / "password").write_text("hunter2")
    mqtt = MqttSettings(username="operator7", password_file=tmp_path / "password")
    bench = Bench(tmp_path, mqtt=mqtt)
    bench.feed(steady(75))
    bench.close()
    with served(bench) as site:
        paths = ("/", f"/unit?name=U1&{NOON}", f"/file?{NOON}&manifest=1", "/?day=x")
        assert not re.search(b"hunter2|operator7", b"".join(site.get(p).body for p in paths))


def test_a_damaged_archive_leaves_the_files_figures_on_the_page(closed, site):
    closed.archive()
    next(closed.data.glob("archive/*/*.parquet")).write_bytes(b"noise")
    text = site.get_as_it_stands(f"/unit?name=U1&{NOON}").text
    assert ("is damaged" in text, "ersc_mwh 2.500000" in text) == (True, True)


@pytest.mark.parametrize(("path", "status"), [("/", 200), (f"/unit?name=U1&{NOON}", 503)])
def test_an_unreadable_folder_is_explained(closed, site, path, status):
    closed.store.folder.intervals.rename(closed.data / "elsewhere")
    closed.store.folder.intervals.write_text("not a folder")
    (closed.data / "superseded").write_text("not a folder")
    answer = site.get(path)
    assert (answer.status, "cannot be read" in answer.text) == (status, True)


@pytest.fixture
def hung_disk(monkeypatch):
    """An event that is set once a reading of the grid hangs."""
    entered, release = threading.Event(), threading.Event()
    monkeypatch.setattr(Grids, "grid", lambda *_: entered.set() or release.wait())
    monkeypatch.setattr(routes, "_GRID_PATIENCE_S", 0.2)
    yield entered
    release.set()


def test_health_and_running_figures_show_while_the_disk_hangs(closed, site, hung_disk):
    text = site.get("/").text
    assert ("U1 ✓ Selected" in text, "slow to answer" in text) == (True, True)


def test_the_event_loop_answers_while_a_page_is_stuck(closed, site, hung_disk):
    with ThreadPoolExecutor(1) as reader:
        reader.submit(site.get, "/")
        hung_disk.wait()
        assert site.get_as_it_stands("/readyz").status == 200


def test_the_service_does_not_load_matplotlib():
    check = "import sys, realtime.live.service; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "False\n"
