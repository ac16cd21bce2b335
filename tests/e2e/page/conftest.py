import pytest

from tests.support.browsers import chromium, find_chromium


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        pytest.skip("needs Chromium on the PATH")
    with chromium() as running:
        yield running
