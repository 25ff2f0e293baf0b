"""Chromium, kept to this machine, and a running `koplik serve`."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager, nullcontext

import pytest
from playwright.sync_api import sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_NO_LOOK_UPS = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
ALL_CHARTS_DRAWN = """() => [...document.querySelectorAll("koplik-chart")]
    .every((chart) => !chart.checkVisibility() || "drawn" in chart.dataset)"""
LAPTOP, TABLET = {"width": 1366, "height": 768}, {"width": 820, "height": 1180}


def chromium_path():
    return next(filter(None, map(shutil.which, _NAMES)), None)


@contextmanager
def chromium():
    if chromium_path() is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=[_NO_LOOK_UPS])
        yield browser
        browser.close()


@contextmanager
def visiting(browser, address, viewport=LAPTOP):
    """A page that must raise no error and ask for nothing beyond its own address.

    Given a context in place of the browser, it is a visitor who has been before.
    """
    problems = []

    def check(request):
        if not request.url.startswith((address, "data:", "blob:")):
            problems.append(f"asked for {request.url}")

    is_new = hasattr(browser, "new_context")
    with browser.new_context() if is_new else nullcontext(browser) as context:
        page = context.new_page()
        page.set_viewport_size(viewport)
        page.set_default_timeout(120_000)
        page.on("request", check)
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.goto(address)
        yield page
        page.close()
    assert problems == []


@contextmanager
def serving(*options, **how):
    """The address of the app, which is on a free port."""
    command = [sys.executable, "-m", "koplik", "serve", "--port", "0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **how) as process:
        try:
            yield re.search(r"http://\S+", process.stdout.readline())[0]
        finally:
            process.terminate()
