"""The page in headless Chromium."""

import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By

from tests.agc.web.serving import NOON, served
from tests.support.bench import Bench
from tests.support.rows import T0, planned, steady
from tests.support.service import RunningService
from tests.support.tools import wait_until

HOSTILE = [
    "<img src=x onerror=alert(1)>",
    '"><script>document.title=1</script>',
    "../../agc.toml",
    "a&day=2000-01-01#b",
    "{{ 7*7 }}",
    "=cmd|' /C calc'!A0",
    "W" * 128,
]


def texts(browser, selector):
    """In one step, since a refresh may replace the elements."""
    script = "return [...document.querySelectorAll(arguments[0])].map(e => e.innerText.trim())"
    return browser.execute_script(script, selector)


def click(browser, selector):
    address = browser.current_url
    browser.find_element(By.CSS_SELECTOR, selector).click()
    wait_until(lambda: browser.current_url != address and texts(browser, "footer"), "the next page")


def come_back_to_the_tab(browser):
    """This refreshes at once, which spares a test the wait."""
    browser.execute_script("document.dispatchEvent(new Event('visibilitychange'))")


def refreshed(browser, condition, what):
    return wait_until(lambda: come_back_to_the_tab(browser) or condition(), what)


def is_stale(browser):
    return browser.find_element(By.ID, "stale").is_displayed()


def serve_fleet(folder, names, silent=()):
    bench = Bench(folder, now_ms=T0 + 900_000)
    bench.send_schedule(*(planned(name, intervals=2) for name in names))
    bench.send([row for name in names if name not in silent for row in steady(75, 896, 908, name)])
    bench.advance_to(T0 + 908_000)
    bench.pipeline.closer.update_snapshot()
    with bench.store, served(bench) as site:
        yield site


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    yield from serve_fleet(tmp_path_factory.mktemp("hostile"), HOSTILE)


@pytest.fixture(scope="module")
def thousand(tmp_path_factory):
    names = [f"U{number:04d}" for number in range(1000)]
    yield from serve_fleet(tmp_path_factory.mktemp("thousand"), names, silent={"U0777"})


def test_a_cell_leads_to_its_chart(browser, closed, site):
    browser.get(site.url)
    click(browser, ".grid a.complete")
    area = browser.find_element(By.CSS_SELECTOR, ".chart polygon.up")
    assert (area.is_displayed(), texts(browser, ".legend li")[0]) == (
        True,
        "Up: ERSC 2.500000 MWh, above NFa",
    )


def day_chart(browser, site):
    browser.get(site.url)
    click(browser, ".units tbody th a")
    drawn = "canvas[aria-label]"
    return wait_until(lambda: browser.find_elements(By.CSS_SELECTOR, drawn), "the chart")[0]


def pointing(browser, chart, share):
    """At a share of the drawing's width, which has 66 px to its left and 72 px to its right."""
    offset = round((chart.size["width"] - 138) * (share - 0.5)) - 3
    return ActionChains(browser).move_to_element_with_offset(chart, offset, 0)


def test_a_units_day_can_be_zoomed_and_leads_to_an_interval(browser, closed, site):
    chart = day_chart(browser, site)
    for _ in range(2):
        browser.find_element(By.CSS_SELECTOR, "[data-zoom=in]").click()
    assert chart.get_attribute("aria-label") == "09:00 – 15:00"
    pointing(browser, chart, 0.53).perform()
    assert texts(browser, "[data-shows=up]") == ["2.500 MWh"]
    pointing(browser, chart, 0.53).click().perform()
    assert "interval 49" in wait_until(lambda: texts(browser, "#standing small"), "the interval")[0]


def test_a_drag_zooms_the_day_and_a_double_click_undoes_that(browser, closed, site):
    chart = day_chart(browser, site)
    pointing(browser, chart, 0.48).click_and_hold().perform()
    pointing(browser, chart, 0.56).release().perform()
    assert [int(t[:2]) for t in chart.get_attribute("aria-label").split(" – ")] == [11, 13]
    pointing(browser, chart, 0.5).double_click().perform()
    assert chart.get_attribute("aria-label") == "00:00 – 00:00"


@pytest.mark.parametrize("path", ["/", f"/unit?name=U1&{NOON}", "/day?name=U1"])
def test_a_page_loads_from_the_service_alone_and_without_complaint(browser, closed, site, path):
    browser.get("about:blank")
    browser.get_log("browser")
    browser.get(site.url + path)
    script = "return performance.getEntriesByType('resource').map(r => new URL(r.name).origin)"
    assert (set(browser.execute_script(script)), browser.get_log("browser")) == ({site.url}, [])


def test_it_refreshes_itself_and_keeps_what_was_typed(browser, closed, site):
    browser.get(site.url)
    browser.find_element(By.NAME, "q").send_keys("half")
    closed.now_ms += 7000
    wait_until(lambda: texts(browser, "#as-of") == ["2026-03-02 12:21:07"], "a refresh")
    assert browser.switch_to.active_element.get_attribute("value") == "half"


def test_hostile_names_stay_text(browser, hostile):
    browser.get(hostile.url)
    assert (texts(browser, ".units tbody th"), texts(browser, "main img, main script")) == (
        sorted(HOSTILE),
        [],
    )


def test_each_hostile_name_links_to_its_own_page(browser, hostile):
    browser.get(hostile.url)
    script = "return [...document.querySelectorAll('.grid a.incomplete')].map(a => a.href)"
    titles = []
    for link in browser.execute_script(script):
        browser.get(link)
        titles += texts(browser, "h1 bdi")
    assert titles == sorted(HOSTILE)


@pytest.mark.parametrize("path", ["/", f"/unit?name={'W' * 128}&{NOON}", "/month?lang=en"])
def test_a_narrow_window_does_not_scroll_sideways(browser, hostile, path):
    phone = {"width": 380, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    browser.get(hostile.url + path)
    width = browser.execute_script("return document.documentElement.scrollWidth")
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert width <= 380


def test_of_a_thousand_units_one_page_shows_with_the_problem_first(browser, thousand):
    browser.get(thousand.url)
    units = texts(browser, ".units tbody th")
    assert (units[:2], len(units), len(texts(browser, ".grid tbody th"))) == (
        ["U0777", "U0000"],
        25,
        25,
    )


def test_the_filter_holds_from_page_to_page(browser, thousand):
    browser.get(thousand.url)
    browser.find_element(By.NAME, "q").send_keys("u09")
    click(browser, "button")
    click(browser, "#day a[rel=next]")
    assert texts(browser, ".grid tbody th") == [f"U09{number}" for number in range(25, 50)]


@pytest.fixture
def service(tmp_path, broker, browser):
    with RunningService(tmp_path / "service", broker.port, now_ms=T0) as running:
        browser.get(f"http://127.0.0.1:{running.port}/")
        yield running


def test_a_lost_broker_shows_in_words(browser, broker, service):
    assert texts(browser, ".badge.good") == ["✓ Subscribed and storing"]
    broker.stop()
    notices = refreshed(browser, lambda: texts(browser, "#health .notice"), "the notice")
    assert (texts(browser, ".badge.bad"), notices[0][:9]) == (["✕ Not ready"], "✕ broker:")


def test_the_page_is_stale_for_as_long_as_the_service_is_away(browser, service):
    service.kill()
    refreshed(browser, lambda: is_stale(browser), "the stale banner")
    assert not browser.find_element(By.CSS_SELECTOR, ".badge.good").is_displayed()
    service.start()
    refreshed(browser, lambda: not is_stale(browser), "the page to recover")
    assert "STALE" not in browser.title


def test_on_the_day_of_a_clock_change_a_time_has_its_offset(browser, closed, site):
    browser.get(f"{site.url}/day?name=U1&day=2025-10-26")
    drawn = "canvas[aria-label]"
    chart = wait_until(lambda: browser.find_elements(By.CSS_SELECTOR, drawn), "the chart")[0]
    for hours, offset in ((3.5, "UTC+03:00"), (4.5, "UTC+02:00")):
        pointing(browser, chart, hours / 25).perform()
        (shown,) = texts(browser, "[data-shows=time]")
        assert (shown[:3], offset in shown) == ("03:", True)
