"""Starts the real app on loopback and drives it as a visitor would."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from urllib.parse import urlsplit

from axe_playwright_python.sync_playwright import Axe

CHROMIUM = os.environ.get("CUBT_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
PAGES = ["", "data", "stages", "clusters", "compare", "export"]
# A busy server may take longer to start a run than `settle` rests. So the page notes when it is owed an answer.
WATCH_REQUESTS = """
const send = WebSocket.prototype.send;
WebSocket.prototype.send = function (message) {
  window.askedAt = performance.now();
  this.addEventListener("message", () => { window.askedAt = undefined; }, { once: true });
  return send.call(this, message);
};"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def violations(page):
    options = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"]}
    found = Axe().run(page, options=options).response["violations"]
    return [(rule["id"], node["html"][:150], node["failureSummary"][:250]) for rule in found for node in rule["nodes"]]


def in_sight(locator):
    box = locator.bounding_box()
    return box["y"] >= 0 and box["y"] + box["height"] <= 768 and box["x"] + box["width"] <= 1366


@contextmanager
def serving(folder, *arguments, command=(sys.executable, "-m", "cubt_core"), base_path=""):
    """Yields the process, with `url` and `log` attached. It runs outside the checkout, with no `dot`."""
    port, log = free_port(), folder / "server.log"
    path = os.pathsep.join(entry for entry in os.get_exec_path() if not shutil.which("dot", path=entry))
    environment = os.environ | {"STREAMLIT_SERVER_HEADLESS": "true", "PATH": path, "LOKY_MAX_CPU_COUNT": "1"}
    if base_path:
        environment["STREAMLIT_SERVER_BASE_URL_PATH"] = base_path
    with log.open("w") as output:
        server = subprocess.Popen(
            [*command, "app", *arguments, "--port", str(port)],
            cwd=folder,
            env=environment,
            stdout=output,
            stderr=output,
        )
    server.url, server.log = f"http://127.0.0.1:{port}/{base_path}".rstrip("/"), log
    try:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for _ in range(600):
            try:
                direct.open(f"{server.url}/_stcore/health", timeout=2).close()
                break
            except OSError:
                assert server.poll() is None, log.read_text()
                time.sleep(0.1)
        yield server
    finally:
        server.kill()
        server.wait()


class Visitor:
    def __init__(self, browser, url, width=1366, height=768, theme="light", **options):
        self.url, self.faults = url, []
        self.context = browser.new_context(viewport={"width": width, "height": height}, color_scheme=theme, **options)
        self.context.add_init_script(WATCH_REQUESTS)
        self.page = self.context.new_page()
        self.page.set_default_timeout(90_000)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("console", self._check_console)
        self.page.on("request", self._check_request)

    def _check_console(self, message):
        # On a deep link Streamlit first tries its endpoints below the page's address.
        if message.type == "error" and "/_stcore/" not in message.location["url"]:
            self.faults.append(message.text)

    def _check_request(self, request):
        address = urlsplit(request.url)
        if address.scheme.startswith("http") and address.hostname != "127.0.0.1":
            self.faults.append(f"outside request: {request.url}")

    def open(self, path=""):
        self.page.goto(f"{self.url}/{path}")
        self.page.locator(".st-key-method").wait_for(state="attached")
        return self.settle()

    def settle(self):
        """Waits until the script has rested for a moment and everything is drawn."""
        self.page.evaluate("window.busyAt = performance.now()")
        self.page.wait_for_function(
            """() => {
              const resting = document.querySelector('[data-test-script-state=notRunning]')
                && !document.querySelector('[data-stale=true], [data-testid=stSkeleton], [aria-busy=true]');
              if (!resting || performance.now() - window.askedAt < 10000) window.busyAt = performance.now();
              return performance.now() - window.busyAt > 600;
            }""",
            polling=30,
        )
        assert not self.page.get_by_test_id("stException").count()
        assert "a fault of ours" not in self.text
        return self

    @property
    def text(self):
        return self.page.get_by_test_id("stMain").inner_text()

    def key(self, name):
        return self.page.locator(f".st-key-{name}")

    def go(self, title):
        self.page.get_by_test_id("stTopNavLink").filter(has_text=title).last.click()
        return self.settle()

    def upload(self, path, key="file"):
        with self.page.expect_response(lambda response: response.request.method == "PUT"):
            self.key(key).locator("input[type=file]").set_input_files(path)
        return self.settle()

    def slide(self, key, *presses):
        for press in presses:
            self.key(key).locator("input[type=range]").press(press)
            self.settle()
        return self

    def choose(self, key, option):
        self.key(key).locator("input").click()
        self.key(key).locator("input").fill(option)
        self.page.get_by_role("option", name=option, exact=True).click()
        return self.settle()

    def type(self, key, text):
        self.key(key).locator("input").fill(text)
        self.page.keyboard.press("Enter")
        return self.settle()

    def click(self, text):
        self.page.get_by_text(text, exact=True).first.click()
        return self.settle()

    def use_columns(self, uses):
        """`uses` maps columns to what the panel calls their uses, such as "describes"."""
        self.key("columns_box").locator("button").first.click()
        for name, use in uses.items():
            self.page.get_by_label(f"{name}: {use}", exact=True).click()
        return self.settle().click("Apply")

    def save(self):
        """Downloads the work from the Explore page."""
        self.key("save_box").locator("button").first.click()
        path = self.settle().download("Your work")
        self.page.keyboard.press("Escape")
        self.settle()
        return path

    def download(self, label):
        with self.page.expect_download() as started:
            self.page.get_by_test_id("stDownloadButton").get_by_role("button", name=label).first.click()
        return started.value.path()
