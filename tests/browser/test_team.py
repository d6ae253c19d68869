"""The app behind a real nginx, set up as docs/serving.md says, and visitors who have to queue."""

import os
import re
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

from pages.parts.state.customers import customers
from tests.support.browser import Visitor, free_port, serving

NGINX = shutil.which("nginx", path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
MANUAL = Path(__file__).parents[2] / "docs/serving.md"


@contextmanager
def proxying(folder, app_url):
    """Yields the app's address behind nginx. Only the port and the password file differ from the manual's."""
    if not NGINX:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("No nginx")
    location = re.search(r"```nginx\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)[1]
    location = location.replace("http://127.0.0.1:8501", app_url.removesuffix("/cubt"))
    location = location.replace("/etc/nginx/cubt.htpasswd", str(folder / "passwords"))
    (folder / "passwords").write_text("analyst:{PLAIN}sesame\n")
    port = free_port()
    folders = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}}\n"
        f"http {{ access_log off; {folders} server {{ listen 127.0.0.1:{port};\n{location} }} }}"
    )
    nginx = subprocess.Popen([NGINX, "-c", folder / "nginx.conf", "-e", folder / "nginx.log"])
    try:
        while nginx.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        assert nginx.poll() is None, (folder / "nginx.log").read_text()
        yield f"http://127.0.0.1:{port}/cubt"
    finally:
        nginx.kill()
        nginx.wait()


def test_upload_slider_reload_and_download_behind_a_password(browser, tmp_path):
    table = pd.concat([customers(seed) for seed in range(25)])
    table.to_csv(tmp_path / "shop.csv", index=False)
    assert (tmp_path / "shop.csv").stat().st_size > 2**20  # which is all that nginx takes by default
    with serving(tmp_path, base_path="cubt") as server, proxying(tmp_path, server.url) as url:
        visitor = Visitor(browser, url, http_credentials={"username": "analyst", "password": "sesame"})
        visitor.open().upload(tmp_path / "shop.csv").page.get_by_text("30,000 rows").first.wait_for()
        assert "η is now" in visitor.settle().slide("eta", "ArrowRight").text
        cards = visitor.key("cards").inner_text()

        visitor.go("Clusters").page.reload()
        visitor.page.get_by_text("Columns that define the clusters").first.wait_for()
        assert visitor.page.url == f"{url}/clusters"
        assert visitor.settle().go("Explore").key("cards").inner_text() == cards
        with visitor.page.expect_download() as started:
            labelled = pd.read_csv(visitor.download("Download the labelled table"))
        assert labelled["Spend"].tolist() == table["Spend"].tolist()
        assert visitor.faults == []

        for credentials in (None, {"username": "analyst", "password": "wrong"}):
            stranger = browser.new_context(http_credentials=credentials)
            for address in (f"{url}/", f"{url}/_stcore/stream", started.value.url):
                assert stranger.request.get(address).status == 401
    assert "Traceback" not in server.log.read_text()


@pytest.mark.parametrize("max_waiting", [5, 0])
def test_a_large_upload_waits_while_sliders_still_move(browser, tmp_path, monkeypatch, max_waiting):
    # Another job holds the server's only turn, for as long as the file "busy" exists.
    (tmp_path / "busy").touch()
    (tmp_path / "sitecustomize.py").write_text(
        "import os, threading, time\n"
        "from pages.parts.common.waiting import QUEUE\n"
        "def hold():\n"
        "    with QUEUE.turn(print):\n"
        "        while os.path.exists('busy'): time.sleep(0.1)\n"
        "threading.Thread(target=hold, daemon=True).start()\n"
    )
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), str(MANUAL.parents[1])]))
    monkeypatch.setenv("CUBT_MAX_JOBS", "1")
    monkeypatch.setenv("CUBT_MAX_WAITING", str(max_waiting))
    pd.concat([customers(seed) for seed in range(10)]).to_csv(tmp_path / "shop.csv", index=False)
    with serving(tmp_path) as server:
        visitor = Visitor(browser, server.url).open()
        visitor.key("file").locator("input[type=file]").set_input_files(tmp_path / "shop.csv")
        visitor.page.get_by_text("1 job ahead of yours" if max_waiting else "too many visitors").wait_for()
        assert "δ is now" in Visitor(browser, server.url).open().slide("delta", "ArrowLeft").text
        assert "12,000 rows" not in visitor.text

        (tmp_path / "busy").unlink()
        if not max_waiting:
            visitor.settle().click("Try again")
        visitor.page.get_by_text("12,000 rows").first.wait_for()
        assert visitor.faults == []
