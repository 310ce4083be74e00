"""The system's Chromium, for tests of pages. SPWM_CHROMIUM names it if it is not on PATH."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

# scripts/setup.sh looks in the same places.
PLACES = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)


@contextmanager
def chromium():
    places = [os.environ["SPWM_CHROMIUM"]] if os.environ.get("SPWM_CHROMIUM") else PLACES
    program = next(filter(None, map(shutil.which, places)), None)
    assert program, f"Chromium is not among {places}; ./test installs it, or set SPWM_CHROMIUM to its path"
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=program, args=flags)


@contextmanager
def opened(browser, path, width=1280):
    """The page of a file, offline. On leaving, it must have asked for nothing else and complained of nothing."""
    with browser.new_context(offline=True, viewport={"width": width, "height": 720}) as context:
        page, faults = context.new_page(), []
        page.on(
            "request", lambda request: request.url.startswith(("data:", path.as_uri())) or faults.append(request.url)
        )
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
        page.goto(path.as_uri())
        yield page
        assert faults == []
