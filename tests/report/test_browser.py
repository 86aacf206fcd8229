import re
import shutil

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

import jarma
from jarma import plots
from tests.support import figures

TITLE = "Sales <em>& more</em>"
NAMES = "#rows > tr:not(.open) > td:first-child"
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser():
    binary = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    driver = shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("no browser is installed: the report's tests need chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    # Containers give Chromium no sandbox. It opens only the page written here, and resolves no host.
    for flag in (
        "headless=new",
        "no-sandbox",
        "disable-dev-shm-usage",
        "host-resolver-rules=MAP * ~NOTFOUND",
    ):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture(scope="module")
def written(panel, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    plots.report(panel, path, panel.forecast(6), title=TITLE, max_series=2)
    return path


def until(page, selector):
    return WebDriverWait(page, 60, 0.05).until(lambda _: page.find_elements(By.CSS_SELECTOR, selector))


def opened(browser, path, width=1200):
    size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.get(path.as_uri())
    until(browser, "article svg.chart")
    return browser


@pytest.fixture
def page(browser, written):
    yield opened(browser, written)
    assert browser.get_log("browser") == []


def texts(page, selector):
    return page.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map(node => node.textContent)", selector
    )


def test_users_text_stays_text_and_nothing_is_loaded(page):
    page.find_element(By.ID, "search").send_keys("planted")
    until(page, ".open svg.chart")
    assert page.title == TITLE == texts(page, "h1")[0]
    assert texts(page, NAMES) == [figures.MARKUP]
    assert not page.find_elements(By.CSS_SELECTOR, "#planted, em, i, #waiting")
    assert page.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_the_table_pages_and_sorts(page, panel):
    names = texts(page, NAMES)
    assert names[0] == "新"
    page.find_element(By.ID, "next").click()
    assert texts(page, "#range") == ["51–63 of 63"]
    assert sorted(names + texts(page, NAMES)) == sorted(panel.ids)
    assert not page.find_element(By.ID, "next").is_enabled()

    following = dict(zip(panel.ids, panel.forecast(1).mean[:, 0], strict=True))
    for sign in (-1, 1):
        page.find_element(By.CSS_SELECTOR, "[data-key=next] button").click()
        shown = sign * np.array([following[name] for name in texts(page, NAMES)])
        assert shown[0] == np.nanmin(sign * np.array(list(following.values())))
        assert np.diff(shown).min() > -0.002
    page.find_element(By.CSS_SELECTOR, "[data-key=name] button").click()
    assert re.search(r"\bs9 s10\b", " ".join(texts(page, NAMES)))


def test_a_series_is_found_by_name_with_its_picture_and_its_numbers(page, panel):
    page.find_element(By.ID, "search").send_keys("S5")
    until(page, ".open svg.chart")
    assert texts(page, NAMES)[0] == "s5" and len(texts(page, NAMES)) == 11
    one = panel["s5"]
    forecast = one.forecast(6)
    assert texts(page, ".open .numbers td:first-child")[::5] == ["Jan 2009", "Jun 2009"]
    shown = np.array(" to ".join(texts(page, ".open .numbers td.number")).split(" to "), float).reshape(6, 5)
    expected = [forecast.mean, forecast.lower[80], forecast.upper[80], forecast.lower[95], forecast.upper[95]]
    np.testing.assert_allclose(shown.T, expected, atol=0.001)

    # The axis' own labels turn the heights of the lines back into the values.
    def heights(selector):
        paths = page.find_elements(By.CSS_SELECTOR, f".open .chart {selector}")
        return np.array(re.findall(r"[ML]\S+ ([\d.]+)", "".join(p.get_attribute("d") for p in paths)), float)

    scale = np.polyfit(heights(".grid"), np.array(texts(page, ".open .chart [text-anchor=end]"), float), 1)
    drawn = np.polyval(scale, np.r_[heights(".past"), heights(".ahead")[1:]])
    np.testing.assert_allclose(drawn, np.r_[one.interpolate().mean, forecast.mean], atol=0.01)
    page.find_element(By.ID, "search").send_keys("ly")
    assert texts(page, "#range") == ["No match"]


def test_on_paper_a_picture_is_drawn_at_the_size_of_its_labels(page):
    width = "return document.querySelector('svg.chart').viewBox.baseVal.width"
    sizes = [
        page.execute_script(f"dispatchEvent(new Event('{when}print')); {width}")
        for when in ("before", "after")
    ]
    assert sizes[0] == 400 < sizes[1]


def test_a_phone_needs_no_scrolling_sideways(browser, written):
    page = opened(browser, written, 360)
    page.find_element(By.CSS_SELECTOR, "#rows tr:nth-child(3) button").click()
    until(page, ".open svg.chart")
    overflowing = (
        "return [...document.querySelectorAll('html, .numbers')].some(e => e.scrollWidth > e.clientWidth)"
    )
    assert not page.execute_script(overflowing)


def test_ten_thousand_series_make_a_page_to_mail_on_which_failures_leave_room(browser, tmp_path):
    y = 50 + np.random.default_rng(0).normal(size=(10_000, 160))
    y[:30], y[31, -1] = np.nan, 500
    with pytest.warns(jarma.JarmaWarning):
        fit = jarma.fit(y, (1, 0, 0), starts=1)
        forecast = fit.forecast(12)
    plots.report(fit, path := tmp_path / "large.html", forecast, max_series=2)
    assert path.stat().st_size < 8e6
    page = opened(browser, path)
    assert texts(page, "#range") == ["1–50 of 10,000"]
    assert texts(page, "#attention h3") == ["0", "31"]
    assert page.execute_script("return document.querySelectorAll('*').length") < 2000
    page.find_element(By.ID, "search").send_keys("9876")
    np.testing.assert_allclose(np.array(texts(page, ".open b"), float), forecast.mean[9876], atol=0.001)
