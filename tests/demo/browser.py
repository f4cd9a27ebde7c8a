"""Chromium, logged in to a demo and allowed to talk to nothing else."""

import json
import os
import shutil
import time
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def find_browser():
    return os.environ.get("PLATEAU_BROWSER") or next(
        filter(None, map(shutil.which, BROWSERS)), None
    )


class Visit:
    """`outside` has the requests that were stopped, and `errors` those of the card's code."""

    def __init__(self, browser, client, **options):
        options = {"viewport": {"width": 1200, "height": 1000}, "locale": "en-GB"} | options
        context = browser.new_context(
            timezone_id="Europe/Berlin", service_workers="block", **options
        )
        tokens = client.tokens | {"hassUrl": client.url, "clientId": f"{client.url}/"}
        tokens["expires"] = (time.time() + 900) * 1000
        context.add_init_script(f"localStorage.hassTokens = {json.dumps(json.dumps(tokens))}")
        self.url, self.outside, self.errors = client.url, [], []
        context.route(lambda url: not url.startswith(f"{client.url}/"), self._stop)
        self.client, self._context = client, context
        self._new_tab()

    def _new_tab(self):
        self.page = self._context.new_page()
        self.page.set_default_timeout(60_000)
        self.page.on("pageerror", self._note)

    def _stop(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def _note(self, error):
        if "plateau_card" in (error.stack or ""):
            self.errors.append(error.stack)

    def send(self, kind, **message):
        """Use the page's own connection, as the frontend's settings do."""
        hass = "document.querySelector('home-assistant').hass"
        self.page.wait_for_function(f"Boolean({hass})")
        return self.page.evaluate(f"message => {hass}.callWS(message)", {"type": kind, **message})

    def open(self, path=""):
        self.page.goto(f"{self.url}/{path}")
        return self.page

    def open_in_new_tab(self, path):
        self.page.close()
        self._new_tab()
        return self.open(path)

    def look(self, name, part=None):
        """Save a screenshot, if PLATEAU_SCREENSHOTS names a folder for them."""
        if folder := os.environ.get("PLATEAU_SCREENSHOTS"):
            self.page.wait_for_timeout(700)
            width = self.page.viewport_size["width"]
            (part or self.page).screenshot(path=Path(folder) / f"{name} {width}.png")


@contextmanager
def chromium():
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser(), args=QUIET)
        try:
            yield browser
        finally:
            browser.close()
