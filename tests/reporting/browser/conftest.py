"""Headless browsers, and the demo's report."""

import io
import json
import socket
import time
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from trimestra.cli.app import app


@pytest.fixture(scope="module")
def firefox(tmp_path_factory, installed):
    """Playwright cannot drive the Firefox that people have, so Mozilla's own client does."""
    binary = installed("firefox-esr", "firefox")
    from marionette_driver.marionette import Marionette

    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    log = str(tmp_path_factory.mktemp("firefox") / "gecko.log")
    offline = {"network.dns.disabled": True, "network.proxy.type": 0}
    downloads = tmp_path_factory.mktemp("downloads")
    saving = {"browser.download.folderList": 2, "browser.download.dir": str(downloads)}
    saving["browser.download.alwaysOpenPanel"] = False
    driver = Marionette(bin=binary, port=port, headless=True, gecko_log=log, prefs=offline | saving)
    driver.downloads = downloads
    driver.start_session()
    driver.set_window_rect(width=1366, height=900)
    yield driver
    driver.quit(in_app=False)
    driver.cleanup()


@pytest.fixture
def visit(browser):
    """Open a file. Any console error, dialog or further request then fails the test."""
    options = {
        "viewport": {"width": 1366, "height": 768},
        "permissions": ["clipboard-read", "clipboard-write"],
    }
    page, faults, requests, opened = browser.new_page(**options), [], [], []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append("a dialog"), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))

    def go(path, place=""):
        opened.append(Path(path).as_uri())
        page.goto(opened[-1] + place)
        page.wait_for_function("isSettled")
        return page

    yield go
    page.close()
    assert faults == []
    assert {one.split("#")[0] for one in requests if not one.startswith("blob:")} == set(opened)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert CliRunner().invoke(app, ["demo", str(folder), "--direct"]).exit_code == 0
    return max((folder / "reports").glob("*.html"))


@pytest.fixture
def rows():
    """`rows(locator)` is the first table there, as the dictionaries that a reader sees."""

    def read(place):
        script = "table => [...table.rows].map(row => [...row.cells].map(cell => cell.innerText))"
        headers, *cells = place.locator("table").first.evaluate(script)
        return [dict(zip(headers, row, strict=False)) for row in cells]

    return read


VIEW = """[
    document.querySelector("#series").selectedOptions[0].text,
    document.querySelector("#scenario").selectedOptions[0].text,
    document.querySelector("#shown h2")?.firstChild.textContent.trim(),
    document.querySelector("#shown .scenario")?.textContent.match(/: (\\w+)/)[1],
]"""


class Reader:
    """What a person does with a report, in either browser."""

    def waits_for(self, script, wanted=True):
        end = time.monotonic() + 60
        while (found := self.evaluate(script)) != wanted and time.monotonic() < end:
            time.sleep(0.05)
        assert found == wanted
        return self

    def drawn(self):
        return self.waits_for("document.querySelector('#shown').getAttribute('aria-busy')", "false")

    def sees(self, page, scenario):
        """Both the menus and the page itself."""
        self.drawn().waits_for(VIEW, [page, scenario, page.split(":")[0], scenario])

    def text(self, selector):
        return " ".join(self.texts(selector))

    def texts(self, selector):
        found = f"[...document.querySelectorAll({json.dumps(selector)})]"
        return self.drawn().evaluate(f"{found}.map((one) => one.innerText ?? one.textContent)")

    def figure(self, title):
        """A selector for the figure with this title."""
        titles = self.texts("#shown figure h4")
        number = titles.index(title)
        self.evaluate(f"document.querySelectorAll('#shown figure')[{number}].id = 'figure{number}'")
        return f"#figure{number}"

    def rows(self, selector):
        rows = f"[...document.querySelector({json.dumps(selector + ' table')}).rows]"
        script = f"{rows}.map((row) => [...row.cells].map((cell) => cell.textContent))"
        headers, *cells = self.drawn().evaluate(script)
        return [dict(zip(headers, row, strict=False)) for row in cells]

    def saved(self, selector):
        """The name and the content of the CSV file of a table or a chart."""
        name, content = self.download(f"{selector} .take button:nth-of-type(2)")
        return name, pd.read_csv(io.BytesIO(content), index_col=0)


class Chromium(Reader):
    def __init__(self, visit):
        self._visit = visit

    def visit(self, path, place=""):
        self.page = page = self._visit(path, place)
        self.open, self.evaluate = page.goto, page.evaluate
        self.back, self.forward, self.reload = page.go_back, page.go_forward, page.reload
        return self

    def click(self, selector):
        self.page.locator(selector).first.click()

    def choose(self, menu, name):
        self.page.select_option(menu, label=name)

    def type(self, selector, text):
        self.page.fill(selector, text)

    def tab_back(self):
        self.page.keyboard.press("Shift+Tab")

    def download(self, button):
        with self.page.expect_download() as download:
            self.click(button)
        return download.value.suggested_filename, Path(download.value.path()).read_bytes()


class Firefox(Reader):
    def __init__(self, driver):
        self.driver, self.open = driver, driver.navigate
        self.back, self.forward, self.reload = driver.go_back, driver.go_forward, driver.refresh

    def visit(self, path, place=""):
        self.open("about:blank")
        self.open(Path(path).as_uri() + place)
        return self.drawn()

    def evaluate(self, script):
        return self.driver.execute_script(f"return {script}")

    def _find(self, selector):
        return self.driver.find_element("css selector", selector)

    def click(self, selector):
        self._find(selector).click()

    def choose(self, menu, name):
        self._find(menu).find_element("xpath", f".//option[.='{name}']").click()

    def type(self, selector, text):
        self._find(selector).clear()
        self._find(selector).send_keys(text)

    def tab_back(self):
        shift, tab = "\ue008", "\ue004"
        keys = self.driver.actions.sequence("key", "keyboard")
        keys.key_down(shift).key_down(tab).key_up(tab).key_up(shift).perform()

    def download(self, button):
        self.evaluate(f"document.querySelector({json.dumps(button)}).click()")
        end = time.monotonic() + 60
        while time.monotonic() < end:
            files = list(self.driver.downloads.iterdir())
            if len(files) == 1 and files[0].suffix == ".csv" and (content := files[0].read_bytes()):
                files[0].unlink()
                return files[0].name, content
            time.sleep(0.05)
        pytest.fail("Firefox saved no file")


@pytest.fixture(params=["chromium", "firefox"])
def either(request):
    """`either.visit(path)` opens a report from the disk, in Chromium and then in Firefox."""
    if request.param == "chromium":
        return Chromium(request.getfixturevalue("visit"))
    return Firefox(request.getfixturevalue("firefox"))
