"""A real browser for the report."""

import json
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.support.ui import WebDriverWait

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --window-size=1280,800"""


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in FLAGS.split() + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as started:
        yield started


@pytest.fixture
def visit(browser):
    """Open a report; afterwards, check that it logged nothing and asked for nothing."""
    opened = []

    def open_report(folder, width=1280, height=800, media="screen"):
        window = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", window)
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media})
        browser.get("about:blank")
        browser.get_log("performance")
        opened.append((folder / "report.html").as_uri())
        browser.get(opened[-1])
        if not browser.find_elements("css selector", "iframe"):
            wait_for_run(browser, "sub-")
        return browser

    yield open_report
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    urls = [e["params"]["request"]["url"] for e in events if e["method"].endswith("WillBeSent")]
    assert len([url for url in urls if not url.startswith("data:")]) == len(opened), urls
    assert not [e for e in events if e["method"] == "Page.javascriptDialogOpening"]


def find(page, selector):
    return page.find_element("css selector", selector)


def wait_for_run(page, start):
    def shown(_):
        return (find(page, "#explorer").get_attribute("data-run") or "").startswith(start)

    WebDriverWait(page, 30, 0.05).until(shown)


def drawing(page, panel):
    return find(page, f"#{panel} svg").get_attribute("innerHTML")
