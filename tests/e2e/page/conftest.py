from contextlib import contextmanager

import pytest

import limphome
from limphome.web.page.report import render_report
from tests.support import e4
from tests.support.browsers import chromium, find_chromium, overflows, watched_page


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        pytest.skip("needs Chromium on the PATH")
    with chromium() as running:
        yield running


@pytest.fixture
def report(browser, tmp_path):
    @contextmanager
    def opened(alarm, folder=e4.SITE, updates=(), change=lambda answer: answer, **options):
        site = limphome.load_site(folder)
        answer = change(limphome.decide(site, alarm, updates))
        path = tmp_path / "report.html"
        path.write_bytes(render_report(site, answer).encode())
        with watched_page(browser, **options) as page:
            page.answer, page.file_bytes = answer, path.stat().st_size
            page.goto(path.as_uri())
            if options.get("java_script_enabled", True):
                page.locator(".point.shown").wait_for()
                assert "NaN" not in page.locator("main").inner_html()
                assert not overflows(page)
            yield page
            assert page.hosts == set()

    return opened


@pytest.fixture
def priced_site(tmp_path):
    """Makes the E4 site with the placeholder costs, these further settings and these changed files."""

    def make(files=None, **settings):
        costs = e4.priced().removeprefix(e4.settings())
        return e4.copy_site(tmp_path / "priced", site=e4.settings(**settings) + costs, **(files or {}))

    return make
