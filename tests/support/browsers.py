"""Headless Chromium, and pages that note every error and every request."""

import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

WIDE, NARROW = {"width": 1440, "height": 900}, {"width": 360, "height": 740}
# Markup, the end of a script element, a template, and the start of a comment.
MARKUP = """</script><img src=x onerror=alert(1)><b>"it's"</b> &amp; {title} <!--<script>"""
_QUIET = ("--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update")
_PATIENCE_MS = 60_000
# The whole browser spends a second on each new context, to build a window that nobody sees.
_PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")


def find_chromium():
    return next(filter(None, map(shutil.which, _PROGRAMS)), None)


@contextmanager
def chromium():
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)
        yield browser
        browser.close()


@contextmanager
def watched_page(browser, viewport=WIDE, **options):
    """A page with `errors` and `hosts`, far from any site's time zone. It must end with no errors."""
    with browser.new_context(viewport=viewport, timezone_id="Asia/Tokyo", **options) as context:
        context.set_default_timeout(_PATIENCE_MS)
        page = context.new_page()
        page.errors, page.hosts = [], set()
        page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
        page.on("pageerror", lambda error: page.errors.append(error.stack))
        page.on("request", lambda request: page.hosts.update({urlsplit(request.url).netloc} - {""}))
        yield page
        assert page.errors == []


def shown(page):
    """The shown decision's number, which the table, the plot and the route's details must agree on."""
    number = page.locator("tr.shown .number").text_content()
    assert page.locator(".point.shown text").text_content() == number
    assert page.locator(".journey .subject").text_content().startswith(f"{number}: ")
    return int(number)


def picked(page):
    assert page.locator(".point.pick text").text_content() == page.locator("tr.pick .number").text_content()
    return page.locator("tr.pick bdi").text_content()


def overflows(page):
    """Whether anything needs scrolling sideways."""
    return page.evaluate(
        "[document.documentElement, document.querySelector('main')].some(e => e.scrollWidth > e.clientWidth)"
    )


def wait_for_roads(page):
    """Until every tile in view has come and is on the screen."""
    page.wait_for_function("() => document.querySelector('.leaflet-roads-pane canvas[aria-busy=false]')")
    page.evaluate("() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def road_pixels(page):
    wait_for_roads(page)
    return page.evaluate(
        """() => {
            const canvas = document.querySelector('.leaflet-roads-pane canvas');
            const {data} = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
            return data.filter((value, at) => at % 4 === 3 && value).length;
        }"""
    )
