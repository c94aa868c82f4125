"""Local pages in headless Chromium."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.outside import require

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextmanager
def chromium():
    program = require("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET, timeout=120_000)
        yield browser
        browser.close()


@contextmanager
def opened(browser, path, width=1366, touch=False, server=None):
    """On leaving, the page must have logged nothing, and asked for nothing but local files and `server`."""
    troubles = []

    def refuse(route):
        troubles.append(route.request.url)
        route.abort()

    with browser.new_context(
        viewport={"width": width, "height": 800}, offline=not server, has_touch=touch, is_mobile=touch
    ) as context:
        context.set_default_timeout(180_000)
        context.route(lambda url: url.startswith("http") and not (server and url.startswith(server)), refuse)
        page = context.new_page()
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", troubles.append)
        page.goto(path.as_uri())
        yield page
    assert troubles == []


def wait_for_charts(page):
    page.wait_for_selector("body[data-drawn]")
