"""A real JupyterLab on loopback, and a browser that looks at it."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


@contextmanager
def lab_page(folder, notebook):
    """Yield a page that shows a notebook in this folder, with none of the user's settings."""
    from playwright.sync_api import sync_playwright

    token, home = secrets.token_hex(), folder / ".jupyter"
    places = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    options = {
        "ServerApp.ip": "127.0.0.1",
        "ServerApp.allow_root": True,
        "IdentityProvider.token": token,
        "LabApp.expose_app_in_browser": True,
        # These three would reach the network.
        "LabApp.news_url": None,
        "LabApp.check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
        "LabApp.extension_manager": "readonly",
    }
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", *(f"--{k}={v}" for k, v in options.items())]
    with (folder / "lab.log").open("w") as log:
        environment = os.environ | dict.fromkeys(places, str(home))
        server = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
    try:
        address = _address(home, server)
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=BROWSER, args=_QUIET).new_page()
            page.set_viewport_size({"width": 1300, "height": 1100})
            page.set_default_timeout(90_000)
            page.goto(f"{address}doc/tree/{notebook}?token={token}")
            page.wait_for_selector(".jp-Notebook .jp-Cell")
            yield page
    finally:
        if server.poll() is None:
            for process in (*psutil.Process(server.pid).children(recursive=True), server):
                process.kill()
        server.wait()


def run_all(page):
    page.wait_for_function("jupyterapp.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'")
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")


def _address(home, server):
    deadline = time.monotonic() + 90
    while server.poll() is None and time.monotonic() < deadline:
        time.sleep(0.2)
        for file in home.glob("jpserver-*.json"):
            if file.stat().st_size:
                time.sleep(0.5)  # it listens just after writing this
                return json.loads(file.read_text())["url"]
    raise RuntimeError((home.parent / "lab.log").read_text())
