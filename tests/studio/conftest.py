import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from tests.pages import program

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
MICROPHONE = ["--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream"]


@dataclass
class Studio:
    address: str
    folder: Path
    process: subprocess.Popen


@pytest.fixture
def start_studio(tmp_path):
    running = []

    def start(*arguments):
        command = [sys.executable, "-m", "technocat", "studio", "--no-browser", *arguments]
        running.append(subprocess.Popen(command, cwd=tmp_path, env=os.environ, stdout=subprocess.PIPE, text=True))
        return Studio(running[-1].stdout.readline().split()[4], tmp_path, running[-1])

    yield start
    for process in running:
        process.terminate()
        process.wait(20)


@pytest.fixture
def page(start_studio):  # asked for so that the browser closes before the studios stop
    """Fails the test on a console error, unless it clears `page.errors`, and on any request that leaves the machine."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which(program("chromium")), args=QUIET + MICROPHONE)
        page = browser.new_context(viewport={"width": 1366, "height": 700}).new_page()
        page.errors, addresses = [], []
        page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on("request", lambda request: addresses.append(request.url))
        yield page
        browser.close()
    assert page.errors == []
    assert [one for one in addresses if not one.startswith(("http://127.0.0.1:", "file:", "data:", "blob:"))] == []
