"""The system's Chromium, driven by Playwright, for the inspector's tests and pictures."""

import shutil
from contextlib import closing, contextmanager

from playwright.sync_api import sync_playwright

LAPTOP = {"width": 1280, "height": 800}
_OFFLINE_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def chromium():
    if not (program := shutil.which("chromium")):
        raise SystemExit("chromium is not on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program, args=_OFFLINE_FLAGS, ignore_default_args=["--hide-scrollbars"]
        )
        with closing(browser):
            yield browser
