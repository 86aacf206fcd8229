import json
import re
import shutil

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

import jarma
from jarma import plots
from tests.support import figures

TITLE = "Sales <em>& more</em>"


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


@pytest.fixture
def page(browser, written):
    browser.get(written.as_uri())
    yield browser
    assert browser.get_log("browser") == []


def texts(page, selector):
    return page.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map(node => node.textContent)", selector
    )


def test_the_overview_counts_the_verdicts_and_the_worst_come_first(page, panel):
    suspect = np.count_nonzero(panel.diagnose().verdict == "suspect")
    assert texts(page, ".tiles b") == [str(count) for count in (63, 62 - suspect, suspect, 0, 1)]
    assert texts(page, "#attention h3") == ["新", figures.MARKUP]
    assert texts(page, "#series-1 li") == panel.diagnose()[figures.MARKUP].advice
    assert texts(page, "#rows td:first-child")[:2] == ["新", figures.MARKUP]


def test_users_text_stays_text(page):
    assert page.title == TITLE == texts(page, "h1")[0]
    assert not page.find_elements(By.CSS_SELECTOR, "#planted, em, td b")


def test_the_page_loads_nothing_and_its_pictures_decode(page):
    assert page.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert page.execute_script("return [...document.images].map(image => image.naturalWidth)") == [1500] * 2


def test_the_table_pages_and_filters(page, panel):
    names = texts(page, "#rows td:first-child")
    page.find_element(By.ID, "next").click()
    assert texts(page, "#range") == ["51–63 of 63"]
    assert sorted(names + texts(page, "#rows td:first-child")) == sorted(panel.ids)
    assert not page.find_element(By.ID, "next").is_enabled()

    page.find_element(By.ID, "search").send_keys("PERFECT")
    assert texts(page, "#rows td") == ["flat", "", panel["flat"].model, "perfect", "96", ""]
    page.find_element(By.ID, "search").send_keys("ly")
    assert texts(page, "#range") == ["No match"]


def test_a_sparkline_has_the_shape_of_the_series_and_its_forecast(page, panel):
    page.find_element(By.ID, "search").send_keys("s59")
    past, ahead = (
        np.array(re.findall(r"[ML]\S+ ([\d.]+)", path.get_attribute("d")), float)
        for path in page.find_elements(By.CSS_SELECTOR, "#rows path")
    )
    one = panel["s59"]
    values = np.r_[one.interpolate().mean[-60:], one.forecast(6).mean]
    expected = 25 - 24 * (values - values.min()) / np.ptp(values)
    np.testing.assert_allclose(np.r_[past, ahead[1:]], expected, atol=24 / 61 / 2)


def test_ten_thousand_series_make_a_small_page_on_which_failures_leave_room(browser, tmp_path):
    y = np.random.default_rng(0).normal(size=(10_000, 40))
    y[:30], y[30, 5], y[31] = np.nan, np.inf, np.sin(np.arange(40))
    with pytest.warns(jarma.JarmaWarning):
        fit = jarma.fit(y, (1, 0, 0), starts=1)
    plots.report(fit, path := tmp_path / "large.html", max_series=2)
    assert path.stat().st_size < 1e6
    browser.get(path.as_uri())
    assert texts(browser, "#range") == ["1–50 of 10,000"]
    assert texts(browser, "#attention h3") == ["0", "31"]
    assert browser.execute_script("return document.querySelectorAll('*').length") < 1000


def test_one_series_without_a_forecast(panel, tmp_path):
    plots.report(panel["flat"], path := tmp_path / "one.html")
    html = path.read_text("utf-8")
    assert "Passes the checks" in html
    assert "Needs attention" not in html
    assert len(json.loads(re.search(r'application/json">(.*?)</script>', html)[1])["rows"]) == 1


def test_a_failure_leaves_the_old_page(panel, tmp_path, monkeypatch):
    (path := tmp_path / "report.html").write_text("old")

    def interrupt(*args, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", interrupt)
    with pytest.raises(KeyboardInterrupt):
        plots.report(panel["flat"], path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_wrong_arguments_are_named(panel, tmp_path):
    with pytest.raises(ValueError, match="forecast is of other data"):
        plots.report(panel["s1"], tmp_path / "a.html", panel["s2"].forecast(1))
    with pytest.raises(TypeError, match="path must be"):
        plots.report(panel, None)
    with pytest.raises(FileNotFoundError, match=r"a\.html"):
        plots.report(panel, tmp_path / "nowhere" / "a.html")
